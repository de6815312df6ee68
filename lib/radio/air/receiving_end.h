// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "layout.h"
#include "link_status.h"
#include "protocol/receiver.h"

namespace gr::harq::air {

struct receiving_options {
    //! Seconds without a frame before the sender counts as dead. 0 waits for ever.
    double timeout = 30;
    //! Tell the sender that all is well only after confirm(true).
    bool await_confirmation = false;
    //! The messages hold packets. The sender must agree.
    bool packets = false;
};

//! The receiving end of a radio link: cuts frames into increments for a `receiver`, and answers
//! them. Time is an argument, in seconds from any origin.
class receiving_end
{
public:
    //! `deliver` gets each session's messages numbered from 0.
    receiving_end(const scheme& shared,
                  const receiving_options& options,
                  reorder_buffer::handler deliver);
    receiving_end(const receiving_end&) = delete;
    receiving_end& operator=(const receiving_end&) = delete;

    //! The answer, if there is one. While `busy`, data is turned away and the sender kept waiting.
    std::optional<frame> receive(const frame& heard, double now, bool busy = false);

    //! Notices a time-out, and gives the verdict that confirm() has made due.
    std::optional<frame> poll(double now);

    //! The application's verdict on this session's messages. False stops the sender at once.
    void confirm(bool sound) { d_confirmation = sound; }

    //! For the messages that begin from now on, in this session and later ones.
    void set_epsilon(double epsilon);

    //! Nothing more of this session will come: hand on, or report lost, all that is held.
    void drop_session();

    const link_status& status() const { return d_status; }

private:
    struct lane {
        layout carried; //!< what its next burst will begin with
        std::optional<std::uint32_t> answered_check;
        std::vector<std::uint8_t> acks;
    };

    std::optional<frame> open(const frame_header& header);
    std::optional<frame> receive_data(const frame& heard);
    std::optional<layout> derive_layout(const frame_header& header) const;
    frame answer(frame_kind kind, std::uint32_t session) const;
    frame current_state();
    void average_snr(const frame& heard);

    scheme d_scheme;
    receiving_options d_options;
    reorder_buffer::handler d_deliver;
    workspace d_work;

    // One session's.
    std::optional<receiver> d_receiver;
    std::vector<lane> d_lanes;
    std::uint64_t d_next = 0; // to be delivered
    bool d_lost_any = false;
    std::optional<bool> d_confirmation;

    std::deque<std::uint32_t> d_sessions; // the latest few, newest last
    std::optional<double> d_last_heard;
    double d_snr_symbols = 0;
    link_status d_status;
};

} // namespace gr::harq::air
