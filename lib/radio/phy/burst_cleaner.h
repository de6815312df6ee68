// SPDX-License-Identifier: GPL-3.0-or-later
// Readies a burst's samples for the equaliser: pulse blanking, and cancelling DC and tones.
#pragma once

#include "tone_canceller.h"

namespace gr::harq::phy {

class burst_cleaner
{
public:
    burst_cleaner();

    //! Writes the samples at about unit power, with zeros where they were overloaded.
    void clean(const sample* samples, std::size_t count, sample* out);

private:
    tone_canceller d_tones;
};

} // namespace gr::harq::phy
