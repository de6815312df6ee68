// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "simulation/simulator.h"

namespace gr::harq {
namespace {

struct stop_flag {
    std::atomic<bool> is_set{ false };
};

dense<float> transmit(const channel& model,
                      const dense<std::uint8_t>& bits,
                      std::uint64_t seed,
                      std::uint64_t first_message)
{
    const auto rows = bits.unchecked<2>();
    const py::ssize_t length = rows.shape(1);
    dense<float> llr({ rows.shape(0), length });
    const std::uint8_t* in = bits.data();
    float* out = llr.mutable_data();
    {
        const py::gil_scoped_release released;
        for (py::ssize_t row = 0; row < rows.shape(0); ++row, in += length, out += length) {
            model.transmit(seed, first_message + row, 0, in, static_cast<int>(length), out);
        }
    }
    return llr;
}

dense<std::uint8_t> payloads(std::uint64_t seed, std::uint64_t first, py::ssize_t count, int k)
{
    dense<std::uint8_t> bytes({ count, py::ssize_t{ (k + 7) / 8 } });
    for (py::ssize_t row = 0; row < count; ++row) {
        simulated_payload(seed, first + row, k, bytes.mutable_data(row));
    }
    return bytes;
}

dense<message_record> run(const scheme& shared,
                          const channel& forward,
                          std::uint64_t seed,
                          std::uint64_t first,
                          std::size_t count,
                          int max_rounds,
                          algorithm method,
                          std::uint64_t max_passes,
                          std::uint64_t measure_every,
                          const stop_flag* stop)
{
    const stop_flag never;
    const simulation_options options{ seed, max_rounds, { method, 0, max_passes }, measure_every };
    std::vector<message_record> records;
    {
        const py::gil_scoped_release released;
        records = simulate(
            shared, forward, options, first, count, (stop != nullptr ? *stop : never).is_set);
    }
    return dense<message_record>(static_cast<py::ssize_t>(records.size()), records.data());
}

} // namespace

void bind_simulation(py::module_& module)
{
    using namespace py::literals;
    PYBIND11_NUMPY_DTYPE(message_record, symbols, error_probability, attempts, passes, outcome);
    module.attr("CORRECT") = static_cast<int>(outcome::correct);
    module.attr("WRONG") = static_cast<int>(outcome::wrong);
    module.attr("LOST") = static_cast<int>(outcome::lost);

    py::class_<channel>(module, "Channel")
        .def_static("bsc", channel::bsc)
        .def_static("awgn", channel::awgn)
        .def_static("rayleigh", channel::rayleigh)
        .def("transmit", transmit, "bits"_a, "seed"_a, "first_message"_a = 0);

    py::class_<stop_flag>(module, "StopFlag").def(py::init()).def("set", [](stop_flag& flag) {
        flag.is_set = true;
    });

    module.def("payloads", payloads, "seed"_a, "first"_a, "count"_a, "k"_a);
    module.def("simulate",
               run,
               "scheme"_a,
               "channel"_a,
               "seed"_a,
               "first"_a,
               "count"_a,
               "max_rounds"_a = simulation_options().max_rounds,
               "algorithm"_a = algorithm::bounded,
               "max_passes"_a = 0,
               "measure_every"_a = 0,
               "stop"_a = nullptr);
}

} // namespace gr::harq
