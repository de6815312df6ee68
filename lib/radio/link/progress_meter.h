// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>

namespace gr::harq::link {

//! How fast a count has risen lately: over a few seconds or, on a slow link, a few of its steps.
class progress_meter
{
public:
    void note(std::uint64_t count, double now)
    {
        if (!d_steps.empty() && count == d_steps.back().count) {
            return;
        }
        // A restart takes back what was acknowledged and not yet delivered.
        if (!d_steps.empty() && (count < d_steps.back().count || has_stalled(now))) {
            d_steps.erase(d_steps.begin(), d_steps.end() - (count < d_steps.back().count ? 0 : 1));
        }
        d_steps.push_back({ count, now });
        while (d_steps.size() > least_steps && d_steps[1].time < now - least_seconds) {
            d_steps.pop_front();
        }
    }

    //! Per second.
    double rate(double now) const
    {
        if (d_steps.size() < 2 || has_stalled(now)) {
            return 0;
        }
        const step &first = d_steps.front(), &last = d_steps.back();
        // A pause counts from where it is longer than the usual one.
        const double usual = (last.time - first.time) / static_cast<double>(d_steps.size() - 1);
        const double span = std::max(last.time, now - usual) - first.time;
        return span > 0 ? static_cast<double>(last.count - first.count) / span : 0;
    }

private:
    static constexpr double least_seconds = 3;
    static constexpr std::size_t least_steps = 5;

    struct step {
        std::uint64_t count;
        double time;
    };

    bool has_stalled(double now) const
    {
        const double span = d_steps.back().time - d_steps.front().time;
        return d_steps.size() > 1 && now - d_steps.back().time > std::max(span, least_seconds);
    }

    std::deque<step> d_steps;
};

} // namespace gr::harq::link
