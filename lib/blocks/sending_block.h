// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::harq {

//! A controller or an encoder, as a channel behind it may find it. Any thread may call these.
class sending_block
{
public:
    virtual ~sending_block() = default;

    //! Asks for a `harq_round` tag on each increment. False if this block gives no code bits.
    virtual bool tag_rounds() = 0;
    //! The channel has failed. The scheduler would tell this block only once its buffer is full.
    virtual void stop_sending() {}
};

} // namespace gr::harq
