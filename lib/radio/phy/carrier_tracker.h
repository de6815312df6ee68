// SPDX-License-Identifier: GPL-3.0-or-later
// Follows a carrier that drifts along a burst, as a satellite's does: the peak of the pilots'
// periodogram in short windows, each sought near the last, and a Kalman smoother over those.
#pragma once

#include "gain_tracker.h"

namespace gr::harq::phy {

//! About the degrees of freedom that the track has for each segment.
constexpr double carrier_leverage = 0.03;

//! Its phase at the start of each segment, and at the end of the last.
std::vector<double> track_carrier(const heard_burst& burst);

} // namespace gr::harq::phy
