// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simulation/channel.h"

#include <gnuradio/block.h>

namespace gr::harq {

//! The per-symbol part of the Python channel blocks: bits in, LLRs out.
class channel_block : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_block>;

    static sptr make(const channel& model, std::uint64_t seed);

    virtual void set_model(const channel& model) = 0;
};

} // namespace gr::harq
