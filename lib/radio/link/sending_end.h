// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_builder.h"
#include "header_mcs_choice.h"
#include "link_status.h"
#include "protocol/ledger.h"
#include "rate_control.h"

namespace gr::harq::link {

struct sending_options {
    //! Bursts in flight. Each group stops and waits for the feedback to its own.
    int groups = 4;
    //! Seconds of silence before the oldest unanswered burst is sent again.
    double retry_interval = 0.25;
    //! Seconds without progress before the receiver counts as dead. 0 waits for ever.
    double timeout = 30;
    //! If the receiver knows it from an earlier run, the next free one is taken.
    std::uint32_t session = 0;
    //! The messages hold packets. The receiver must agree, and no burst waits to be filled.
    bool packets = false;
    //! 0 is 2 for a scheme with check bits or a constellation above BPSK, and otherwise 1. A
    //! receiver that knows only format 1 is answered in that.
    int air_format = 0;
    //! Pins the constellation, and sends one increment an attempt. 0 adapts both to the channel.
    int bits_per_symbol = 0;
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
    void abort() { end(link_state::failed); }
    //! For payloads cut from a byte stream. A receiver takes a session's first bit for the start of
    //! a byte, so after its restart the messages before the next such one fail.
    void keep_bytes_aligned(bool wanted) { d_aligns_bytes = wanted; }

    void receive(const frame& answer, double now);

    //! The frames to send now. Call it after anything else, and every few hundredths of a second.
    std::vector<frame> poll(double now);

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
        //! It has been sent again, and the receiver has said that it does not have it.
        bool repeated = false, missed = false;
        //! Its place among all bursts sent, the first and the latest time.
        std::uint64_t first_sent = 0, last_sent = 0;
    };

    void start_session();
    void next_session();
    void align_bytes();
    void note_progress(const frame_header& answer);
    void end(link_state state);
    bool receive_status(const frame_header& header);
    group* group_answered(const frame_header& answer);
    bool apply(const frame& answer);
    void learn_from_losses(const group& answered, const frame_header& answer);

    frame_header next_header() const;
    frame_header data_header(std::size_t index, std::size_t messages) const;
    void launch_ready_groups(double now, std::vector<frame>& out);
    void repeat(group& which, bool after_silence, std::vector<frame>& out);
    void probe(std::vector<frame>& out);
    void transmit(frame burst, std::vector<frame>& out);
    group* longest_in_flight();

    const scheme d_scheme;
    sending_options d_options;
    payload_queue d_waiting;
    bool d_finishing = false;
    bool d_aligns_bytes = false;
    std::uint64_t d_stream_start = 0; // the message that the latest reopen() began with
    ledger d_ledger;
    std::uint64_t d_earlier_losses = 0; // lost or dropped before reopen()

    rate_control d_rate;
    // A lost data burst costs its whole body, and lost feedback seldom more than a query.
    header_mcs_choice d_forward{ 1.3, 0.05 }, d_return{ 0, 0.2 };
    bool d_feedback_gets_lost = false; // rather than data, the last time that either was
    std::uint64_t d_probes = 0;        // since the last answer

    // One session's.
    std::optional<burst_builder> d_builder;
    std::vector<group> d_groups;

    std::uint64_t d_sent = 0;
    std::optional<double> d_last_progress, d_retry_at, d_launch_at;
    link_status d_status;
};

} // namespace gr::harq::link
