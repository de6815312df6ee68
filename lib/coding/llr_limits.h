// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/require.h"
#include <gnuradio/harq/decoder.h>

#include <algorithm>
#include <cmath>

namespace gr::harq {

//! The value within decoder::max_llr. Throws std::invalid_argument if it is not finite.
inline double limited_llr(double value, std::size_t index)
{
    require(std::isfinite(value),
            "LLR ",
            index,
            " is ",
            value,
            std::isinf(value) ? ": for a bit that is certain, give 1e6 or -1e6" : "");
    return std::clamp(value, -decoder::max_llr, decoder::max_llr);
}

//! Brings values of any scale to a mean size near 3, where the exact decoder is fastest and tells
//! words apart best. Marks of certainty do not count, unless there is nothing else.
inline void rescale_llrs(const double* values, int count, double* scaled)
{
    double sum = 0;
    double peak = 0;
    int ordinary = 0;
    for (int i = 0; i < count; ++i) {
        const double size = std::abs(values[i]);
        const bool counts = size > 0 && size < decoder::max_llr;
        sum += counts ? size : 0;
        ordinary += counts ? 1 : 0;
        peak = std::max(peak, size);
    }
    const double typical = ordinary > 0 ? sum / ordinary : peak;
    // A power of two rounds nothing.
    const double factor =
        std::isnormal(typical) ? std::ldexp(1.0, std::min(1 - std::ilogb(typical), 1000)) : 1;
    for (int i = 0; i < count; ++i) {
        const double product = values[i] * factor;
        scaled[i] = std::isfinite(values[i])
                        ? std::clamp(product, -decoder::max_llr, decoder::max_llr)
                        : values[i];
    }
}

//! The most that rounding so many LLRs to whole units can move the difference of two words' costs.
constexpr int rounding_slack(int length) { return length / 2 + 2; }

} // namespace gr::harq
