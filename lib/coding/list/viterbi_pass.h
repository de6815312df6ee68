// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/simd/aligned_array.h"
#include <gnuradio/harq/code.h>

namespace gr::harq {

//! All that a Viterbi pass finds: every path metric and every decision.
template <typename Metric>
class viterbi_pass
{
public:
    explicit viterbi_pass(const code& mother)
        : d_states(mother.states()), d_decision_bytes((d_states + 7) / 8), d_rows(size(mother)),
          d_decisions(mother.steps() * d_decision_bytes + 8)
    {
    }

    static std::size_t size(const code& mother)
    {
        return (mother.steps() + std::size_t{ 1 }) * mother.states();
    }

    //! Of each state before a step.
    Metric* costs(int step) const { return &d_rows[step * d_states]; }
    std::uint8_t* decisions() { return d_decisions.data(); }

    //! The shift register on the best path into a state, at the step that arrives there.
    unsigned survivor(int step, unsigned state) const
    {
        return 2 * state + ((d_decisions[step * d_decision_bytes + state / 8] >> (state % 8)) & 1);
    }

private:
    std::size_t d_states;
    std::size_t d_decision_bytes;
    aligned_array<Metric> d_rows;
    std::vector<std::uint8_t> d_decisions;
};

//! A backward pass is a forward pass of the mirrored code, with its states bit-reversed.
inline unsigned reversed(unsigned value, int bits)
{
    unsigned result = 0;
    for (int i = 0; i < bits; ++i, value >>= 1) {
        result = (result << 1) | (value & 1);
    }
    return result;
}

} // namespace gr::harq
