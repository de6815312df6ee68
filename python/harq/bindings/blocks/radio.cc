// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_bindings.h"
#include "radio/blocks/frame_pdu.h"
#include "radio/link/joiner.h"
#include "radio/link/modem.h"
#include "radio/link/receiving_end.h"
#include "radio/link/sending_end.h"

#include <pybind11/complex.h>

#include <map>

namespace gr::harq {
namespace {

using namespace py::literals;

template <typename T>
dense<T> to_array(const std::vector<T>& values)
{
    return dense<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

template <typename Bytes>
py::bytes to_bytes(const Bytes& bytes)
{
    return std::string(bytes.begin(), bytes.end());
}

link::header_bytes header_from(const std::string& packed)
{
    return { packed.begin(), packed.end() };
}

struct modulator {
};

void bind_modem(py::module_& module)
{
    using link::frame;
    py::class_<frame>(module, "Frame")
        .def(py::init<>())
        .def(py::init<const frame&>())
        .def_property(
            "header",
            [](const frame& self) { return to_bytes(link::pack(self.header)); },
            [](frame& self, const std::string& packed) {
                const auto header = link::parse(header_from(packed));
                if (!header) {
                    throw std::invalid_argument("not a valid header");
                }
                self.header = *header;
            })
        .def_property(
            "bits",
            [](const frame& self) { return to_array(self.bits); },
            [](frame& self, const dense<std::uint8_t>& bits) {
                self.bits.assign(bits.data(), bits.data() + bits.size());
            })
        .def_property(
            "llrs",
            [](const frame& self) { return to_array(self.llrs); },
            [](frame& self, const dense<float>& llrs) {
                self.llrs.assign(llrs.data(), llrs.data() + llrs.size());
            })
        .def_readwrite("snr_db", &frame::snr_db)
        .def_readonly("frequency_offset", &frame::frequency_offset);

    const py::class_<link::carrier> carrier(module, "Carrier");
    py::class_<modulator>(module, "Modulator")
        .def(py::init<>())
        .def("modulate",
             [](const modulator& /*self*/,
                const std::string& header,
                const dense<std::uint8_t>& bits) {
                 return to_array(link::modulate(header_from(header),
                                                { bits.data(), bits.data() + bits.size() }));
             });

    py::class_<link::demodulator>(module, "Demodulator")
        .def(py::init<>())
        .def("push",
             [](link::demodulator& self, const dense<sample>& samples) {
                 return self.push(samples.data(), samples.size());
             })
        .def("take_carrier", &link::demodulator::take_carrier)
        .def_property_readonly(
            "preambles", [](const link::demodulator& self) { return self.counts().preambles; })
        .def_property_readonly("bursts",
                               [](const link::demodulator& self) { return self.counts().bursts; })
        .def_property_readonly("other_version", [](const link::demodulator& self) {
            return self.counts().other_version;
        });
}

using link::sending_end;

//! Keeps what is delivered until Python takes it.
struct receiving_end : link::receiving_end {
    receiving_end(const scheme& shared, const link::receiving_options& options)
        : link::receiving_end(
              shared, options, [this](const delivery& fate, const link::origin& from) {
                  keep(fate, from);
              })
    {
    }

    void keep(const delivery& fate, const link::origin& from)
    {
        const int k = from.k;
        joiners[from.slot].add(fate, k, bytes);
        if (fate.lost != 0) {
            for (std::uint64_t i = 0; i < fate.lost; ++i) {
                fates.append(py::make_tuple(fate.sequence + i, py::none(), 1.0, from.station));
            }
        } else {
            fates.append(
                py::make_tuple(fate.sequence,
                               py::bytes(std::string(fate.payload, fate.payload + (k + 7) / 8)),
                               fate.error_probability,
                               from.station));
        }
    }

    py::tuple take()
    {
        return py::make_tuple(std::exchange(fates, py::list()), to_bytes(std::exchange(bytes, {})));
    }

    std::map<std::size_t, link::joiner> joiners;
    std::deque<std::uint8_t> bytes;
    py::list fates;
};

// The state machines without a scheduler or a clock, for recordings, tests and measurements.
void bind_ends(py::module_& module)
{
    const auto statistics = [](const auto& self) { return to_python(wire::to_pmt(self.status())); };

    py::class_<sending_end>(module, "SendingEnd")
        .def(py::init([](const scheme& shared,
                         int lanes,
                         double retry,
                         double timeout,
                         unsigned session,
                         std::optional<int> air_format,
                         const std::optional<std::string>& constellation,
                         double sample_rate,
                         const std::string& name,
                         std::optional<int> station,
                         bool takes_turns,
                         bool packets,
                         bool duplex) {
                 link::sending_options options{ lanes, retry, timeout, session };
                 options.air_format = air_format.value_or(0);
                 options.bits_per_symbol = constellation_named(constellation.value_or(""));
                 options.symbol_rate = sample_rate / phy::samples_per_symbol;
                 options.link = name;
                 options.station = station;
                 options.takes_turns = takes_turns;
                 options.packets = packets;
                 options.duplex = duplex;
                 return std::make_unique<sending_end>(shared, options);
             }),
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
             "duplex"_a = false)
        .def("room", &sending_end::room)
        .def("offer",
             [](sending_end& self, const dense<std::uint8_t>& payloads) {
                 const py::ssize_t size = (self.status().k + 7) / 8;
                 for (py::ssize_t first = 0; first + size <= payloads.size(); first += size) {
                     self.offer(payloads.data() + first);
                 }
             })
        .def("finish", &sending_end::finish)
        .def("receive", &sending_end::receive)
        .def("poll", &sending_end::poll)
        .def("wants_turn", &sending_end::wants_turn)
        .def("take_turn", &sending_end::take_turn)
        .def("end_turn", &sending_end::end_turn)
        .def("take_failures", &sending_end::take_failures)
        .def("ended", &sending_end::ended)
        .def("statistics", [=](const sending_end& self) { return statistics(self); });

    py::class_<receiving_end>(module, "ReceivingEnd")
        .def(py::init([](const scheme& shared,
                         double timeout,
                         bool await_confirmation,
                         const std::vector<scheme>& other_schemes,
                         const std::string& name,
                         double sample_rate,
                         bool takes_turns,
                         bool packets,
                         std::optional<std::uint64_t> seed,
                         bool overhears,
                         bool decided_otherwise) {
                 link::receiving_options options{ timeout, await_confirmation };
                 options.other_schemes = other_schemes;
                 options.link = name;
                 options.symbol_rate = sample_rate / phy::samples_per_symbol;
                 options.takes_turns = takes_turns;
                 options.packets = packets;
                 options.seed = seed;
                 options.overhears = overhears;
                 options.decided_otherwise = decided_otherwise;
                 return std::make_unique<receiving_end>(shared, options);
             }),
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
             "decided_otherwise"_a = false)
        .def("receive", &receiving_end::receive, "frame"_a, "now"_a, "busy"_a = false)
        .def("poll", &receiving_end::poll)
        .def("confirm", &receiving_end::confirm)
        .def("set_effort", &receiving_end::set_effort)
        .def("take", &receiving_end::take)
        .def("statistics", [=](const receiving_end& self) { return statistics(self); });
}

} // namespace

void bind_radio(py::module_& module)
{
    bind_modem(module);
    bind_ends(module);
}

} // namespace gr::harq
