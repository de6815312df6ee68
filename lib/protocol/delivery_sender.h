// SPDX-License-Identifier: GPL-3.0-or-later
// The sending half of every link's promise: what the application gives is delivered, or handed
// back once. A link takes numbered messages from here, and says what becomes of each.
#pragma once

#include "protocol/packet_framing.h"
#include "protocol/segmenter.h"

#include <cmath>
#include <deque>
#include <memory>
#include <optional>

namespace gr::harq {

//! A packet, or one message's payload.
struct submission {
    std::vector<std::uint8_t> bytes;
    //! The application's own. Null for what was cut from a byte stream.
    std::shared_ptr<void> label{};
    //! It goes ahead of the others that wait.
    bool urgent = false;
    //! Whom a gateway is to send it to.
    std::optional<int> station{};
};

//! A submission that may not have been delivered.
struct failure {
    enum cause : std::uint8_t { given_up, queue_full, closed, too_late, unaddressed };
    static constexpr std::uint64_t unnumbered = UINT64_MAX;

    submission what;
    cause why = given_up;
    //! The first that held it.
    std::uint64_t message = unnumbered;
};

struct sent_counts {
    //! Messages. One that fails after its ACK counts as failed alone.
    std::uint64_t submitted = 0, acknowledged = 0, failed = 0;
    std::uint64_t packets_acknowledged = 0, packets_failed = 0;
    //! Submissions that never got into a message, while the link went on.
    std::uint64_t dropped = 0;
};

class delivery_sender
{
public:
    //! What is `sealed` travels as packets in any case, a byte stream too.
    delivery_sender(int k, bool packets, int max_queue, bool sealed = false);

    // For the application.

    //! One that was `promised` its place may exceed max_queue.
    void admit(submission given, double now, bool promised = false);
    //! Takes bytes until `limit` messages wait, and says how many. `last` pads what is left over.
    int feed(const std::uint8_t* bytes, int count, bool last, std::size_t limit);
    void set_input_ended(bool ended) { d_input_ended = ended; }
    std::vector<failure> take_failures() { return std::exchange(d_failures, {}); }

    int k() const { return d_k; }
    bool packets() const { return d_packer.has_value(); }
    bool takes_streams() const { return d_takes_streams; }
    std::size_t longest_packet() const { return max_packet_bytes - d_overhead; }
    std::size_t waiting() const { return d_entries.size() - d_started; }
    std::size_t max_queue() const { return d_max_queue; }
    bool closed() const { return d_closed; }
    const sent_counts& counts() const { return d_counts; }
    //! Nothing of this run has been handed back.
    bool whole() const { return losses() == d_losses_before_run; }

    // For the link.

    //! For the packets that begin from now on.
    void seal_with(std::shared_ptr<packet_cipher> cipher) { d_cipher = std::move(cipher); }
    bool input_ended() const { return d_input_ended; }
    bool has_message() const { return waiting() > 0 || unfinished(); }
    bool empty() const { return !has_message() && d_segmenter.empty(); }
    //! About how many times take() could be called.
    std::size_t messages_waiting() const;
    //! The payload of message counts().submitted, valid until the next call. Needs has_message().
    const std::uint8_t* take();

    //! An ACK is not delivery: the message may wait in the receiver behind an earlier one.
    void acknowledge(std::uint64_t message);
    void fail(std::uint64_t message);
    //! The receiver has handed on all that it has before this message.
    void confirm(std::uint64_t progress);
    //! Every message taken is delivered or has failed.
    bool settled() const { return d_fates.empty(); }

    //! The receiver is gone with all that it held. Its successor starts at `first_kept`.
    void cut(std::uint64_t first_kept);
    void cut() { cut(d_counts.submitted); }
    //! The next message that a new receiver could take for the start of a byte stream.
    std::uint64_t next_start() const;

    //! Drops what has waited since then. A stream's bytes stay, since its receiver could not tell
    //! how many bits were missing.
    void expire(double queued_by);
    //! Nothing that could expire was queued before this.
    double earliest_queued() const { return d_earliest; }

    void drop(submission what, failure::cause why);
    //! Makes another's failures its own, and what that has counted since `before`.
    void take_over(delivery_sender& other, const sent_counts& before);

    //! While it is closed, submissions are dropped.
    void set_closed(bool closed) { d_closed = closed; }
    //! Closes, and fails all that is not delivered.
    void abandon();
    //! Opens for a run of its own, as when a flowgraph runs again.
    void begin_run();
    std::uint64_t run_start() const { return d_run_start; }

private:
    enum class fate : std::uint8_t { open, acknowledged, failed };

    struct entry {
        submission what;
        double since = 0;
        //! The messages that hold it. While more of it is to come, it has no last one.
        std::uint64_t first = failure::unnumbered, last = failure::unnumbered;
        bool failed = false;
    };

    bool unfinished() const { return d_packer && d_packer->bits_left() > 0; }
    std::uint64_t losses() const
    {
        return d_counts.failed + d_counts.packets_failed + d_counts.dropped;
    }
    std::deque<entry>::iterator first_waiting();
    entry& start_next();
    int feed_packets(const std::uint8_t* bytes, int count, std::size_t limit);
    void fail_spanning(std::uint64_t from, std::uint64_t to);
    void forget_settled();

    int d_k;
    std::size_t d_max_queue, d_overhead;
    bool d_takes_streams;
    std::shared_ptr<packet_cipher> d_cipher;
    segmenter d_segmenter;
    std::optional<packet_packer> d_packer;

    std::deque<entry> d_entries; //!< d_started in messages, then those that wait
    std::size_t d_started = 0, d_waiting_bytes = 0;
    double d_earliest = HUGE_VAL;
    std::deque<fate> d_fates; //!< of the latest messages, from the oldest that is not settled
    std::uint64_t d_progress = 0;

    bool d_streams = false, d_input_ended = false, d_closed = false;
    std::uint64_t d_run_start = 0, d_losses_before_run = 0;
    std::vector<failure> d_failures;
    sent_counts d_counts;
};

} // namespace gr::harq
