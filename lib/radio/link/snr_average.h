// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::harq::link {

//! An SNR over the latest bursts, since one measures it only to a few tenths of a decibel. It
//! follows a step at once or, if the bursts are short, at the second.
class snr_average
{
public:
    //! `memory` is in the units of add()'s weights.
    explicit snr_average(double memory) : d_memory(memory) {}

    void add(double snr_db, double weight)
    {
        constexpr double step_db = 4;
        if (!std::isfinite(snr_db)) {
            return;
        }
        const int side = std::abs(snr_db - d_db) < step_db ? 0 : snr_db > d_db ? 1 : -1;
        const bool step = side != 0 && (side == d_side || 8 * weight >= d_weight);
        const double earlier = step ? 0 : d_weight;
        d_side = side;
        d_weight = std::min(earlier + weight, std::max(d_memory, weight));
        d_db += (snr_db - d_db) * weight / d_weight;
    }

    bool known() const { return d_weight > 0; }
    double db() const { return d_db; }

private:
    double d_memory;
    double d_db = 0, d_weight = 0;
    int d_side = 0; // on which the latest lay, if it lay far off
};

} // namespace gr::harq::link
