// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simulation/channel.h"

#include <gnuradio/sync_block.h>

namespace gr::harq {

//! The per-symbol part of custom_channel: bits in, LLRs out, with one call for each round.
class round_channel_block : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<round_channel_block>;

    static sptr make(const round_channel& model, std::uint64_t seed);

    //! Throws, once, what has ended this block, if anything has.
    virtual void check() = 0;
};

} // namespace gr::harq
