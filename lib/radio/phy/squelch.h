// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_format.h"

#include <array>
#include <optional>

namespace gr::harq::phy {

/*!
 * An energy detector that spares the preamble search while only noise is heard.
 *
 * It closes only on a level that has proved to be white noise, by a whole search that found
 * nothing for longer than a burst lasts. A burst opens it by adding to that level or, where
 * a gain control hides that, by making neighbouring samples alike.
 */
class squelch
{
public:
    //! It takes so many samples at a time, and reads one more.
    static constexpr std::size_t block = 64;
    //! A weak burst may have begun so many samples before it opens.
    static constexpr std::size_t lateness = 6400;

    void add(const sample* samples);
    bool closed() const { return d_floor && d_hold == 0; }

    //! The search has found more than noise.
    void reset() { *this = {}; }

private:
    static constexpr std::size_t recent_blocks = 32;

    struct noise_floor {
        double level;
        // For the recent blocks: their mean, and its ratio to that of their plain energies.
        double alarm;
        double ratio_alarm;
    };

    void learn(double energy, double plain);

    std::array<float, recent_blocks> d_recent{}, d_recent_plain{};
    std::size_t d_blocks = 0;
    std::optional<noise_floor> d_floor;
    double d_slow = 0;
    std::size_t d_hold = 0;
    // Since it was last closed.
    double d_count = 0, d_sum = 0, d_squares = 0, d_plain_sum = 0;
};

} // namespace gr::harq::phy
