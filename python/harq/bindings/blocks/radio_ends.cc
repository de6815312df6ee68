// SPDX-License-Identifier: GPL-3.0-or-later
// The halves of a link without a scheduler or a clock, for recordings, measurements and tests.
// They carry bare messages, even where the ends agree on packets, unless they have a key.
#include "block_bindings.h"
#include "radio/blocks/frame_pdu.h"
#include "radio/link/dialer.h"
#include "radio/link/replay_reader.h"
#include "simulation/simulator.h"

namespace gr::harq {
namespace {

using namespace py::literals;
using link::frame;

struct sending_end {
    sending_end(const scheme& shared, const link::link_options& options)
        : outgoing(shared.k(), false, options.max_queue),
          dialer(shared, link::checked(options, shared), outgoing, peers, rules)
    {
    }

    std::size_t room() const
    {
        return outgoing.closed() || outgoing.input_ended()
                   ? 0
                   : outgoing.max_queue() - outgoing.waiting();
    }

    void offer(const dense<std::uint8_t>& payloads)
    {
        const py::ssize_t size = (outgoing.k() + 7) / 8;
        for (py::ssize_t first = 0; first + size <= payloads.size(); first += size) {
            const std::uint8_t* payload = payloads.data() + first;
            outgoing.admit(
                { { payload, payload + size }, std::make_shared<std::uint64_t>(offered++) }, 0);
        }
    }

    //! Counted from 0, as they were offered.
    std::vector<std::uint64_t> take_failures()
    {
        std::vector<std::uint64_t> numbers;
        for (const failure& failed : outgoing.take_failures()) {
            numbers.push_back(*std::static_pointer_cast<std::uint64_t>(failed.what.label));
        }
        return numbers;
    }

    py::object statistics() const
    {
        link::link_status status = dialer.status();
        status.lost += outgoing.counts().dropped;
        return to_python(wire::to_pmt(status));
    }

    delivery_sender outgoing;
    link::pairing peers;
    link::band_rules rules;
    link::dialer dialer;
    std::uint64_t offered = 0;
};

struct receiving_end {
    //! `replay` says whether the live receiver decided otherwise.
    receiving_end(const scheme& shared, link::link_options options, std::optional<bool> replay)
        : incoming(shared.k(), options.key.has_value())
    {
        options = link::checked(options, shared);
        listener =
            replay
                ? std::make_unique<link::replay_reader>(shared, options, incoming, peers, *replay)
                : std::make_unique<link::listener>(shared, options, incoming, peers);
        incoming.want(true, true);
    }

    std::optional<frame> receive(const frame& heard, double now, bool busy)
    {
        stream.append(incoming.bytes().begin(), incoming.bytes().end());
        incoming.bytes().clear();
        incoming.note_unread(busy ? delivery_receiver::max_unread : 0);
        return listener->answer(heard, now);
    }

    py::tuple take()
    {
        py::list fates;
        for (const arrival& each : std::exchange(incoming.arrivals(), {})) {
            const py::object payload =
                each.lost != 0 ? py::object(py::none())
                               : py::bytes(std::string(each.bytes.begin(), each.bytes.end()));
            for (std::uint64_t i = 0; i < std::max<std::uint64_t>(each.lost, 1); ++i) {
                fates.append(py::make_tuple(
                    each.sequence + i, payload, each.error_probability, each.station));
            }
        }
        stream.append(incoming.bytes().begin(), incoming.bytes().end());
        incoming.bytes().clear();
        return py::make_tuple(fates, py::bytes(std::exchange(stream, {})));
    }

    py::object statistics() const { return to_python(wire::to_pmt(listener->status())); }

    delivery_receiver incoming;
    link::pairing peers;
    std::unique_ptr<link::listener> listener;
    std::string stream;
};

//! Compares what has arrived with what the simulator would have sent. The records count code bits.
dense<message_record> take_records(receiving_end& end, const scheme& shared, std::uint64_t seed)
{
    std::vector<message_record> records;
    std::vector<std::uint8_t> expected(shared.payload_bytes());
    for (const arrival& each : std::exchange(end.incoming.arrivals(), {})) {
        message_record record{ each.blocklength, NAN, 0, 0, 0 };
        simulated_payload(seed, each.sequence, shared.k(), expected.data());
        if (each.lost != 0) {
            record.symbols = shared.symbols_before(link::attempts_allowed(shared));
        }
        while (shared.symbols_before(record.attempts) < record.symbols) {
            ++record.attempts;
        }
        record.accepted_after = each.lost == 0 ? record.attempts : 0;
        record.outcome = static_cast<std::uint8_t>(each.lost != 0           ? outcome::lost
                                                   : each.bytes == expected ? outcome::correct
                                                                            : outcome::wrong);
        records.insert(records.end(), std::max<std::uint64_t>(each.lost, 1), record);
    }
    end.stream.clear();
    return array_of(records);
}

//! Ends that are Python's objects, and have a clock of their own.
struct python_ends : link::turn_sender, link::turn_receiver {
    bool hear(const frame& heard, double /*now*/) override
    {
        return sending.attr("hear")(frame(heard)).cast<bool>();
    }
    bool wants_turn(double /*now*/) override { return sending.attr("wants_turn")().cast<bool>(); }
    std::vector<frame> take_turn(double /*now*/) override
    {
        return sending.attr("take_turn")().cast<std::vector<frame>>();
    }
    void end_turn(double /*now*/) override { sending.attr("end_turn")(); }
    std::optional<frame> answer(const frame& heard, double /*now*/) override
    {
        return receiving.attr("answer")(frame(heard)).cast<std::optional<frame>>();
    }

    py::object sending, receiving;
};

struct python_turns : link::channel_access {
    python_turns(std::unique_ptr<python_ends> given,
                 double rate,
                 bool station,
                 std::uint64_t seed,
                 double latency)
        : channel_access(given->sending.is_none() ? nullptr : given.get(),
                         given->receiving.is_none() ? nullptr : given.get(),
                         rate / phy::samples_per_symbol,
                         station ? manner::station : manner::link,
                         seed,
                         latency),
          ends(std::move(given))
    {
    }

    void take_air(const pmt::pmt_t& message)
    {
        const auto [item, time] = wire::without_time(message);
        if (const auto arriving = wire::carrier_from(item)) {
            sense(*arriving, time.value_or(0));
        } else if (const auto heard = wire::frame_from(item)) {
            hear(*heard, time.value_or(0));
        }
    }

    std::unique_ptr<python_ends> ends;
};

void bind_sending_end(py::module_& module)
{
    const auto make = [](const scheme& shared,
                         int lanes,
                         double retry_interval,
                         double timeout,
                         unsigned session,
                         std::optional<int> air_format,
                         const std::optional<std::string>& constellation,
                         double sample_rate,
                         const std::string& name,
                         std::optional<int> station,
                         bool takes_turns,
                         bool packets,
                         bool duplex,
                         std::optional<std::uint64_t> seed,
                         double latency) {
        link::link_options options{
            name, timeout, packets, sample_rate / phy::samples_per_symbol, takes_turns
        };
        options.seed = seed;
        options.lanes = lanes;
        options.retry_interval = retry_interval;
        options.session = session;
        options.air_format = air_format.value_or(0);
        options.bits_per_symbol = constellation_named(constellation.value_or(""));
        options.station = station;
        options.duplex = duplex;
        options.latency = latency;
        return std::make_unique<sending_end>(shared, options);
    };
    using end = sending_end;
    py::class_<end>(module, "SendingEnd")
        .def(py::init(make),
             "scheme"_a,
             "lanes"_a,
             "retry_interval"_a,
             "timeout"_a,
             "session"_a,
             "air_format"_a = py::none(),
             "constellation"_a = py::none(),
             "sample_rate"_a = 0,
             "link"_a = "",
             "station"_a = py::none(),
             "takes_turns"_a = false,
             "packets"_a = false,
             "duplex"_a = false,
             "seed"_a = py::none(),
             "latency"_a = 0)
        .def("room", &end::room)
        .def("offer", &end::offer)
        .def("finish", [](end& self) { self.outgoing.set_input_ended(true); })
        .def("receive",
             [](end& self, const frame& heard, double now) { return self.dialer.hear(heard, now); })
        .def("poll", [](end& self, double now) { return self.dialer.poll(now); })
        .def("wants_turn", [](end& self, double now) { return self.dialer.wants_turn(now); })
        .def("take_turn", [](end& self, double now) { return self.dialer.take_turn(now); })
        .def("end_turn", [](end& self, double now) { self.dialer.end_turn(now); })
        .def("take_failures", &end::take_failures)
        .def("ended", [](const end& self) { return self.dialer.ended(); })
        .def("statistics", &end::statistics);
}

void bind_receiving_end(py::module_& module)
{
    const auto make = [](const scheme& shared,
                         double timeout,
                         bool await_confirmation,
                         const std::vector<scheme>& other_schemes,
                         const std::string& name,
                         double sample_rate,
                         bool takes_turns,
                         bool packets,
                         std::optional<std::uint64_t> seed,
                         bool overhears,
                         bool decided_otherwise,
                         const std::optional<link::secret>& key) {
        link::link_options options{
            name, timeout, packets, sample_rate / phy::samples_per_symbol, takes_turns
        };
        options.seed = seed;
        options.await_confirmation = await_confirmation;
        options.other_schemes = other_schemes;
        options.key = key;
        return std::make_unique<receiving_end>(
            shared, options, overhears ? std::optional(decided_otherwise) : std::nullopt);
    };
    using end = receiving_end;
    py::class_<end>(module, "ReceivingEnd")
        .def(py::init(make),
             "scheme"_a,
             "timeout"_a = 0,
             "await_confirmation"_a = false,
             "other_schemes"_a = py::tuple(),
             "link"_a = "",
             "sample_rate"_a = 0,
             "takes_turns"_a = false,
             "packets"_a = false,
             "seed"_a = py::none(),
             "overhears"_a = false,
             "decided_otherwise"_a = false,
             "key"_a = py::none())
        .def("receive",
             &end::receive,
             "frame"_a,
             "now"_a,
             "busy"_a = false,
             py::call_guard<py::gil_scoped_release>())
        .def("poll", [](end& self, double now) { return self.listener->poll(now); })
        .def("confirm", [](end& self, bool sound) { self.listener->confirm(sound); })
        .def("set_effort", [](end& self, double effort) { self.listener->set_effort(effort); })
        .def("take", &end::take)
        .def("take_records", &take_records, "scheme"_a, "seed"_a)
        .def("statistics", &end::statistics);
}

} // namespace

void bind_radio_ends(py::module_& module)
{
    bind_sending_end(module);
    bind_receiving_end(module);
    py::class_<python_turns>(module, "ChannelAccess")
        .def(py::init([](py::object sending,
                         py::object receiving,
                         double rate,
                         bool station,
                         std::uint64_t seed,
                         double latency) {
            auto ends = std::make_unique<python_ends>();
            ends->sending = std::move(sending);
            ends->receiving = std::move(receiving);
            return std::make_unique<python_turns>(std::move(ends), rate, station, seed, latency);
        }))
        .def("sense", &python_turns::sense)
        .def("hear", &python_turns::hear)
        .def("take_air", &python_turns::take_air)
        .def("poll", &python_turns::poll);
}

} // namespace gr::harq
