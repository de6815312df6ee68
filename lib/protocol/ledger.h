// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/send_window.h"

#include <algorithm>
#include <set>
#include <utility>

namespace gr::harq {

//! The sender's account of every message, across sessions: delivered, or named once as a failure.
class ledger
{
public:
    //! The session has given up the message with this sequence number.
    void fail(std::uint64_t sequence)
    {
        if (d_reported.insert(sequence).second) {
            d_failures.push_back(d_base + sequence);
            ++d_lost;
        }
    }

    //! The receiver has handed on all before `progress`.
    void confirm(std::uint64_t progress, const send_window& session)
    {
        // Past our oldest open message, the receiver knows of outcomes that we have yet to hear.
        d_confirmed = std::clamp(progress, d_confirmed, session.oldest());
        d_reported.erase(d_reported.begin(), d_reported.lower_bound(d_confirmed));
    }

    //! Fails all that is not confirmed, and so many payloads that were never sent. An ACK is not
    //! enough: the message may still have been waiting its turn in the receiver.
    void close(const send_window& session, std::size_t unsent)
    {
        const std::uint64_t count = session.statistics().submitted + unsent;
        for (std::uint64_t sequence = d_confirmed; sequence < count; ++sequence) {
            fail(sequence);
        }
        d_base += count;
        d_delivered = d_base - d_lost;
        d_confirmed = 0;
        d_reported.clear();
    }

    std::vector<std::uint64_t> take_failures() { return std::exchange(d_failures, {}); }

    //! In this session's sequence numbers.
    std::uint64_t confirmed() const { return d_confirmed; }
    std::uint64_t settled() const { return d_base + d_confirmed; }
    std::uint64_t lost() const { return d_lost; }
    //! In the sessions that are closed.
    std::uint64_t delivered() const { return d_delivered; }

private:
    std::uint64_t d_base = 0; // the message that is the session's sequence number 0
    std::uint64_t d_confirmed = 0;
    std::set<std::uint64_t> d_reported; // failures from d_confirmed on
    std::vector<std::uint64_t> d_failures;
    std::uint64_t d_lost = 0, d_delivered = 0;
};

} // namespace gr::harq
