// SPDX-License-Identifier: GPL-3.0-or-later
// What the commands need to drive real radios and to measure over them.
#include "block_bindings.h"
#include "radio/blocks/clock_check.h"
#include "radio/blocks/frame_pdu.h"
#include "radio/blocks/front_end.h"
#include "radio/link/layout.h"

namespace gr::harq {
namespace {

using namespace py::literals;

void bind_frames(py::module_& module)
{
    py::enum_<link::frame_kind>(module, "FrameKind")
        .value("open", link::frame_kind::open)
        .value("data", link::frame_kind::data)
        .value("ready", link::frame_kind::ready);
    module.def("frame_kind", [](const link::frame& frame) { return frame.header.kind; });
    module.def("frame_session", [](const link::frame& frame) { return frame.header.session; });
    module.def("from_sender",
               [](const link::frame& frame) { return link::from_sender(frame.header.kind); });
    module.def("frame_from_pdu", [](const pmt::pmt_t& pdu) { return wire::frame_from(pdu); });
    module.def("frame_to_pdu", [](const link::frame& frame) { return wire::to_pmt(frame); });
}

} // namespace

void bind_radio_setups(py::module_& module)
{
    bind_frames(module);

    // Python's own start() would keep the interpreter waiting on a driver that hangs.
    module.def("try_stream", &try_stream, py::call_guard<py::gil_scoped_release>());

    using front_end::levels;
    py::class_<levels>(module, "Levels")
        .def_readonly("samples", &levels::samples)
        .def_readonly("clipped", &levels::clipped)
        .def_readonly("loudest", &levels::loudest)
        .def_readonly("quietest", &levels::quietest)
        .def_readonly("frequency", &levels::frequency);
    block_class<receive_front>(module, "receive_front")
        .def(py::init(&receive_front::make), "radio_rate"_a = 0.0)
        .def("levels", &receive_front::levels)
        .def("levels_of_others", &receive_front::levels_of_others)
        .def("take_turns_with", &receive_front::take_turns_with, "own"_a)
        .def("has_stopped", &receive_front::has_stopped)
        .def("measure_anew", &receive_front::measure_anew)
        .def("missing_seconds", &receive_front::missing_seconds);
    py::class_<front_end::clock_check>(module, "ClockCheck")
        .def(py::init<double>(), "sample_rate"_a)
        .def("arrived", &front_end::clock_check::arrived, "count"_a, "now"_a)
        .def("missing", &front_end::clock_check::missing);
    block_class<transmit_front>(module, "transmit_front")
        .def(py::init(&transmit_front::make), "radio_rate"_a, "up"_a, "down"_a, "taps"_a, "holds"_a)
        .def("bursts_sent", &transmit_front::bursts_sent)
        .def("has_stopped", &transmit_front::has_stopped);
    block_class<audio_keyer>(module, "audio_keyer")
        .def(py::init([](double rate, double centre, double lead_in, double tone, double tail) {
            return audio_keyer::make({ rate, centre, lead_in, tone, tail });
        }))
        .def("wants_key", &audio_keyer::wants_key)
        .def("set_keyed", &audio_keyer::set_keyed);
    block_class<noise_adder>(module, "noise_adder")
        .def(py::init(&noise_adder::make))
        .def("set_noise", &noise_adder::set_noise, "power"_a, "seed"_a);

    module.attr("AIR_MAX_ROUNDS") = link::max_rounds;
}

} // namespace gr::harq
