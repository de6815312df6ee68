// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/delivery_sender.h"
#include "protocol/message_encoder.h"
#include "wire_format.h"

namespace gr::harq::link {

//! One session's open messages: gathers their increments into the bodies of bursts.
class burst_builder
{
public:
    //! All three must outlive it. The session's first message is the delivery's `first`.
    burst_builder(const scheme& shared,
                  const wire_format& wire,
                  delivery_sender& outgoing,
                  std::uint64_t first);

    //! The body symbols from which a burst takes no more messages, if that is before it is full.
    void limit_bursts(std::size_t symbols) { d_longest = symbols; }
    //! No body has more.
    void limit_bits(std::size_t bits) { d_most_bits = bits; }
    //! The group's first message would be within that.
    bool fits_one(std::size_t group, const frame_header& header) const;
    std::size_t body_symbols(header_mcs which) const;

    //! How many new messages the group's next burst has room for, if it had this header.
    std::size_t room(std::size_t group, const frame_header& header) const;
    //! Completes the header, and takes as many messages as there is room for.
    frame build(std::size_t group, frame_header header);
    //! Applies the feedback to the group's burst.
    void apply(std::size_t group, const burst_feedback& feedback);

    const group_queue& queue(std::size_t group) const { return d_groups[group].queue; }
    //! In the session's own sequence numbers.
    std::uint64_t oldest() const { return d_oldest; }
    std::uint64_t next() const { return d_oldest + d_codewords.size(); }
    bool idle() const { return d_codewords.empty(); }

private:
    struct group_state {
        group_queue queue;
        std::uint8_t credit = 0;
        std::uint32_t bursts = 0;
    };

    //! The group's queue with its carried messages served, and the bits that those take.
    std::pair<group_queue, std::size_t> serve_carried(std::size_t group,
                                                      const frame_header& header) const;
    std::size_t bit_budget(const frame_header& header) const;
    std::size_t
    room_after(const group_queue& queue, std::size_t used, const frame_header& header) const;

    const scheme& d_scheme;
    const wire_format& d_wire;
    delivery_sender& d_outgoing;
    std::uint64_t d_first, d_oldest = 0;
    std::size_t d_longest = SIZE_MAX, d_most_bits;
    message_encoder d_encoder;
    std::vector<group_state> d_groups;
    std::deque<std::vector<std::uint8_t>> d_codewords; // from the oldest on; empty once finished
};

} // namespace gr::harq::link
