// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/messages.h"

#include <functional>
#include <vector>

namespace gr::harq {

//! An accepted message, or a run of lost ones.
struct delivery {
    std::uint64_t sequence = 0;
    //! How many messages from `sequence` on are lost. 0 for an accepted one.
    std::uint64_t lost = 0;
    //! Valid during the call only.
    const std::uint8_t* payload = nullptr;
    std::uint64_t blocklength = 0;
    //! An upper bound. 1 under a CRC rule.
    double error_probability = 1;
};

//! Hands on the fate of every sequence number, once and in order.
class reorder_buffer
{
public:
    using handler = std::function<void(const delivery&)>;

    reorder_buffer(int payload_bytes,
                   handler deliver,
                   std::uint64_t first_sequence,
                   std::uint64_t window = sequence_window);

    //! The first sequence number not yet handed on.
    std::uint64_t next() const { return d_next; }

    //! The sequence must be below next() + window. The first word on each stands.
    void settle(const delivery& fate);

    //! Whatever is still missing before `sequence` is lost.
    void advance_to(std::uint64_t sequence);

    //! Needs all that was settled to have been handed on.
    void restart(std::uint64_t first_sequence) { d_next = first_sequence; }

private:
    struct slot {
        bool settled = false;
        delivery fate;
    };

    void hand_on();

    std::size_t d_payload_bytes;
    handler d_deliver;
    std::vector<slot> d_slots;
    std::vector<std::uint8_t> d_payloads;
    std::uint64_t d_next;
};

} // namespace gr::harq
