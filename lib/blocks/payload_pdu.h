// SPDX-License-Identifier: GPL-3.0-or-later
// How payloads enter and leave a link as PDUs.
#pragma once

#include "blocks/wire.h"

namespace gr::harq::wire {

//! Reports, and gives nothing for, anything but a PDU of exactly k bits.
inline std::optional<std::vector<std::uint8_t>>
payload_from(const pmt::pmt_t& pdu, const scheme& shared, fault_counter& faults, gr::logger& log)
{
    if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu))) {
        faults.report(log, "ignored a message on pdus that is not a PDU of bytes");
        return std::nullopt;
    }
    std::vector<std::uint8_t> payload = pmt::u8vector_elements(pmt::cdr(pdu));
    if (static_cast<int>(payload.size()) != shared.payload_bytes()) {
        const std::string cause = fmt::format("ignored a PDU of {} bytes: k = {} takes {}",
                                              payload.size(),
                                              shared.k(),
                                              shared.payload_bytes());
        faults.report(log, cause.c_str());
        return std::nullopt;
    }
    if ((payload.back() & ((1U << (8 * shared.payload_bytes() - shared.k())) - 1)) != 0) {
        faults.report(log, "ignored a PDU with bits set after the first k");
        return std::nullopt;
    }
    return payload;
}

//! What the `pdus` port publishes for an accepted message, or the `lost` port for lost ones.
inline pmt::pmt_t to_pmt(const delivery& fate, int payload_bytes)
{
    if (fate.lost != 0) {
        return dictionary({ count("sequence", fate.sequence), count("count", fate.lost) });
    }
    const symbols& key = names();
    return pmt::cons(
        dictionary({ { key.sequence, pmt::from_uint64(fate.sequence) },
                     { key.blocklength, pmt::from_uint64(fate.blocklength) },
                     { key.error_probability, pmt::from_double(fate.error_probability) } }),
        pmt::init_u8vector(payload_bytes, fate.payload));
}

} // namespace gr::harq::wire
