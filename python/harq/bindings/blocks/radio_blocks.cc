// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_bindings.h"
#include "coding/require.h"
#include "radio/blocks/front_end.h"
#include "radio/blocks/link_block.h"
#include "radio/phy/burst_format.h"
#include <gnuradio/harq/burst_demodulator.h>
#include <gnuradio/harq/burst_modulator.h>

namespace gr::harq {
namespace {

using namespace py::literals;

const link::link_options usual;

template <typename Unsigned>
std::optional<Unsigned> drawn_if_negative(int number)
{
    return number < 0 ? std::nullopt : std::optional<Unsigned>(number);
}

double symbol_rate(std::optional<double> sample_rate)
{
    return sample_rate.value_or(0) / phy::samples_per_symbol;
}

//! An object of its own, so that no error message shows a key among a call's arguments.
struct safeguards {
    std::optional<link::secret> key;
    link::band_options band;
    double latency;
};

safeguards make_safeguards(const std::optional<std::string>& key,
                           double duty_cycle,
                           double duty_window,
                           std::optional<double> dwell,
                           bool listens,
                           const std::string& callsign,
                           double lead_in,
                           double latency)
{
    safeguards made{ std::nullopt,
                     { duty_cycle, duty_window, dwell, listens, callsign, lead_in },
                     latency };
    if (key) {
        require(key->size() == sizeof(link::secret), "a key has 32 bytes, not ", key->size());
        std::copy(key->begin(), key->end(), made.key.emplace().begin());
    }
    return made;
}

void apply(const std::optional<safeguards>& given, block_options& options)
{
    options.key = given ? given->key : std::nullopt;
    options.band = given ? given->band : link::band_options();
    options.latency = given ? given->latency : 0;
}

link_block& whole(gr::basic_block& half) { return dynamic_cast<link_block&>(half); }

//! What the link blocks of every role have, and only the nodes and the commands call.
template <typename Block>
void bind_shared(block_class<Block> bound)
{
    using released = py::call_guard<py::gil_scoped_release>;
    bound
        .def(
            "_watch",
            [](Block& self, burst_demodulator::sptr one) { whole(self).watch(std::move(one)); },
            released())
        .def(
            "_sign_off", [](Block& self) { return whole(self).sign_off(); }, released())
        .def(
            "_abort", [](Block& self) { whole(self).abort(); }, released());
}

//! Of a sender or a transceiver.
template <typename Block>
void bind_constructor(block_class<Block> bound, link::role part)
{
    const auto make = [part](const scheme& shared,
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
                             const std::vector<scheme>& other_schemes,
                             bool takes_turns,
                             bool single_session,
                             int seed,
                             int threads,
                             std::optional<double> decoding_rate,
                             const std::optional<safeguards>& guards,
                             bool of_network,
                             double keep_alive) -> std::shared_ptr<Block> {
        require_range("air_format", air_format.value_or(1), 1, int{ link::latest_format });
        block_options options{ { name.value_or(""),
                                 or_timeout("peer_timeout", peer_timeout, timeout, usual.timeout),
                                 packets,
                                 symbol_rate(sample_rate),
                                 takes_turns,
                                 single_session,
                                 drawn_if_negative<std::uint64_t>(seed),
                                 lanes,
                                 retry_interval,
                                 drawn_if_negative<std::uint32_t>(session),
                                 air_format.value_or(0) } };
        options.bits_per_symbol = constellation_named(constellation.value_or(""));
        options.station = station;
        options.duplex = duplex;
        options.reconnect = reconnect;
        options.max_queue = max_queue;
        options.max_queue_delay = max_queue_delay;
        options.keep_alive = keep_alive;
        options.other_schemes = other_schemes;
        options.threads = threads;
        options.decoding_rate = symbol_rate(decoding_rate);
        apply(guards, options);
        return link_block::make(shared,
                                options,
                                !of_network ? part
                                : station   ? link::role::station
                                            : link::role::gateway);
    };
    bind_shared(bound);
    bound.def(py::init(make),
              "scheme"_a,
              "lanes"_a = usual.lanes,
              "retry_interval"_a = usual.retry_interval,
              "peer_timeout"_a = py::none(),
              "session"_a = -1,
              py::kw_only(),
              "max_queue"_a = usual.max_queue,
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
              "other_schemes"_a = py::tuple(),
              "_takes_turns"_a = false,
              "_single_session"_a = false,
              "_seed"_a = -1,
              "_threads"_a = 1,
              "_decoding_rate"_a = py::none(),
              "_safeguards"_a = py::none(),
              "_of_network"_a = false,
              "_keep_alive"_a = 0);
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
                                  std::optional<bool> replay,
                                  int seed,
                                  bool takes_turns,
                                  bool single_session,
                                  const std::string& note,
                                  bool adapts_effort,
                                  const std::optional<safeguards>& guards)
{
    require(!(takes_turns && replay.value_or(false)), "a replay cannot be on a shared channel");
    block_options options{ { name.value_or(""),
                             or_timeout("peer_timeout", peer_timeout, timeout, usual.timeout),
                             packets,
                             symbol_rate(sample_rate),
                             takes_turns,
                             single_session,
                             drawn_if_negative<std::uint64_t>(seed) } };
    options.await_confirmation = await_confirmation;
    options.other_schemes = other_schemes;
    options.note.assign(note.begin(), note.end());
    options.threads = threads;
    options.decoding_rate = adapts_effort ? options.symbol_rate : 0;
    options.replay = replay;
    apply(guards, options);
    return link_block::make(shared, options, link::role::receiver);
}

} // namespace

void bind_radio_blocks(py::module_& module)
{
    py::class_<safeguards>(module, "Safeguards").def(py::init(&make_safeguards));
    module.def("energy_detector", make_energy_detector);
    module.attr("MAX_STATION") = link::max_station;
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

    bind_constructor(sender_class<link_sender>(module, "link_sender", "Payloads in, frames out."),
                     link::role::sender);

    auto transceiver = sender_class<link_block>(module, "link_transceiver", "Both ends in one.");
    bind_constructor(transceiver, link::role::transceiver);
    transceiver
        .def("set_epsilon", &link_block::set_epsilon, py::call_guard<py::gil_scoped_release>())
        .def("stations", statistics<link_block, &link_block::stations>)
        .def("wait_for_room_at",
             [](link_block& self, std::optional<int> station, std::optional<double> timeout) {
                 return wait_in_slices(
                     [&](double slice) { return self.wait_for_room(slice, station); }, timeout);
             });

    block_class<link_receiver> receiver(module, "link_receiver", "Frames in, messages out.");
    bind_shared(receiver);
    receiver.def("statistics", statistics<link_receiver>, "The counts so far, as a dict.")
        .def(py::init(&make_receiver),
             "scheme"_a,
             "peer_timeout"_a = py::none(),
             "await_confirmation"_a = false,
             py::kw_only(),
             "packets"_a = false,
             "other_schemes"_a = py::tuple(),
             "sample_rate"_a = py::none(),
             "timeout"_a = py::none(),
             "link"_a = py::none(),
             "threads"_a = 1,
             "replay"_a = py::none(),
             "_seed"_a = -1,
             "_takes_turns"_a = false,
             "_single_session"_a = false,
             "_note"_a = py::bytes(),
             "_adapts_effort"_a = true,
             "_safeguards"_a = py::none())
        .def("set_epsilon",
             &link_receiver::set_epsilon,
             "epsilon"_a,
             py::call_guard<py::gil_scoped_release>(),
             "For the messages that begin from now on.")
        .def("confirm",
             &link_receiver::confirm,
             "sound"_a,
             py::call_guard<py::gil_scoped_release>(),
             "The application's verdict.");
}

} // namespace gr::harq
