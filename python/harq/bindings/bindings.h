// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <atomic>
#include <chrono>

namespace py = pybind11;

namespace gr::harq {

template <typename T>
using dense = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T>
std::vector<T> vector_of(const dense<T>& values)
{
    return { values.data(), values.data() + values.size() };
}

template <typename T>
dense<T> array_of(const std::vector<T>& values)
{
    return dense<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

template <typename Struct, typename Tuple>
Struct from_fields(const Tuple& fields)
{
    return std::apply([](auto... field) { return Struct{ field... }; }, fields);
}

//! Calls `each` for every row without the GIL, looking up now and then for Ctrl-C.
template <typename Each>
void for_rows(py::ssize_t rows, Each each)
{
    using clock = std::chrono::steady_clock;
    for (py::ssize_t row = 0; row < rows;) {
        {
            const py::gil_scoped_release released;
            const auto pause = clock::now() + std::chrono::milliseconds(100);
            do {
                each(row++);
            } while (row < rows && clock::now() < pause);
        }
        if (PyErr_CheckSignals() != 0) {
            throw py::error_already_set();
        }
    }
}

struct stop_flag {
    std::atomic<bool> is_set{ false };
};

void bind_coding(py::module_& module);
void bind_mother_codes(py::module_& module);
void bind_protocol(py::module_& module);
void bind_simulation(py::module_& module);
void bind_importance(py::module_& module);
void bind_design(py::module_& module);

void bind_blocks(py::module_& module);
void bind_radio(py::module_& module);
void bind_radio_blocks(py::module_& module);
void bind_radio_setups(py::module_& module);
void bind_radio_ends(py::module_& module);

} // namespace gr::harq
