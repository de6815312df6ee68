// SPDX-License-Identifier: GPL-3.0-or-later
// How frames and statistics are spelled as PMTs. docs/blocks.md describes them for users.
#pragma once

#include "blocks/wire.h"
#include "modulation/constellation.h"
#include "radio/link/link_status.h"

#include <cmath>

namespace gr::harq::wire {

inline std::pair<pmt::pmt_t, pmt::pmt_t> real(const char* name, double value)
{
    return { pmt::mp(name), pmt::from_double(value) };
}

inline pmt::pmt_t to_pmt(const link::frame& frame)
{
    const link::header_bytes header = link::pack(frame.header);
    return pmt::cons(
        dictionary({ { pmt::mp("header"), pmt::init_u8vector(header.size(), header.data()) },
                     { pmt::mp("outrun"), pmt::from_bool(frame.outrun) },
                     { pmt::mp("recorded"), pmt::from_bool(frame.recorded) },
                     real("snr_db", frame.snr_db),
                     real("frequency_offset", frame.frequency_offset) }),
        frame.llrs.empty() ? pmt::init_u8vector(frame.bits.size(), frame.bits)
                           : pmt::init_f32vector(frame.llrs.size(), frame.llrs));
}

//! Empty if the PMT is anything else.
inline std::optional<link::frame> frame_from(const pmt::pmt_t& pdu)
{
    if (!pmt::is_pair(pdu)) {
        return std::nullopt; // as for each carrier, and sooner than by an exception
    }
    try {
        const auto field = [&](const char* name, const pmt::pmt_t& otherwise) {
            return pmt::dict_ref(pmt::car(pdu), pmt::mp(name), otherwise);
        };
        link::frame frame;
        const auto header = link::parse(pmt::u8vector_elements(field("header", pmt::PMT_NIL)));
        if (!header) {
            return std::nullopt;
        }

        frame.header = *header;
        frame.snr_db = pmt::to_double(field("snr_db", pmt::from_double(0)));
        frame.frequency_offset = pmt::to_double(field("frequency_offset", pmt::from_double(0)));
        frame.outrun = pmt::to_bool(field("outrun", pmt::PMT_F));
        frame.recorded = pmt::to_bool(field("recorded", pmt::PMT_F));
        if (pmt::is_f32vector(pmt::cdr(pdu))) {
            frame.llrs = pmt::f32vector_elements(pmt::cdr(pdu));
        } else {
            frame.bits = pmt::u8vector_elements(pmt::cdr(pdu));
        }
        return frame;
    } catch (const std::logic_error&) { // which all of PMT's complaints about types are
        return std::nullopt;
    }
}

inline pmt::pmt_t to_pmt(const link::call_sign& sign)
{
    return pmt::cons(pmt::from_uint64(sign.dit),
                     pmt::init_u8vector(sign.keying.size(), sign.keying));
}

inline std::optional<link::call_sign> call_sign_from(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message) || !pmt::is_uint64(pmt::car(message)) ||
        !pmt::is_u8vector(pmt::cdr(message))) {
        return std::nullopt;
    }
    return link::call_sign{ pmt::u8vector_elements(pmt::cdr(message)),
                            static_cast<std::size_t>(pmt::to_uint64(pmt::car(message))) };
}

inline pmt::pmt_t to_pmt(const link::carrier& arriving)
{
    const auto header = arriving.header ? link::pack(*arriving.header) : link::header_bytes();
    return pmt::make_tuple(pmt::from_uint64(arriving.symbols_left),
                           pmt::init_u8vector(header.size(), header));
}

inline std::optional<link::carrier> carrier_from(const pmt::pmt_t& message)
{
    if (!pmt::is_tuple(message)) {
        return std::nullopt;
    }
    return link::carrier{ link::parse(pmt::u8vector_elements(pmt::tuple_ref(message, 1))),
                          static_cast<std::size_t>(pmt::to_uint64(pmt::tuple_ref(message, 0))) };
}

//! A demodulator's `air` port gives frames and carriers with the time at which it had them.
inline pmt::pmt_t with_time(const pmt::pmt_t& item, double time)
{
    return pmt::cons(pmt::from_double(time), item);
}

inline std::pair<pmt::pmt_t, std::optional<double>> without_time(const pmt::pmt_t& message)
{
    if (pmt::is_pair(message) && pmt::is_real(pmt::car(message))) {
        return { pmt::cdr(message), pmt::to_double(pmt::car(message)) };
    }
    return { message, std::nullopt };
}

inline pmt::pmt_t to_pmt(const link::link_status& status)
{
    const auto bits_per = [&](std::uint64_t symbols) {
        return static_cast<double>(status.messages * status.k) /
               static_cast<double>(std::max<std::uint64_t>(symbols, 1));
    };
    const double shannon = status.shannon_bits / status.shannon_symbols;
    return dictionary(
        { { pmt::mp("state"), pmt::mp(link::name_of(status.state)) },
          count("k", status.k),
          count("messages", status.messages),
          count("lost", status.lost),
          count("coded_symbols", status.coded_symbols),
          count("overhead_symbols", status.overhead_symbols),
          count("bursts", status.bursts),
          count("repeated_bursts", status.repeated_bursts),
          count("retransmissions", status.retransmissions),
          count("restarts", status.restarts),
          count("outages", status.outages),
          count("stations", status.stations),
          count("forgeries", status.forgeries),
          count("unanswered", status.unanswered),
          count("foreign_bursts", status.foreign_bursts),
          { pmt::mp("peer_left"), pmt::from_bool(status.peer_left) },
          real("unfollowed_share", status.unfollowed),
          real("round_trip", status.round_trip),
          count("soft_value_alarms", status.llr_alarms),
          real("throughput", bits_per(status.coded_symbols)),
          real("goodput", bits_per(status.coded_symbols + status.overhead_symbols)),
          real("shannon_share", bits_per(status.coded_symbols + status.overhead_symbols) / shannon),
          count("feedback_symbols", status.feedback_symbols),
          count("air_format", status.air_format),
          { pmt::mp("constellation"), pmt::mp(constellation_name(status.bits_per_symbol)) },
          real("snr_db", status.snr_db),
          real("frequency_offset", status.frequency_offset) });
}

inline pmt::pmt_t to_pmt(const link::station_status& station, double now)
{
    return dictionary({ { pmt::mp("connected"), pmt::from_bool(station.connected) },
                        real("silence", now - station.heard_at),
                        real("snr_db", station.snr_db),
                        real("frequency_offset", station.frequency_offset),
                        count("sessions", station.sessions),
                        count("packets_delivered", station.packets_delivered),
                        count("lost", station.lost),
                        count("waiting", station.waiting),
                        count("unanswered", station.unanswered),
                        count("packets_acknowledged", station.sent.packets_acknowledged),
                        count("packets_failed", station.sent.packets_failed),
                        count("dropped", station.sent.dropped) });
}

} // namespace gr::harq::wire
