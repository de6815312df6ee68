// SPDX-License-Identifier: GPL-3.0-or-later
// The link's blocks with all their options, and the block that takes their turns. Not public.
#pragma once

#include "radio/link/channel_access.h"
#include "radio/link/receiving_end.h"
#include "radio/link/sending_end.h"
#include <gnuradio/harq/link_receiver.h>
#include <gnuradio/harq/link_sender.h>

namespace gr::harq {

//! A PDU that has waited for `max_queue_delay` seconds is handed back; 0 is no limit.
link_sender::sptr make_link_sender(const scheme& shared,
                                   const link::sending_options& options,
                                   int max_queue,
                                   double max_queue_delay);
//! If it `adapts_effort` and knows the symbol rate, it spends less effort whenever it falls behind.
link_receiver::sptr make_link_receiver(const scheme& shared,
                                       const link::receiving_options& options,
                                       bool adapts_effort = true);

//! A sending end that says when it has news for whoever takes its turns.
class waking_sender : public link::turn_sender
{
public:
    virtual void on_news(const std::function<void()>& /*wake*/) {}
    //! What the other end's sender has told the receiver on this node.
    virtual void overhear(link::frame_kind /*kind*/) {}
};

/*!
 * Runs a channel_access between a node's modem and its ends: a demodulator's `air` in, and
 * `to_air` out. It calls the ends directly. Their own ports are connected to `from_link` and
 * `to_link` only so that the scheduler runs and ends them together.
 */
class turn_taker : public gr::block
{
public:
    //! Either end may be null.
    static std::shared_ptr<turn_taker> make(std::shared_ptr<waking_sender> sender,
                                            std::shared_ptr<link::turn_receiver> receiver,
                                            double sample_rate,
                                            bool is_station);

protected:
    using block::block;
};

} // namespace gr::harq
