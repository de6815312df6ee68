// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_bindings.h"
#include "radio/air/receiving_end.h"
#include "radio/air/sending_end.h"
#include <gnuradio/harq/burst_demodulator.h>
#include <gnuradio/harq/burst_modulator.h>
#include <gnuradio/harq/link_receiver.h>
#include <gnuradio/harq/link_sender.h>

namespace gr::harq {

void bind_radio_blocks(py::module_& module)
{
    using namespace py::literals;
    const air::sending_options sending;
    const air::receiving_options receiving;

    module.attr("AMPLITUDE") = burst_modulator::amplitude;
    block_class<burst_modulator>(module, "burst_modulator", "Sends each frame as one whole burst.")
        .def(py::init(&burst_modulator::make), "length_tag"_a = "packet_len");

    block_class<burst_demodulator>(
        module, "burst_demodulator", "Finds bursts, and publishes their frames.")
        .def("statistics", statistics<burst_demodulator>, "The counts so far, as a dict.")
        .def(py::init(&burst_demodulator::make));

    block_class<link_sender>(module, "link_sender", "Payloads in, frames out.")
        .def("statistics", statistics<link_sender>, "The counts so far, as a dict.")
        .def(py::init(&link_sender::make),
             "scheme"_a,
             "lanes"_a = sending.lanes,
             "retry_interval"_a = sending.retry_interval,
             "timeout"_a = sending.timeout,
             "session"_a = -1)
        .def("finish", &link_sender::finish, "No more PDUs will come.");

    block_class<link_receiver>(module, "link_receiver", "Frames in, messages out.")
        .def("statistics", statistics<link_receiver>, "The counts so far, as a dict.")
        .def(py::init(&link_receiver::make),
             "scheme"_a,
             "timeout"_a = receiving.timeout,
             "await_confirmation"_a = receiving.await_confirmation)
        .def("confirm", &link_receiver::confirm, "sound"_a, "The application's verdict.");
}

} // namespace gr::harq
