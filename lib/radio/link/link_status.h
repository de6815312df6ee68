// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame.h"
#include "protocol/delivery_sender.h"

#include <limits>

namespace gr::harq::link {

enum class link_state : std::uint8_t {
    waiting,      //!< for the other end to appear
    connected,    //!< and passing messages
    closing,      //!< all are sent, and the receiver's verdict is awaited
    complete,     //!< the receiver has every message
    failed,       //!< the receiver lacks some, or its own check failed
    other_scheme, //!< the other end uses a different scheme
    timed_out,    //!< the other end went silent, or never appeared
    other_link,   //!< links without names share the frequency, and their ends could be mixed up
    link_taken,   //!< the transceivers that answer have each other for peers
};

const char* name_of(link_state state);

//! One end's view of a radio link. Counts run on across restarts of the other end.
struct link_status {
    link_state state = link_state::waiting;
    //! Message bits. A receiver that takes several schemes follows the sender's.
    int k = 0;
    unsigned air_format = 1;
    //! Of the latest data burst.
    unsigned bits_per_symbol = 1;
    //! Acknowledged at the sender, delivered at the receiver.
    std::uint64_t messages = 0;
    //! Reported as failed or lost.
    std::uint64_t lost = 0;
    //! Forward symbols that carried increments, repeated bursts included.
    std::uint64_t coded_symbols = 0;
    //! All other forward symbols: preambles, headers, pilots, filter tails and control bursts.
    std::uint64_t overhead_symbols = 0;
    //! Of the receiver's answers, as it sent them or as the sender heard them.
    std::uint64_t feedback_symbols = 0;
    //! Forward data bursts, and how many of them were repeats for want of feedback.
    std::uint64_t bursts = 0;
    std::uint64_t repeated_bursts = 0;
    //! The bursts that each message was in, after its first.
    std::uint64_t retransmissions = 0;
    //! How often the accepted words have shown the LLRs to be far too sure.
    std::uint64_t llr_alarms = 0;
    //! How often the other end started afresh in mid-transfer.
    std::uint64_t restarts = 0;
    //! Bursts of other links, and of sessions that are over.
    std::uint64_t foreign_bursts = 0;
    //! Sessions that a sender gave up for want of answers, and then went on.
    std::uint64_t outages = 0;
    //! That a receiver has a session with.
    std::uint64_t stations = 0;
    //! Sessions that a sender ended, because a message that was accepted was not its own.
    std::uint64_t forgeries = 0;
    //! A sender's calls and probes in a row that have had no answer.
    std::uint64_t unanswered = 0;
    //! The sender has said that it has heard the verdict.
    bool peer_left = false;
    //! A sender that was answered has gone on, in a session that is not the one offered.
    bool follows_another = false;
    //! The share of the latest few data bursts that the receiver could not follow.
    double unfollowed = 0;
    //! When the other end was last heard.
    double heard_at = std::numeric_limits<double>::quiet_NaN();
    //! Seconds from the end of a burst to its answer, as the sender has measured it.
    double round_trip = std::numeric_limits<double>::quiet_NaN();
    //! What Shannon's limit allowed the forward symbols whose SNR is known, and their number.
    double shannon_bits = 0, shannon_symbols = 0;
    //! Of the latest forward bursts, as the receiver measured it.
    double snr_db = std::numeric_limits<double>::quiet_NaN();
    //! Of the latest burst from the other end, as a fraction of the symbol rate.
    double frequency_offset = std::numeric_limits<double>::quiet_NaN();
};

//! A gateway's view of one station.
struct station_status {
    bool connected = false;
    double heard_at = std::numeric_limits<double>::quiet_NaN();
    double snr_db = std::numeric_limits<double>::quiet_NaN();
    double frequency_offset = std::numeric_limits<double>::quiet_NaN();
    //! From it.
    std::uint64_t packets_delivered = 0, lost = 0, sessions = 0;
    //! To it.
    sent_counts sent{};
    std::uint64_t waiting = 0, unanswered = 0;
};

//! Counts the symbols of one forward burst.
void count_burst(link_status& status, const frame_header& header);
//! Counts the first feedback to one.
void count_feedback(link_status& status, bool damaged);

} // namespace gr::harq::link
