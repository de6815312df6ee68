// SPDX-License-Identifier: GPL-3.0-or-later
// Readies a burst's samples for the equaliser: pulse blanking, and cancelling DC and tones.
#pragma once

#include "tone_canceller.h"

namespace gr::harq::phy {

class burst_cleaner
{
public:
    burst_cleaner();

    //! Writes the samples at about unit power, with zeros where they were overloaded. Returns
    //! those places.
    std::vector<std::size_t> clean(const sample* samples, std::size_t count, sample* out);

private:
    tone_canceller d_tones;
};

} // namespace gr::harq::phy
