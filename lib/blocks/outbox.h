// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/wire.h"
#include "protocol/delivery_sender.h"

#include <gnuradio/block.h>

#include <condition_variable>
#include <mutex>

namespace gr::harq {

//! A sending block's `pdus` and `failed` ports, in front of its delivery_sender. The block's lock
//! guards both.
class outbox
{
public:
    //! Both must outlive it. If it `wraps_messages`, one that fails is an entry of a dictionary.
    outbox(gr::block& block, delivery_sender& outgoing, gr::logger_ptr log, bool wraps_messages);

    //! For check_topology(). It logs why not.
    bool accepts_streams(int count) const;

    //! Nothing for a malformed PDU, which is logged.
    std::optional<submission> read(const pmt::pmt_t& pdu);
    //! Once for each PDU: whether wait_for_room() has promised it a place.
    bool take_promise();
    //! Hands back what has failed, and wakes those who wait for room.
    void publish();

    //! Waits until one more PDU fits behind those that are on their way to the block, and keeps its
    //! place. Throws std::runtime_error once the link has closed. `waiting` counts the queue.
    bool wait_for_room(std::unique_lock<std::mutex>& lock,
                       double seconds,
                       const std::function<std::size_t()>& waiting);

    wire::fault_counter& malformed() { return d_malformed; }
    //! Adds the counts that all senders share.
    pmt::pmt_t describe(pmt::pmt_t counts) const;

private:
    pmt::pmt_t to_pmt(const failure& failed) const;

    gr::block& d_block;
    delivery_sender& d_outgoing;
    gr::logger_ptr d_log;
    bool d_wraps_messages;
    std::condition_variable d_room_made;
    std::size_t d_promised = 0;
    wire::fault_counter d_dropped, d_malformed;
};

} // namespace gr::harq
