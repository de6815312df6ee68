// SPDX-License-Identifier: GPL-3.0-or-later
#include "squelch.h"

#include <cmath>
#include <numeric>

namespace gr::harq::phy {
namespace {

// In blocks.
constexpr double proof = 2048, slow_memory = 512;
constexpr std::size_t hold = 48;

// The weakest burst that can be read raises the recent mean by six standard deviations.
constexpr double deviations = 3;
// The level has to be proved again once it has moved by this share.
constexpr double most_change = 0.025;

// Sums of two neighbours nearly match the pulse. Without their mean, which is the DC.
float energy_of(const sample* samples)
{
    std::array<sample, 4> sums{};
    std::array<float, 4> powers{};
    for (std::size_t first = 0; first < squelch::block; first += sums.size()) {
        for (std::size_t i = 0; i < sums.size(); ++i) {
            const sample both = samples[first + i] + samples[first + i + 1] - 2.0F * samples[0];
            sums[i] += both;
            powers[i] += power_of(both);
        }
    }
    return std::accumulate(powers.begin(), powers.end(), 0.0F) -
           power_of(std::accumulate(sums.begin(), sums.end(), sample())) / squelch::block;
}

} // namespace

void squelch::add(const sample* samples)
{
    const float energy = d_recent[d_blocks++ % recent_blocks] = energy_of(samples);
    if (closed()) {
        d_count = d_sum = d_squares = 0;
    } else {
        learn(energy);
    }
    if (!d_floor) {
        return;
    }
    d_slow += (energy - d_slow) / slow_memory;
    const double recent = std::reduce(d_recent.begin(), d_recent.end()) / recent_blocks;
    d_hold = recent < d_floor->alarm ? d_hold - std::min<std::size_t>(d_hold, 1) : hold;
    if (!(std::abs(d_slow - d_floor->level) < most_change * d_floor->level)) {
        d_floor.reset();
    }
}

void squelch::learn(double energy)
{
    d_sum += energy;
    d_squares += energy * energy;
    if (++d_count < proof) {
        return;
    }
    const double level = d_sum / d_count;
    const double variance = d_squares / d_count - level * level;
    // Narrow signals, impulses and fading each spread the energy otherwise than white noise does.
    const double whiteness = variance / (1.5 / block * level * level);
    d_floor.reset();
    if (whiteness > 0.8 && whiteness < 1.3) {
        d_floor = { level, level + deviations * std::sqrt(variance / recent_blocks) };
        d_slow = level;
    }
    d_count = d_sum = d_squares = 0;
}

} // namespace gr::harq::phy
