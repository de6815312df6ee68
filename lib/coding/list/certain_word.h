// SPDX-License-Identifier: GPL-3.0-or-later
// The Viterbi algorithm in 16 bits, with a proof that rounding has not changed its word.
#pragma once

#include "coding/list/list_trellis.h"

namespace gr::harq {

class certain_word
{
public:
    //! Longer words mostly have some near tie, and larger codes too many likely start states. Small
    //! terminated codes are as fast with a message in each lane.
    static bool suits(const code& mother)
    {
        return mother.length() <= 1024 && mother.memory() <= 8 &&
               (mother.tail_biting() || mother.memory() >= 6);
    }

    explicit certain_word(const code& mother);

    //! Writes the maximum-likelihood word for LLRs of any scale. False if it cannot prove one.
    bool find(const double* llr, std::uint8_t* bits);

private:
    list_trellis<std::int16_t> d_trellis;
    std::vector<std::uint16_t> d_start_states;
    list_trellis<std::int16_t>::margins d_best, d_latest;
    std::vector<std::uint8_t> d_word;
    std::vector<std::pair<int, unsigned>> d_rivals; //!< bound and start state
};

} // namespace gr::harq
