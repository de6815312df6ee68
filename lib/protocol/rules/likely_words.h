// SPDX-License-Identifier: GPL-3.0-or-later
// A quick look at the posterior, from a short list. It steers the feedback, and accepts nothing.
#pragma once

#include "coding/exact/numbers.h"
#include "protocol/soft_buffer.h"
#include "protocol/workspace.h"

namespace gr::harq {

//! Over that of a word that agrees with every LLR.
inline log_number likelihood_of(const code& mother,
                                const std::uint8_t* bits,
                                const soft_buffer& soft,
                                workspace& work)
{
    mother.encode(bits, work.codeword.data());
    double cost = 0;
    for (int i = 0; i < mother.length(); ++i) {
        cost += std::clamp(soft.values()[i] * (1 - 2 * work.codeword[i]), 0.0, decoder::max_llr);
    }
    return log_number::exp(-cost);
}

/*!
 * Calls visit(bits, likelihood) for a few of the likeliest words, and so many `more`. Returns a
 * guess at the likelihood of all the others.
 */
template <typename Visit>
log_number visit_likely_words(
    const code& mother, const soft_buffer& soft, workspace& work, int more, Visit visit)
{
    // With fewer, the list misses rivals. On a short circle, more of them cross the cut.
    const int start_states = 16 * std::clamp(12 * mother.memory() / mother.k(), 1, 4);
    const int most = 8 + more;
    auto& list = work.lister();
    const std::vector<std::uint64_t> no_columns(mother.k());
    list.open(soft.values(), no_columns.data(), start_states);
    for (int rank = 1;; ++rank) {
        list.word(work.bits.data());
        const log_number likelihood = likelihood_of(mother, work.bits.data(), soft, work);
        visit(work.bits.data(), likelihood);
        if (rank == most) {
            // Likelihoods fall about as the square of their rank.
            return likelihood * log_number(rank);
        }
        if (!list.next(HUGE_VAL)) {
            return {};
        }
    }
}

//! A short list cannot show long odds, so the information that is still lacking stands in for them.
inline double nats_to_even_odds(double log_odds, double unheld)
{
    return log_odds > 0 ? std::max(log_odds, unheld) : log_odds;
}

} // namespace gr::harq
