// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_builder.h"
#include "caller.h"
#include "header_mcs_choice.h"
#include "link_status.h"
#include "link_timing.h"
#include "protocol/ledger.h"
#include "rate_control.h"

#include <cmath>

namespace gr::harq::link {

struct sending_options {
    //! Bursts in flight, unless format 3 knows the symbol rate. Each group stops and waits for the
    //! feedback to its own.
    int groups = 4;
    //! Seconds of silence before the oldest unanswered burst is sent again, on the same terms.
    double retry_interval = 0.25;
    //! Seconds without progress before the receiver counts as dead. 0 waits for ever.
    double timeout = 30;
    //! By default it is drawn. In formats 1 and 2, if the receiver knows it from an earlier run,
    //! the next free one is taken. In format 3 it seeds the random numbers.
    std::optional<std::uint32_t> session;
    //! The messages hold packets. The receiver must agree, and no burst waits to be filled.
    bool packets = false;
    //! 0 is 3 for a scheme with check bits, a constellation above BPSK or any option below, and
    //! otherwise 1. Without a name or a station, it falls back on what the receiver knows.
    int air_format = 0;
    //! Pins the constellation, and sends one increment an attempt. 0 adapts both to the channel.
    int bits_per_symbol = 0;
    //! 0 is unknown.
    double symbol_rate = 0;
    std::string link{};
    std::optional<int> station{};
    //! It sends only in take_turn().
    bool takes_turns = false;
    //! A receiving end shares its radio.
    bool duplex = false;
    //! A time-out fails the open messages, and not the link. A station always does so.
    bool reconnect = false;
    //! The receiver's restart ends the link as failed, before anything is sent to the new one.
    bool single_session = false;
};

//! The sending end of a radio link: keeps a session open, and its groups busy. Time is an
//! argument, in seconds from any origin.
class sending_end
{
public:
    sending_end(const scheme& shared, const sending_options& options);
    sending_end(const sending_end&) = delete;
    sending_end& operator=(const sending_end&) = delete;

    //! How many more payloads may wait here.
    std::size_t room() const;
    //! Takes scheme::payload_bytes(). Without room() it is dropped, and gets no number.
    void offer(const std::uint8_t* payload);
    //! Nothing more will be offered.
    void finish() { d_finishing = true; }
    //! How many payloads, beyond those waiting here, the next poll() could send. It may say more.
    std::size_t send_capacity() const;
    //! After it has ended: takes payloads again, for a new session. The counts run on.
    void reopen();

    //! Ends the link as failed.
    void abort()
    {
        if (!ended()) {
            end(link_state::failed);
        }
    }
    //! For payloads cut from a byte stream. A receiver takes a session's first bit for the start of
    //! a byte, so after its restart the messages before the next such one fail.
    void keep_bytes_aligned(bool wanted) { d_aligns_bytes = wanted; }

    //! More payloads wait than have been offered.
    void set_backlog(bool waiting) { d_backlog = waiting; }
    //! Once the input has ended, a time-out is final, even with `reconnect`.
    void set_input_ended(bool ended) { d_input_ended = ended; }
    //! Until then, it keeps its bursts short and few.
    void hurry(double until) { d_hurry_until = until; }

    //! True if the frame was meant for it.
    bool receive(const frame& answer, double now);

    //! The frames to send now. Call it after anything else, and every few hundredths of a second.
    std::vector<frame> poll(double now);

    //! On a shared channel, these send in the place of poll(), which still must be called.
    bool wants_turn(double now) const;
    std::vector<frame> take_turn(double now);
    //! Whatever has not been answered by now is lost.
    void end_turn(double now);

    //! What the receiver's application said when the session opened.
    const std::vector<std::uint8_t>& note() const { return d_note; }

    //! Messages, counted from 0 as offered, that may not have been delivered. Each is named once.
    std::vector<std::uint64_t> take_failures() { return d_ledger.take_failures(); }

    //! Every message before this one has been delivered, or named as a failure.
    std::uint64_t settled() const { return d_ledger.settled(); }

    bool ended() const { return d_status.state > link_state::closing; }
    const link_status& status() const { return d_status; }

private:
    struct group {
        frame burst;
        bool in_flight = false;
        bool overtaken = false;
        //! It has been sent again; the receiver has said that it does not have it.
        bool resent = false, missed = false;
        //! The receiver has read its header, and not its body.
        bool damaged = false;
        //! How often it has been asked after or sent again.
        unsigned repeats = 0;
        //! Its place among all bursts sent, the first and the latest time.
        std::uint64_t first_sent = 0, last_sent = 0;
        double left_at = 0;
    };

    // Sessions: sending_end.cc
    void start_session();
    void next_session();
    void begin_call();
    void connect();
    void align_bytes();
    void note_progress(const frame_header& answer);
    void conclude(link_state verdict);
    void end(link_state state);
    void watch_time(double now);
    bool shrugs_off(const frame_header& answer) const;
    bool receive_keyed(const frame& heard, double now);
    void note_answer(const frame& answer, double now);
    void take_answer(const frame& answer, double now);
    bool receive_status(const frame_header& header, double now);
    void rest(double now);
    bool keeps_silent() const;
    std::vector<frame> send(double now);
    void probe(double now, std::vector<frame>& out);
    frame control(frame_kind kind);
    double transmit(frame burst, double now, std::vector<frame>& out);

    // Bursts: sending_bursts.cc
    group* group_answered(const frame_header& answer);
    bool apply(const frame& answer, double now);
    void learn_from_losses(const group& answered, const frame_header& answer);
    void learn_length(const group& answered, const frame_header& answer);
    std::optional<header_mcs> brief_trial(std::uint64_t tries) const;
    void shorten_header(frame_header& header, std::uint64_t tries);
    void limit_header(frame_header& header) const;
    void learn_from_trial(const frame_header& answer);
    bool paces() const { return d_status.air_format == 3 && d_timing.knows_rate(); }
    bool wary() const;
    frame_header suited_header() const;
    frame_header next_header() const;
    frame_header data_header(std::size_t index, std::size_t messages) const;
    void size_bursts();
    std::vector<std::size_t> free_groups() const;
    std::size_t bursts_allowed() const;
    void repeat_lost_bursts(double now, std::vector<frame>& out);
    void launch_ready_groups(double now, std::vector<frame>& out);
    void repeat(group& which, bool after_silence, double now, std::vector<frame>& out);
    const group* longest_in_flight() const;

    const scheme d_scheme;
    sending_options d_options;
    identity d_link;
    nonce_source d_nonces;
    std::uint32_t d_session;
    link_timing d_timing;
    payload_queue d_waiting;
    bool d_backlog = false;
    double d_hurry_until = -1e300;
    bool d_hurried = false;
    bool d_input_ended = false, d_finishing = false;
    bool d_aligns_bytes = false;
    std::uint64_t d_stream_start = 0; // the message that the latest reopen() began with
    ledger d_ledger;
    std::uint64_t d_earlier_losses = 0; // lost or dropped before reopen()

    rate_control d_rate;
    // A lost data burst costs its whole body, and lost feedback seldom more than a query.
    header_mcs_choice d_forward{ 1.3, 0.05 }, d_return{ 0, 0.2 };
    bool d_feedback_gets_lost = false; // rather than data, the last time that either was
    //! Of a body, as far as the receiver has been able to follow one.
    double d_followed_symbols = HUGE_VAL;
    //! The length at which growing last did damage.
    double d_failed_symbols = 0;
    std::uint64_t d_cut_after = 0; // so many bursts had been sent when the length last fell
    bool d_length_grew = false;    // since the last damage
    std::uint64_t d_probes = 0;    // since the last answer

    // One session's.
    std::optional<burst_builder> d_builder;
    std::vector<group> d_groups;
    std::optional<caller> d_caller; // while it opens, or asks whether the receiver has restarted
    std::optional<identity> d_identity;
    std::vector<std::uint8_t> d_note;
    //! The brief header on trial, and the one that has worked where longer ones had not.
    std::optional<header_mcs> d_trial, d_longest_header;
    unsigned d_ambiguous_turns = 0;
    std::optional<link_state> d_verdict; // which holds once the `bye` has left
    bool d_bye_due = false;

    std::uint64_t d_sent = 0;
    std::optional<double> d_last_progress, d_retry_at, d_launch_at;
    link_status d_status;
};

} // namespace gr::harq::link
