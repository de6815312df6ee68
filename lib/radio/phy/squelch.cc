// SPDX-License-Identifier: GPL-3.0-or-later
#include "squelch.h"

#include <cmath>
#include <numeric>

namespace gr::harq::phy {
namespace {

constexpr double proof_blocks = 2048, slow_blocks = 512;
constexpr std::size_t hold_blocks = 48;

// The weakest burst that can be read raises the recent mean by six standard deviations.
constexpr double deviations = 3;
// The level has to be proved again once it has moved by this share.
constexpr double most_change = 0.025;

// Of the sums of two neighbours, which nearly match the pulse, and of the plain samples. Both are
// without the block's mean, which is the DC.
std::pair<float, float> energies_of(const sample* samples)
{
    std::array<sample, 4> sums{};
    std::array<float, 4> matched{}, plain{};
    for (std::size_t first = 0; first < squelch::block; first += sums.size()) {
        for (std::size_t i = 0; i < sums.size(); ++i) {
            const sample one = samples[first + i] - samples[0];
            sums[i] += one;
            plain[i] += power_of(one);
            matched[i] += power_of(one + samples[first + i + 1] - samples[0]);
        }
    }
    const auto total = [](const auto& parts) { return parts[0] + parts[1] + parts[2] + parts[3]; };
    const sample sum = total(sums);
    return { total(matched) -
                 power_of(2.0F * sum + samples[squelch::block] - samples[0]) / squelch::block,
             total(plain) - power_of(sum) / squelch::block };
}

} // namespace

void squelch::add(const sample* samples)
{
    const auto [energy, plain] = energies_of(samples);
    d_recent[d_blocks % recent_blocks] = energy;
    d_recent_plain[d_blocks++ % recent_blocks] = plain;
    if (closed()) {
        d_count = d_sum = d_squares = d_plain_sum = 0;
    } else {
        learn(energy, plain);
    }
    if (!d_floor) {
        return;
    }
    d_slow += (energy - d_slow) / slow_blocks;
    const double recent = std::reduce(d_recent.begin(), d_recent.end()) / recent_blocks;
    const double recent_plain =
        std::reduce(d_recent_plain.begin(), d_recent_plain.end()) / recent_blocks;
    const bool calm = recent < d_floor->alarm && recent < d_floor->ratio_alarm * recent_plain;
    d_hold = calm ? d_hold - std::min<std::size_t>(d_hold, 1) : hold_blocks;
    if (!(std::abs(d_slow - d_floor->level) < most_change * d_floor->level)) {
        d_floor.reset();
    }
}

void squelch::learn(double energy, double plain)
{
    d_plain_sum += plain;
    d_sum += energy;
    d_squares += energy * energy;
    if (++d_count < proof_blocks) {
        return;
    }
    const double level = d_sum / d_count;
    const double variance = d_squares / d_count - level * level;
    // Narrow signals, impulses and fading each spread the energy otherwise than white noise does.
    const double whiteness = variance / (1.5 / block * level * level);
    d_floor.reset();
    if (whiteness > 0.8 && whiteness < 1.3) {
        d_floor = { level,
                    level + deviations * std::sqrt(variance / recent_blocks),
                    d_sum / d_plain_sum + deviations * std::sqrt(2.0 / (recent_blocks * block)) };
        d_slow = level;
    }
    d_count = d_sum = d_squares = d_plain_sum = 0;
}

} // namespace gr::harq::phy
