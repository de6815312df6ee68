// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that the commands put between a radio and the demodulator. They are not public.
#pragma once

#include "radio/phy/level_meter.h"

#include <gnuradio/sync_block.h>

namespace gr::harq {

//! Measures a radio's samples, and passes them on without their DC.
class receive_front : public gr::sync_block
{
public:
    static std::shared_ptr<receive_front> make();

    virtual front_end::levels levels() = 0;

protected:
    using sync_block::sync_block;
};

//! Adds white Gaussian noise. A new power holds from the next sample that it takes.
class noise_adder : public gr::sync_block
{
public:
    static std::shared_ptr<noise_adder> make();

    virtual void set_noise(double power, std::uint64_t seed) = 0;

protected:
    using sync_block::sync_block;
};

} // namespace gr::harq
