// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include <gnuradio/block.h>

namespace gr::harq {

inline py::object to_python(const pmt::pmt_t& value)
{
    return py::module_::import("pmt").attr("to_python")(value);
}

template <typename Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

template <typename Block, auto Counts = &Block::statistics>
py::object statistics(Block& block)
{
    pmt::pmt_t counts;
    {
        // The block may be holding its lock while it posts to a Python block.
        const py::gil_scoped_release released;
        counts = (block.*Counts)();
    }
    return to_python(counts);
}

//! In slices, so that Ctrl-C is noticed.
template <typename Wait>
bool wait_in_slices(Wait wait, std::optional<double> timeout)
{
    constexpr double slice = 0.1;
    double left = timeout.value_or(std::numeric_limits<double>::infinity());
    do {
        if (PyErr_CheckSignals() != 0) {
            throw py::error_already_set();
        }
        const py::gil_scoped_release released;
        if (wait(std::min(left, slice))) {
            return true;
        }
        left -= slice;
    } while (left > 0);
    return false;
}

template <typename Sender>
bool wait_for_room(Sender& block, std::optional<double> timeout)
{
    return wait_in_slices([&](double slice) { return block.wait_for_room(slice); }, timeout);
}

//! The methods that both senders have.
template <typename Sender>
block_class<Sender> sender_class(py::module_& module, const char* name, const char* summary)
{
    return block_class<Sender>(module, name, summary)
        .def("finish", &Sender::finish, "No more PDUs will come.")
        .def("wait_for_room",
             wait_for_room<Sender>,
             py::arg("timeout") = py::none(),
             "True once the next PDU is sure of a place, or False after `timeout` seconds.")
        .def("statistics", statistics<Sender>, "The counts so far, as a dict.");
}

//! The value of an option whose older spelling is `timeout`.
inline double or_timeout(const char* name,
                         std::optional<double> value,
                         std::optional<double> timeout,
                         double otherwise)
{
    if (value && timeout) {
        throw py::type_error(std::string("timeout is the older spelling of ") + name +
                             ": give only one");
    }
    return value.value_or(timeout.value_or(otherwise));
}

} // namespace gr::harq
