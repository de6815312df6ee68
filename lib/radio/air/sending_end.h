// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "layout.h"
#include "link_status.h"
#include "protocol/message_coder.h"
#include "protocol/sender.h"

#include <deque>
#include <set>

namespace gr::harq::air {

struct sending_options {
    //! Bursts in flight. Each lane stops and waits for the feedback to its own.
    int lanes = 4;
    //! Seconds of silence before the oldest unanswered burst is sent again.
    double retry_interval = 0.25;
    //! Seconds without progress before the receiver counts as dead. 0 waits for ever.
    double timeout = 30;
    //! Must differ from one run to the next, so that the receiver notices a restart.
    std::uint32_t session = 0;
    //! The messages hold packets. The receiver must agree, and no burst waits to be filled.
    bool packets = false;
};

//! The sending end of a radio link: gathers a `sender`'s increments into frames. Time is an
//! argument, in seconds from any origin.
class sending_end
{
public:
    //! New messages stop joining a burst at this length.
    static constexpr std::size_t full_burst = 16384;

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
    std::size_t appetite() const;
    //! After it has ended: takes payloads again, for a new session. The counts run on.
    void reopen();

    void receive(const frame& answer, double now);

    //! The frames to send now. Call it after anything else, and every few hundredths of a second.
    std::vector<frame> poll(double now);

    //! Messages, counted from 0 as offered, that may not have been delivered. Each is named once.
    std::vector<std::uint64_t> take_failures();

    //! Every message before this one has been delivered, or named as a failure.
    std::uint64_t settled() const { return d_base + (ended() ? 0 : d_confirmed); }

    bool ended() const { return d_status.state > link_state::closing; }
    const link_status& status() const { return d_status; }

private:
    struct lane {
        layout increments;
        frame burst;
        bool in_flight = false;
        bool overtaken = false;
        //! Its place among all bursts sent, the first and the latest time.
        std::uint64_t first_sent = 0, last_sent = 0;
    };

    void start_session();
    void fail(std::uint64_t sequence);
    void fail_unconfirmed();
    void end(link_state state);
    void confirm(std::uint16_t progress);
    bool apply(const frame& answer);
    bool receive_status(const frame_header& header);

    std::size_t wanted(const lane& which) const;
    void launch_ready_lanes(double now, std::vector<frame>& out);
    void launch(lane& which, std::vector<frame>& out);
    void transmit(lane& which, std::vector<frame>& out);
    void probe(std::vector<frame>& out);
    lane* longest_in_flight();

    const scheme d_scheme;
    sending_options d_options;
    std::size_t d_capacity = 0;
    message_coder d_coder;
    std::deque<std::vector<std::uint8_t>> d_waiting;
    bool d_finishing = false;
    std::uint64_t d_earlier_losses = 0; // lost or dropped before reopen()

    // One session's. Its sequence numbers start from 0 at message d_base.
    std::optional<sender> d_sender;
    std::vector<lane> d_lanes;
    std::vector<std::vector<std::uint8_t>> d_codewords; // by process
    std::uint64_t d_base = 0;
    std::uint64_t d_confirmed = 0;      // the receiver has handed on all before this
    std::set<std::uint64_t> d_reported; // failures from d_confirmed on

    std::uint64_t d_sent = 0;
    std::optional<double> d_last_progress, d_retry_at, d_launch_at;
    std::vector<std::uint64_t> d_failures;
    link_status d_status;
};

} // namespace gr::harq::air
