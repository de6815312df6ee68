// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "layout.h"
#include "protocol/message_encoder.h"
#include "protocol/send_window.h"

#include <deque>

namespace gr::harq::link {

using payload_queue = std::deque<std::vector<std::uint8_t>>;

//! One session's open messages: gathers a `sender`'s increments into the bodies of bursts.
class burst_builder
{
public:
    //! The scheme must outlive the builder.
    burst_builder(const scheme& shared, const session_size& size, std::uint32_t session);

    //! The body symbols from which a burst takes no more messages, if that is before it is full.
    void limit_bursts(std::size_t symbols) { d_longest = symbols; }
    std::size_t body_symbols(header_mcs which) const;

    //! How many new messages the group's next burst has room for, if it had this header.
    std::size_t room(std::size_t group, const frame_header& header) const;

    //! Completes the header, and takes as many payloads as there is room for.
    frame build(std::size_t group, frame_header header, payload_queue& waiting);

    //! Applies the feedback to the group's burst, and returns the messages that it gives up.
    std::vector<std::uint64_t> apply(std::size_t group, const frame& feedback);

    const group_queue& queue(std::size_t group) const { return d_groups[group].queue; }
    const send_window& messages() const { return d_sender; }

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
    session_size d_size;
    std::size_t d_longest = SIZE_MAX;
    std::uint32_t d_session;
    message_encoder d_encoder;
    send_window d_sender;
    std::vector<group_state> d_groups;
    std::vector<std::vector<std::uint8_t>> d_codewords; // by process
};

} // namespace gr::harq::link
