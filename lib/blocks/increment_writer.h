// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/wire.h"
#include "protocol/message_encoder.h"

#include <algorithm>

namespace gr::harq {

//! Turns requests into code bits. An increment may be longer than a buffer, so it leaves in pieces.
class increment_writer
{
public:
    //! The scheme must outlive the writer.
    explicit increment_writer(const scheme& shared)
        : d_scheme(shared), d_encoder(shared), d_codewords(max_processes)
    {
        for (int attempt = 0; attempt < shared.increments(); ++attempt) {
            d_lengths.push_back(pmt::from_long(shared.span(attempt).length));
        }
    }

    bool busy() const { return d_unsent > 0; }

    //! Starts an increment, and gives the value of its `packet_len` tag.
    const pmt::pmt_t& begin(const increment_id& id, const std::uint8_t* payload)
    {
        const span part = d_scheme.span(id.attempt);
        d_next = symbols(id, payload) + part.offset;
        d_unsent = part.length;
        return d_lengths[id.attempt % d_lengths.size()];
    }

    //! Returns how many it wrote.
    int write(std::uint8_t* out, int room)
    {
        const int count = std::min(d_unsent, room);
        std::copy_n(d_next, count, out);
        d_next += count;
        d_unsent -= count;
        return count;
    }

    //! After a gap in the stream, the rest of an increment could pass for the rest of another.
    void abandon() { d_unsent = 0; }

private:
    struct codeword {
        std::uint64_t sequence = 0;
        std::vector<std::uint8_t> payload;
        std::vector<std::uint8_t> symbols;
    };

    //! A process asks for the same message many times, so its codeword is kept.
    const std::uint8_t* symbols(const increment_id& id, const std::uint8_t* payload)
    {
        codeword& kept = d_codewords[id.process];
        const std::uint8_t* end = payload + d_scheme.payload_bytes();
        if (kept.sequence != id.sequence ||
            !std::equal(payload, end, kept.payload.begin(), kept.payload.end())) {
            kept.sequence = id.sequence;
            kept.payload.assign(payload, end);
            kept.symbols.resize(d_scheme.order().size());
            d_encoder.encode({ 0, id.sequence }, payload, kept.symbols.data());
        }
        return kept.symbols.data();
    }

    const scheme& d_scheme;
    message_encoder d_encoder;
    std::vector<codeword> d_codewords;
    std::vector<pmt::pmt_t> d_lengths;
    const std::uint8_t* d_next = nullptr;
    int d_unsent = 0;
};

} // namespace gr::harq
