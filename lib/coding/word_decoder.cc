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
      d_exact(mother, method), d_scaled(d_together * d_length), d_words(d_together * d_k)
{
    if (method == algorithm::bounded && certain_batch::suits(mother) && d_together > 1) {
        d_rounded_batch.emplace(mother);
    }
    if (method == algorithm::bounded && certain_word::suits(mother)) {
        d_rounded.emplace(mother);
    }
}

auto word_decoder::find_certain(const double* llr, int count, std::uint8_t* bits) -> selection
{
    selection certain;
    if (d_calls_without_proof > 0) {
        --d_calls_without_proof;
        return certain;
    }
    if (d_rounded_batch && 2 * count > certain_batch::size) {
        certain = d_rounded_batch->find(llr, count, bits);
    } else if (d_rounded) {
        for (int i = 0; i < count; ++i) {
            certain[i] = d_rounded->find(llr + i * d_length, bits + i * d_k);
        }
    } else {
        return certain;
    }
    // Hard decisions and long noisy words tie so often that the whole batch is better off exact.
    d_calls_without_proof = count - certain.count() >= 6 ? 15 : 0;
    return certain;
}

void word_decoder::decode(const double* llr, int count, std::uint8_t* bits)
{
    const selection certain = find_certain(llr, count, bits);
    std::array<const double*, batch_decoder::full> rows{};
    std::array<std::uint8_t*, batch_decoder::full> places{};
    int left = 0;
    for (int i = 0; i < count; ++i, llr += d_length, bits += d_k) {
        if (!certain[i]) {
            rescale_llrs(llr, static_cast<int>(d_length), &d_scaled[left * d_length]);
            rows[left] = &d_scaled[left * d_length];
            places[left++] = bits;
        }
    }
    if (left > 0) {
        std::array<decode_result, batch_decoder::full> found;
        d_exact.decode(rows.data(), left, word_alone, found.data(), d_words.data());
    }
    for (int i = 0; i < left; ++i) {
        std::copy_n(&d_words[i * d_k], d_k, places[i]);
    }
}

} // namespace gr::harq
