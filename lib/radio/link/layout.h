// SPDX-License-Identifier: GPL-3.0-or-later
// What a burst holds. Both ends derive it, in whole numbers, from the headers and the feedback.
#pragma once

#include "frame.h"
#include "protocol/messages.h"
#include <gnuradio/harq/scheme.h>

namespace gr::harq::link {

//! Both ends give a message up once all its increments have been NACKed this often.
constexpr int max_rounds = 32;

//! One message's increments in one burst, from `attempt` on. The processes are each end's own.
struct run : increment_id {
    std::uint32_t increments = 0;
    std::uint32_t bits = 0;
    //! The information of its earlier runs, in information_unit.
    std::uint64_t credit = 0;
    std::uint32_t earlier_runs = 0;
    //! Only the sender has it, and only with a key.
    std::uint64_t digest = 0;
};

using layout = std::vector<run>;

//! How much a session may have open. It bounds the receiver's memory.
struct session_size {
    std::size_t groups = 0;
    //! The most messages of one group.
    std::size_t capacity = 0;
    std::uint64_t sequences = 0;

    window_size window() const
    {
        return { static_cast<std::uint32_t>(groups * capacity), sequences };
    }
};

//! A message is given up after so many attempts.
std::uint32_t attempts_allowed(const scheme& shared);

//! The header's `goal` that is nearest to so many bits of information.
std::uint8_t goal_for(double information, const scheme& shared);

//! The message with the run that a burst with this header would give it.
run next_run(run message, const frame_header& header, const scheme& shared);

//! The receiver's answer to a burst.
struct burst_feedback {
    frame_header header;
    //! To each message served.
    std::vector<response> responses;
    //! With a key, the XOR of the digests of the messages accepted.
    std::optional<std::uint64_t> digest{};
};

//! One group's open messages, oldest first.
struct group_queue {
    layout messages;
    //! The first so many are in the group's latest burst.
    std::size_t served = 0;

    //! Counts the latest burst's information, which the next one's header names.
    void credit(std::uint8_t information);
    //! Keeps the messages NACKed, each at its next attempt, and those that were not served.
    void carry_over(const std::vector<response>& responses, const scheme& shared);
    //! Names the burst, and proves that both ends cut it up alike.
    std::uint32_t check() const;
};

} // namespace gr::harq::link
