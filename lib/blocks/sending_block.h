// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::harq {

//! A controller or an encoder, as a block behind it may find it. Any thread may call these.
class sending_block
{
public:
    virtual ~sending_block() = default;

    //! Asks for a `harq_round` tag on each increment. False if this block gives no code bits.
    virtual bool tag_rounds() = 0;
    //! A block behind it has failed. The scheduler would tell this block only once its buffer is
    //! full.
    virtual void stop_sending() {}
    //! Its bits go into a seeded channel, so it is part of a simulation that must be repeatable.
    virtual void join_simulation() {}
};

//! Those that feed the block's first input, directly or not. Nearest first.
std::vector<sending_block*> senders_upstream(const gr::block& block);

} // namespace gr::harq
