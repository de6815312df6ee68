// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_bindings.h"
#include "coding/require.h"
#include "radio/blocks/link_blocks.h"
#include "radio/phy/burst_format.h"
#include <gnuradio/harq/burst_demodulator.h>
#include <gnuradio/harq/burst_modulator.h>

namespace gr::harq {
namespace {

std::optional<std::uint32_t> drawn_if_negative(int session)
{
    return session < 0 ? std::nullopt : std::optional<std::uint32_t>(session);
}

link_sender::sptr make_sender(const scheme& shared,
                              int lanes,
                              double retry_interval,
                              std::optional<double> peer_timeout,
                              int session,
                              int max_queue,
                              bool packets,
                              bool duplex,
                              std::optional<int> air_format,
                              const std::optional<std::string>& constellation,
                              std::optional<double> timeout,
                              const std::optional<std::string>& name,
                              std::optional<int> station,
                              std::optional<double> sample_rate,
                              bool reconnect,
                              double max_queue_delay,
                              bool takes_turns,
                              bool single_session)
{
    const double seconds =
        or_timeout("peer_timeout", peer_timeout, timeout, link::sending_options().timeout);
    require_range("air_format", air_format.value_or(1), 1, int{ link::latest_format });
    link::sending_options options{ lanes, retry_interval, seconds, drawn_if_negative(session) };
    options.packets = packets;
    options.air_format = air_format.value_or(0);
    options.bits_per_symbol = constellation_named(constellation.value_or(""));
    options.symbol_rate = sample_rate.value_or(0) / phy::samples_per_symbol;
    options.link = name.value_or("");
    options.station = station;
    options.takes_turns = takes_turns;
    options.duplex = duplex;
    options.reconnect = reconnect;
    options.single_session = single_session;
    return make_link_sender(shared, options, max_queue, max_queue_delay);
}

link_receiver::sptr make_receiver(const scheme& shared,
                                  std::optional<double> peer_timeout,
                                  bool await_confirmation,
                                  bool packets,
                                  const std::vector<scheme>& other_schemes,
                                  std::optional<double> sample_rate,
                                  std::optional<double> timeout,
                                  const std::optional<std::string>& name,
                                  int threads,
                                  int seed,
                                  bool takes_turns,
                                  bool single_session,
                                  const std::string& note,
                                  bool adapts_effort,
                                  bool overhears)
{
    const double seconds =
        or_timeout("peer_timeout", peer_timeout, timeout, link::receiving_options().timeout);
    link::receiving_options options{ seconds, await_confirmation, packets, other_schemes };
    options.link = name.value_or("");
    options.takes_turns = takes_turns;
    options.symbol_rate = sample_rate.value_or(0) / phy::samples_per_symbol;
    options.seed = drawn_if_negative(seed);
    options.note.assign(note.begin(), note.end());
    options.single_session = single_session;
    options.threads = threads;
    options.overhears = overhears && !takes_turns;
    return make_link_receiver(shared, options, adapts_effort);
}

} // namespace

void bind_radio_blocks(py::module_& module)
{
    using namespace py::literals;
    const link::sending_options sending;
    const link::receiving_options receiving;

    module.attr("AMPLITUDE") = burst_modulator::amplitude;
    block_class<burst_modulator>(module, "burst_modulator", "Sends each frame as one whole burst.")
        .def(
            py::init(py::overload_cast<const std::string&, double, double>(&burst_modulator::make)),
            "length_tag"_a = "packet_len",
            "lead_in"_a = 0.0,
            "sample_rate"_a = 0.0);

    block_class<burst_demodulator>(
        module, "burst_demodulator", "Finds bursts, and publishes their frames.")
        .def("statistics", statistics<burst_demodulator>, "The counts so far, as a dict.")
        .def(py::init(&burst_demodulator::make));

    sender_class<link_sender>(module, "link_sender", "Payloads in, frames out.")
        .def(py::init(&make_sender),
             "scheme"_a,
             "lanes"_a = sending.groups,
             "retry_interval"_a = sending.retry_interval,
             "peer_timeout"_a = py::none(),
             "session"_a = -1,
             py::kw_only(),
             "max_queue"_a = 8192,
             "packets"_a = false,
             "duplex"_a = false,
             "air_format"_a = py::none(),
             "constellation"_a = py::none(),
             "timeout"_a = py::none(),
             "link"_a = py::none(),
             "station"_a = py::none(),
             "sample_rate"_a = py::none(),
             "reconnect"_a = false,
             "max_queue_delay"_a = 0,
             "_takes_turns"_a = false,
             "_single_session"_a = false);

    block_class<link_receiver>(module, "link_receiver", "Frames in, messages out.")
        .def("statistics", statistics<link_receiver>, "The counts so far, as a dict.")
        .def(py::init(&make_receiver),
             "scheme"_a,
             "peer_timeout"_a = py::none(),
             "await_confirmation"_a = receiving.await_confirmation,
             py::kw_only(),
             "packets"_a = false,
             "other_schemes"_a = py::tuple(),
             "sample_rate"_a = py::none(),
             "timeout"_a = py::none(),
             "link"_a = py::none(),
             "threads"_a = 1,
             "_seed"_a = -1,
             "_takes_turns"_a = false,
             "_single_session"_a = false,
             "_note"_a = py::bytes(),
             "_adapts_effort"_a = true,
             "_overhears"_a = true)
        .def("set_epsilon",
             &link_receiver::set_epsilon,
             "epsilon"_a,
             py::call_guard<py::gil_scoped_release>(),
             "For the messages that begin from now on.")
        .def("confirm", &link_receiver::confirm, "sound"_a, "The application's verdict.");
}

} // namespace gr::harq
