// SPDX-License-Identifier: GPL-3.0-or-later
// Each axis of a constellation is Gray-labelled PAM.
#pragma once

#include <cmath>

namespace gr::harq {

constexpr unsigned gray(unsigned level) { return level ^ (level >> 1U); }

inline unsigned axis_bits(unsigned bits_per_symbol) { return (bits_per_symbol + 1) / 2; }

inline float amplitude(unsigned level, unsigned bits_per_symbol)
{
    const auto levels = static_cast<float>(1U << axis_bits(bits_per_symbol));
    const float unit = bits_per_symbol == 1 ? 1 : std::sqrt(1.5F / (levels * levels - 1));
    return (2 * static_cast<float>(level) + 1 - levels) * unit;
}

} // namespace gr::harq
