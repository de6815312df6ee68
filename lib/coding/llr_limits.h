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

} // namespace gr::harq
