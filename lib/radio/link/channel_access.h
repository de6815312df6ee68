// SPDX-License-Identifier: GPL-3.0-or-later
// Medium access on a shared frequency: CSMA/CA with binary exponential backoff.
//
// A node sends a turn of bursts, and the answers follow without contention. Carrier sense is the
// demodulator's: a preamble, and then a header that tells how long the burst and its answer last.
// Turns in the older formats end with a poll, which any release answers. Time is an argument.
#pragma once

#include "coding/random.h"
#include "frame.h"

#include <deque>

namespace gr::harq::link {

//! A node's sending half.
class turn_sender
{
public:
    virtual ~turn_sender() = default;
    //! True if the frame was meant for it.
    virtual bool hear(const frame& heard, double now) = 0;
    virtual bool wants_turn(double now) = 0;
    virtual std::vector<frame> take_turn(double now) = 0;
    //! A burst that began after its turn could not be read.
    virtual void miss_burst() {}
    //! Whatever has not been answered by now is lost.
    virtual void end_turn(double now) = 0;
};

class turn_receiver
{
public:
    virtual ~turn_receiver() = default;
    virtual std::optional<frame> answer(const frame& heard, double now) = 0;
};

class channel_access
{
public:
    //! Stations and gateways always back off. A gateway's turn may go unanswered only because one
    //! station has gone, so its backoff does not grow.
    enum class manner : std::uint8_t { link, station, gateway };

    //! Either end may be null. They must outlive it. `latency` is as in link_options.
    channel_access(turn_sender* sender,
                   turn_receiver* receiver,
                   double symbol_rate,
                   manner kind,
                   std::uint64_t seed,
                   double latency = 0);

    void sense(const carrier& arriving, double now);
    //! For listen-before-talk: nothing is sent while the channel is `busy` with energy of any kind.
    void sense_energy(bool busy, double now);
    //! From when on it is free of that, and of bursts and their answers.
    double free_at() const;
    bool hears_energy() const { return d_energy_until == HUGE_VAL; }
    //! Passes the frame to the ends, unless it is this node's own.
    void hear(const frame& heard, double now);

    //! What to send now. Call it after anything else, and by next_call().
    std::vector<frame> poll(double now);
    //! Unless the sender comes to want a turn before then.
    double next_call() const;

private:
    struct turn {
        double answer_by = 0;
        frame_header first;
        std::optional<std::uint32_t> poll;
        bool contended = false, answered = false, first_answered = false;
        bool reading = false; //!< a burst has been sensed, and not yet heard
    };

    double seconds(double symbols) const { return symbols / d_symbol_rate; }
    double slot() const;
    double least_timeout() const;
    double answer_at() const;
    bool crowded(double now) const;
    double least_window() const;
    //! The longest backoff, in seconds.
    double window() const;
    bool is_own(const frame_header& header) const;
    void pause_backoff(double now);
    void note_preamble(const frame_header& header);
    void notice_greed(const carrier& arriving, double now);
    void notice_idleness(double idle);
    void reserve(const frame_header& header, double end, double lag);
    void note_answer(const frame_header& header, double now);
    void end_turn(double now);
    bool may_start(double now);
    void append_turn(std::vector<frame>& out, double now);
    void release(std::vector<frame>& out, double now);

    turn_sender* d_sender;
    turn_receiver* d_receiver;
    double d_symbol_rate, d_latency;
    bool d_is_station, d_is_gateway;
    split_mix d_random;
    std::deque<header_bytes> d_own;

    // Until these times, others are heard, others have the right to go on, and we are sending.
    double d_busy_until, d_reserved_until, d_sent_by;
    double d_energy_until, d_foreign_at, d_succeeded_at;
    double d_turnaround, d_timeout;
    bool d_long_preambles = false;

    std::optional<turn> d_turn; // ours, while its answers are awaited
    std::uint32_t d_poll = 0;
    bool d_sent_data = false; // in our latest turn
    //! Of the window: for its own failures, and for a channel that is seldom idle.
    double d_doublings = 0, d_crowding = 0;
    unsigned d_wary_turns = 0, d_turns_alone = 0;
    std::optional<double> d_backoff; // seconds of silence still to wait, from d_backoff_from
    double d_backoff_from = 0, d_not_before;

    std::optional<double> d_exchange_ended; // unless a burst has begun since
    bool d_began_at_once = false;
    unsigned d_greedy_turns = 0, d_turns_followed = 0;

    std::vector<frame> d_answers;
    double d_answer_at;
    bool d_answers_contend = false, d_awaits_poll = false;
    bool d_heard_answers = false; // in the turn that we are about to answer
};

} // namespace gr::harq::link
