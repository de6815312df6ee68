// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "layout.h"
#include "link_status.h"
#include "protocol/receive_window.h"
#include "snr_average.h"

namespace gr::harq::link {

struct receiving_options {
    //! Seconds without a frame before the sender counts as dead. 0 waits for ever.
    double timeout = 30;
    //! Tell the sender that all is well only after confirm(true).
    bool await_confirmation = false;
    //! The messages hold packets. The sender must agree.
    bool packets = false;
    //! Taken too, if a sender opens with one of them.
    std::vector<scheme> other_schemes{};
};

//! The receiving end of a radio link: cuts frames into increments for a `receive_window`, and
//! answers them. Time is an argument, in seconds from any origin.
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

    //! From 0 to 1: the share of a checked scheme's list to search. Less costs symbols, not
    //! epsilon.
    void set_effort(double effort) { d_effort = effort; }

    //! Nothing more of this session will come: hand on, or report lost, all that is held.
    void drop_session();

    const link_status& status() const { return d_status; }

private:
    struct group {
        group_queue queue; //!< what its next burst will begin with
        //! To the burst answered last.
        std::optional<std::uint32_t> answered_check;
        std::vector<std::uint8_t> acks;
        std::uint8_t information = 0;
        //! It has had no message from this number on.
        std::uint64_t unseen = 0;
    };

    std::optional<frame> respond(const frame& heard, double now, bool busy);
    std::optional<frame> addressed(std::optional<frame> reply, header_mcs which);
    std::optional<frame> open(const frame_header& header);
    std::optional<frame> receive_data(const frame& heard);
    std::optional<group_queue> derive_layout(const frame_header& header) const;
    void decode(const frame& heard, group_queue burst, std::uint64_t oldest);
    frame feedback_to(const frame_header& header, bool again) const;
    frame answer(frame_kind kind, std::uint32_t session) const;
    frame current_state();

    std::vector<scheme> d_schemes;
    std::size_t d_chosen = 0;
    receiving_options d_options;
    reorder_buffer::handler d_deliver;
    std::optional<workspace> d_work;
    double d_effort = 1;

    // One session's.
    std::optional<receive_window> d_receiver;
    std::vector<group> d_groups;
    std::uint64_t d_next = 0; // to be delivered
    bool d_in_use = false;
    bool d_lost_any = false;
    std::optional<bool> d_confirmation;
    header_mcs d_reply_mcs = header_mcs::original;

    std::deque<std::uint32_t> d_sessions; // the latest few, newest last
    std::optional<double> d_last_heard;
    snr_average d_snr{ 50000 };
    link_status d_status;
};

} // namespace gr::harq::link
