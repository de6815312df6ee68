// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band_rules.h"
#include "burst_builder.h"
#include "link_adaptation.h"
#include "link_status.h"
#include "link_timing.h"

namespace gr::harq::link {

//! What a sender's sessions share.
struct sender_context {
    sender_context(const scheme& given,
                   link_options chosen,
                   delivery_sender& delivery,
                   const band_rules& band)
        : shared(given), options(std::move(chosen)), outgoing(delivery), rules(band),
          adaptation(shared, options), timing(options.symbol_rate, options.retry_interval)
    {
    }

    //! Counts the frame and queues it, and returns when it will have left.
    double transmit(frame content, double now);
    //! The seconds that the band's rules leave to the turn that is being queued.
    double time_left() const;

    const scheme shared;
    const link_options options;
    delivery_sender& outgoing;
    const band_rules& rules;
    link_adaptation adaptation;
    link_timing timing;
    link_status status;
    std::vector<frame> queued;
    std::uint64_t bursts_sent = 0;
    //! Until then, delay counts for more than throughput.
    double hurry_until = -HUGE_VAL;
};

//! One session's HARQ process groups: when each burst starts, and its repeats. Each group stops and
//! waits for the feedback to its own.
class harq_sender
{
public:
    //! The context must outlive it. The session's first message is the delivery's `first`.
    harq_sender(sender_context& context, wire_format::sptr wire, std::uint64_t first);

    const wire_format& wire() const { return *d_wire; }
    //! If the answer is this session's, the name of the burst that it is about.
    std::optional<std::uint32_t> claim(const frame& answer) const;

    //! The feedback is authentic, and says ACK to other bits than were sent.
    bool acknowledges_another(const frame& answer, std::uint32_t burst);
    //! True if the feedback shows progress.
    bool apply(const frame& answer, std::uint32_t burst, double now);
    void note_missed(const frame_header& answer, std::uint32_t burst);
    void note_progress(const frame_header& answer);

    //! Sends what is known to be lost, and what is new.
    void send(double now);
    //! Asks after the burst that has waited longest. False if none has.
    bool probe(double now);
    //! Sends a frame of this session, and returns when it will have left.
    double transmit(frame content, double now);

    //! When the burst that has waited longest left.
    std::optional<double> waiting_since() const;
    //! No message is open.
    bool idle() const { return d_builder.idle(); }
    //! And the receiver knows that, so it holds none back.
    bool settled() const { return d_progress == d_builder.next(); }
    //! When a burst that waits to be filled must go.
    double poll_timeout() const { return d_launch_at.value_or(HUGE_VAL); }

private:
    struct flight {
        frame burst;
        //! Its place among all bursts sent, the first and the latest time.
        std::uint64_t first_sent = 0, last_sent = 0;
        double left_at = 0;
        //! How often it has been asked after or sent again.
        unsigned repeats = 0;
        bool resent = false;
        //! A later one has been answered; the receiver has said that it lacks this one; and that it
        //! has read its header.
        bool overtaken = false, missed = false, damaged = false;
    };

    struct group {
        std::optional<flight> under_way;
        //! The name of the burst answered last.
        std::optional<std::uint32_t> answered;
    };

    bool paces() const { return d_wire->paces() && d_context.timing.knows_rate(); }
    flight* flight_named(std::size_t index, std::uint32_t burst);
    std::optional<std::size_t> longest_in_flight() const;
    std::vector<std::size_t> free_groups() const;
    bool may_launch(bool hurried) const;
    bool keep_to_rules(std::size_t index, frame_header& header);
    void launch(double now);
    void repeat(flight& which, bool after_silence, double now);

    sender_context& d_context;
    wire_format::sptr d_wire;
    std::uint64_t d_first, d_progress = 0;
    burst_builder d_builder;
    std::vector<group> d_groups;
    std::optional<double> d_launch_at;
};

} // namespace gr::harq::link
