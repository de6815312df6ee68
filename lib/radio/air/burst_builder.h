// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "layout.h"
#include "protocol/message_coder.h"
#include "protocol/sender.h"

#include <deque>

namespace gr::harq::air {

using payload_queue = std::deque<std::vector<std::uint8_t>>;

//! One session's open messages: gathers a `sender`'s increments into the bodies of bursts.
class burst_builder
{
public:
    //! The scheme must outlive the builder.
    burst_builder(const scheme& shared, std::size_t lanes, std::uint32_t session);

    //! How many new messages the lane's next burst has room for, if it had this header.
    std::size_t room(std::size_t lane, const frame_header& header) const;

    //! Completes the header, and takes as many payloads as there is room for.
    frame build(std::size_t lane, frame_header header, payload_queue& waiting);

    //! Applies the feedback to the lane's burst, and returns the messages that it gives up.
    std::vector<std::uint64_t> apply(std::size_t lane, const frame& feedback);

    const lane_queue& queue(std::size_t lane) const { return d_lanes[lane].queue; }
    const sender& messages() const { return d_sender; }

private:
    struct lane_state {
        lane_queue queue;
        std::uint8_t credit = 0;
    };

    //! The lane's queue with its carried messages served, and the bits that those take.
    std::pair<lane_queue, std::size_t> serve_carried(std::size_t lane,
                                                     const frame_header& header) const;
    std::size_t
    room_after(const lane_queue& queue, std::size_t used, const frame_header& header) const;

    const scheme& d_scheme;
    std::uint32_t d_session;
    message_coder d_coder;
    sender d_sender;
    std::vector<lane_state> d_lanes;
    std::vector<std::vector<std::uint8_t>> d_codewords; // by process
};

} // namespace gr::harq::air
