// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/word_decoder.h"
#include "coding/llr_limits.h"

#include <array>

namespace gr::harq {
namespace {

constexpr decode_request word_alone{ 0, 0, true, 0 };

} // namespace

word_decoder::word_decoder(const code& mother, algorithm method)
    : d_k(mother.k()), d_length(mother.length()),
      d_together(decodes_in_lanes(mother, method, word_alone) ? batch_decoder::full : 1),
      d_exact(mother, method), d_scaled(d_together * d_length)
{
    if (method == algorithm::bounded && certain_word::suits(mother)) {
        d_rounded.emplace(mother);
    }
}

void word_decoder::decode(const double* llr, int count, std::uint8_t* bits)
{
    const auto decode_exactly = [&](int first, int size) {
        std::array<const double*, batch_decoder::full> rows{};
        std::array<decode_result, batch_decoder::full> found;
        for (int i = 0; i < size; ++i) {
            rows[i] = &d_scaled[i * d_length];
            rescale_llrs(llr + (first + i) * d_length, d_length, &d_scaled[i * d_length]);
        }
        d_exact.decode(rows.data(), size, word_alone, found.data(), bits + first * d_k);
    };
    if (!d_rounded) {
        decode_exactly(0, count);
        return;
    }
    for (int i = 0; i < count; ++i) {
        if (!d_rounded->find(llr + i * d_length, bits + i * d_k)) {
            decode_exactly(i, 1);
        }
    }
}

} // namespace gr::harq
