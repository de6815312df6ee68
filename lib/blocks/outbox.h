// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/clock.h"
#include "blocks/wire.h"
#include "protocol/packet_framing.h"
#include "protocol/segmenter.h"

#include <condition_variable>
#include <deque>
#include <limits>
#include <mutex>

namespace gr::harq {

//! What a sending block was given, from its arrival until its fate is known. It cuts bytes, PDUs
//! and packets into messages, numbered from 0, and hands back whatever fails.
class outbox
{
public:
    //! The `sequence` of a PDU that was dropped before it had one.
    static constexpr std::uint64_t no_sequence = std::numeric_limits<std::uint64_t>::max();

    //! Gets a packet as it came, or a message as a PDU with its `sequence`.
    using failure_handler = std::function<void(const pmt::pmt_t&)>;

    outbox(const scheme& shared,
           bool packets,
           int max_queue,
           gr::logger_ptr log,
           failure_handler hand_back);

    bool packets() const { return d_packer.has_value(); }
    //! For check_topology(). It logs why not.
    bool accepts_streams(int count) const;

    //! A packet whose metadata has `urgent` set to true goes ahead of the others that wait.
    void admit(const pmt::pmt_t& pdu);
    //! Hands back the PDUs that have waited for so many seconds, and are in no message yet. A
    //! stream's bytes stay, since its receiver could not tell how many bits were missing.
    void expire(double seconds);
    //! Takes bytes until `limit` messages wait, and says how many. `last` pads what is left over.
    int feed(const std::uint8_t* bytes, int count, bool last, std::size_t limit);

    /*!
     * Waits until one more PDU fits behind those that `posted` counts, and keeps its place.
     * Throws std::runtime_error once it is closed. `lock` guards this outbox.
     */
    bool wait_for_room(std::unique_lock<std::mutex>& lock,
                       double seconds,
                       const std::function<std::size_t()>& posted);
    //! While it is closed, PDUs are dropped.
    void set_closed(bool closed);

    bool has_message() const { return waiting() > 0 || unfinished(); }
    bool empty() const { return !has_message() && d_segmenter.empty(); }
    //! The next message's payload, valid until the next call. With packets it may be all padding.
    const std::uint8_t* take();
    std::uint64_t taken() const { return d_taken; }

    //! This message may not have arrived. Name each once, and before it is settled.
    void fail(std::uint64_t message);
    //! The messages from this one on go to a receiver that lacks those before.
    void cut_before(std::uint64_t message);
    //! Those before this message that have not failed have arrived.
    void settle_before(std::uint64_t message);
    //! Fails all that has not been taken.
    void abandon();

    std::uint64_t failed_messages() const { return d_failed_messages; }
    //! Rises with everything that is handed back.
    std::uint64_t losses() const
    {
        return d_failed_messages + d_failed_packets + d_dropped.total();
    }
    wire::fault_counter& malformed() { return d_malformed; }

    //! Adds the counts that all senders share.
    pmt::pmt_t describe(pmt::pmt_t counts, std::uint64_t acknowledged) const;

private:
    struct entry {
        pmt::pmt_t pdu; //!< null for bytes of the stream
        std::vector<std::uint8_t> bytes;
        //! The messages that hold it so far.
        std::uint64_t first = no_sequence, last = no_sequence;
        bool failed = false, urgent = false;
        double since = seconds_now();
    };

    std::size_t waiting() const { return d_entries.size() - d_started; }
    bool unfinished() const { return d_packer && d_packer->bits_left() > 0; }
    bool is_valid(const pmt::pmt_t& pdu);
    entry& start_next();
    void fail_spanning(std::uint64_t from, std::uint64_t to);
    void hand_back(const entry& which) const;

    int d_k;
    std::size_t d_payload_bytes, d_max_queue;
    gr::logger_ptr d_log;
    failure_handler d_hand_back;
    segmenter d_segmenter;
    std::optional<packet_packer> d_packer;

    std::deque<entry> d_entries; //!< d_started in messages, then those that wait
    std::size_t d_started = 0;
    std::uint64_t d_taken = 0;

    std::condition_variable d_room_made;
    std::size_t d_promised = 0;
    bool d_closed = false;

    std::uint64_t d_failed_messages = 0, d_failed_packets = 0, d_acknowledged_packets = 0;
    wire::fault_counter d_dropped, d_malformed;
};

} // namespace gr::harq
