// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <chrono>

namespace gr::harq {

//! Seconds between two messages on a `stats` port.
constexpr double report_interval = 0.25;

inline double seconds_now()
{
    const auto elapsed = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(elapsed).count();
}

} // namespace gr::harq
