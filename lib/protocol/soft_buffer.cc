// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/soft_buffer.h"

#include <algorithm>
#include <cmath>

namespace gr::harq {

void soft_buffer::clear()
{
    std::fill(d_llr.begin(), d_llr.end(), 0);
    d_informative = d_furthest = 0;
}

int soft_buffer::add(span part, const float* llr)
{
    const std::uint32_t* positions = d_scheme->order().data() + part.offset;
    int invalid = 0;
    int informative = 0;
    for (int i = 0; i < part.length; ++i) {
        if (!std::isfinite(llr[i])) {
            ++invalid;
            continue;
        }
        double& sum = d_llr[positions[i]];
        informative += static_cast<int>(sum == 0) & static_cast<int>(llr[i] != 0);
        sum += llr[i];
    }
    d_informative += informative;
    d_furthest = std::max(d_furthest, part.offset + part.length);
    return invalid;
}

} // namespace gr::harq
