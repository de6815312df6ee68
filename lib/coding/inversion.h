// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/harq/code.h>

#include <type_traits>

namespace gr::harq {

/*!
 * Turns bits or LLRs of the linear code into those of the code with inverted outputs, or back.
 * Every trellis is linear, so this is done at the edge.
 *
 * \param inverted  bit j is set if generator j's output is inverted
 * \param positions the mother position of each value; null for whole codewords in mother order
 */
template <typename Value>
void flip_inverted(const code& mother,
                   std::uint32_t inverted,
                   Value* values,
                   std::size_t count,
                   const std::uint32_t* positions = nullptr)
{
    for (std::size_t i = 0; inverted != 0 && i < count; ++i) {
        const std::size_t position = positions != nullptr ? positions[i] : i;
        if (((inverted >> (position % mother.outputs())) & 1) == 0) {
            continue;
        }
        if constexpr (std::is_floating_point_v<Value>) {
            values[i] = -values[i];
        } else {
            values[i] ^= 1;
        }
    }
}

} // namespace gr::harq
