// SPDX-License-Identifier: GPL-3.0-or-later
// A Kalman smoother for a complex gain that moves from one segment to the next.
#pragma once

#include <complex>
#include <vector>

namespace gr::harq::phy {

//! What one segment's known symbols say of the gain.
struct gain_reading {
    std::complex<double> value;
    double weight = 0; //!< the inverse of its variance; 0 for no reading
    double offset = 0; //!< when it holds, in segments from the segment's start
};

//! The variance that each segment adds to the gain and to its slope, and that of the first slope.
struct drift_model {
    double wander = 0, bend = 0, slope = 0;
};

struct gain_estimate {
    std::complex<double> value;
    double variance = 0;
};

//! Of a still, a jittering and a fading gain at many speeds, the one that predicts the readings
//! best.
drift_model likeliest_drift(const std::vector<gain_reading>& readings);

//! The gain at the start of each segment, and at the end of the last.
std::vector<gain_estimate> smooth(const std::vector<gain_reading>& readings, drift_model model);

} // namespace gr::harq::phy
