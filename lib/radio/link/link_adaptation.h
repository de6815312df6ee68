// SPDX-License-Identifier: GPL-3.0-or-later
// What a sender has learnt of the two paths: the rate, the header MCSs and the length of a burst.
// It outlasts sessions.
#pragma once

#include "header_mcs_choice.h"
#include "link_options.h"
#include "rate_control.h"

namespace gr::harq::link {

//! How many symbols of a body the receiver can follow. As in slow start, the length doubles until
//! growing has done damage. It then creeps up on the length that failed.
class burst_length
{
public:
    //! Damage may cut a body to so many symbols, and erasures to so many.
    static constexpr double shortest = 200, shortest_erased = 32;

    double symbols() const { return d_followed; }
    //! Bursts are counted as they are sent: this one's place, and the latest's.
    void learn(const frame_header& sent,
               const frame_header& answer,
               std::uint64_t place,
               std::uint64_t latest);

private:
    double d_followed = HUGE_VAL;
    double d_failed = 0;           // the length at which growing last did damage
    std::uint64_t d_cut_after = 0; // the latest burst when the length last fell
    bool d_grew = false;           // since the last damage
};

class link_adaptation
{
public:
    //! The scheme must outlive this.
    link_adaptation(const scheme& shared, const link_options& options);

    //! For the frames from now on, in that air format.
    void use_format(unsigned version) { d_version = version; }
    void forget_trials() { d_trial = d_longest_header = std::nullopt; }

    //! Probes and turns that have gone unanswered in a row.
    std::uint64_t probes() const { return d_probes; }
    void probed() { ++d_probes; }
    //! They are so many that it turns to the most robust header MCS.
    bool wary() const { return d_probes > d_hopeful_probes; }

    //! Learns from any answer.
    void hear(const frame& answer);
    void learn_from_trial(const frame_header& answer);
    //! Learns from the feedback to a burst, which may have been `repeated`.
    void learn(const frame_header& sent,
               const group_queue& burst,
               const burst_feedback& feedback,
               bool repeated);
    //! The receiver has said that it lacks a burst.
    void note_missed() { d_feedback_gets_lost = false; }
    //! Rather than data, the last time that either was.
    bool feedback_gets_lost() const { return d_feedback_gets_lost; }

    rate_control& rate() { return d_rate; }
    burst_length& length() { return d_length; }

    header_mcs call_mcs(unsigned tries, bool takes_turns) const;
    //! With the header MCSs that suit the two paths now.
    frame_header suited_header() const;
    header_mcs best_forward() const { return d_forward.best(); }
    //! For the next burst of data, before plan().
    frame_header data_header() const;
    //! Fills in the constellation and the runs, for so many messages.
    void plan(frame_header& header, std::size_t carried, std::size_t messages) const;
    //! For a frame that has gone unanswered so often.
    void shorten(frame_header& header, std::uint64_t tries);

private:
    std::optional<header_mcs> brief_trial(std::uint64_t tries) const;
    void limit(frame_header& header) const;

    unsigned d_version;
    int d_pinned_bits;
    std::uint64_t d_hopeful_probes, d_probes = 0;
    rate_control d_rate;
    burst_length d_length;
    header_mcs_choice d_forward, d_return;
    bool d_feedback_gets_lost = false;
    //! The brief header on trial, and the one that has worked where longer ones had not.
    std::optional<header_mcs> d_trial, d_longest_header;
};

} // namespace gr::harq::link
