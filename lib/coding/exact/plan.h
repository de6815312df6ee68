// SPDX-License-Identifier: GPL-3.0-or-later
// Which exact decoder runs when. docs/decoder.md has the same choices as a table.
#pragma once

#include <gnuradio/harq/decoder.h>

namespace gr::harq {

//! A terminated code has one start state, so its exhaustive search is one ROVA pass.
inline algorithm method_for(const code& mother, algorithm wanted)
{
    return mother.tail_biting() ? wanted : algorithm::tb_rova;
}

//! Is the circle cut where the LLRs are strongest, and not at step 0? That about halves a long
//! search, which a small code needs only for a probability.
inline bool moves_cut(const code& mother, algorithm method, const decode_request& request)
{
    return method == algorithm::bounded && mother.memory() >= (request.tolerance > 0 ? 5 : 7);
}

//! Is a batch, with one message in each SIMD lane, faster than its messages one by one?
inline bool decodes_in_lanes(const code& mother, algorithm wanted, const decode_request& request)
{
    // Beyond these sizes a batch outgrows the caches, and one message fills the lanes well. A
    // larger tail-biting code is also cut open at a different step for each message.
    constexpr int most_weights = 8192;
    const int most_memory = mother.tail_biting() ? 6 : 8;
    if (mother.steps() << mother.outputs() > most_weights || mother.memory() > most_memory) {
        return false;
    }
    // A tail-biting code's probability takes many more passes than its decision.
    return (!mother.tail_biting() || (wanted == algorithm::bounded && request.tolerance == 0)) &&
           (request.max_passes == 0 || request.max_passes >= 3);
}

//! May a tail-biting code's probability be summed with one start state in each SIMD lane?
inline bool sums_in_lanes(const code& mother)
{
    return mother.tail_biting() && mother.memory() >= 5 && mother.k() >= mother.memory() &&
           decodes_in_lanes(mother, algorithm::bounded, {});
}

//! A shortlist lasts a few symbols, so it repays its making only when attempts come that often.
inline bool keeps_shortlist(const code& mother, int later_attempts, int later_symbols)
{
    return later_attempts > 0 && mother.memory() >= 6 && later_symbols <= 2 * later_attempts;
}

} // namespace gr::harq
