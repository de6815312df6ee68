// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/exact/batch_decoder.h"
#include "coding/list/certain_batch.h"
#include "coding/list/certain_word.h"

#include <optional>

namespace gr::harq {

//! Finds maximum-likelihood words without their probability, from LLRs of any scale. What the
//! 16-bit Viterbi algorithm cannot prove goes to the exact decoder.
class word_decoder
{
public:
    explicit word_decoder(const code& mother, algorithm method = algorithm::bounded);

    //! How many messages are best decoded in one call.
    int together() const { return d_together; }

    //! For up to together() rows. Throws std::invalid_argument for an LLR that is not finite.
    void decode(const double* llr, int count, std::uint8_t* bits);

private:
    static_assert(certain_batch::size == batch_decoder::full);
    using selection = std::bitset<certain_batch::size>;

    //! Says which rows' words it has proved.
    selection find_certain(const double* llr, int count, std::uint8_t* bits);

    std::ptrdiff_t d_k;
    std::ptrdiff_t d_length;
    int d_together;
    std::optional<certain_batch> d_rounded_batch;
    std::optional<certain_word> d_rounded;
    batch_decoder d_exact;
    std::vector<double> d_scaled;
    std::vector<std::uint8_t> d_words;
    int d_calls_without_proof = 0;
};

} // namespace gr::harq
