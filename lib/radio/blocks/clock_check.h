// SPDX-License-Identifier: GPL-3.0-or-later
// Finds lost samples by the host's clock, with a minimum filter on their delay.
//
// Buffers and scheduling only ever add delay, so the least in a stretch of time is steady while
// nothing is lost. It rises by the duration of whatever is. Time is an argument.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>

namespace gr::harq::front_end {

class clock_check
{
public:
    explicit clock_check(double sample_rate) : d_rate(sample_rate) {}

    void arrived(std::uint64_t count, double now)
    {
        d_samples += count;
        d_least = std::min(d_least, now - static_cast<double>(d_samples) / d_rate);
        d_opened = std::min(d_opened, now);
        if (now < d_opened + stretch) {
            return;
        }
        d_usual = std::min(d_least, d_usual + drift * (now - d_opened));
        // A host that has only been busy catches up, so one late stretch counts for nothing.
        const double excess = d_least - d_usual;
        d_missing = std::min(excess, d_last_excess);
        d_last_excess = excess;
        d_least = unknown;
        d_opened = now;
    }

    //! In seconds. 0 while it is within the host's jitter.
    double missing() const { return d_missing > jitter ? d_missing : 0; }

private:
    static constexpr double stretch = 0.5, jitter = 0.02; // seconds
    static constexpr double drift = 300e-6;               // of a radio's clock from the host's
    static constexpr double unknown = std::numeric_limits<double>::max();

    double d_rate;
    std::uint64_t d_samples = 0;
    double d_opened = unknown, d_least = unknown, d_usual = unknown;
    double d_last_excess = 0, d_missing = 0;
};

} // namespace gr::harq::front_end
