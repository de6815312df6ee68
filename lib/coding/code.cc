// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/bits.h"
#include "coding/require.h"
#include <gnuradio/harq/code.h>

#include <numeric>

namespace gr::harq {

code::code(std::int64_t k, const std::vector<std::int64_t>& generators, harq::termination ending)
    : d_k(static_cast<int>(k)), d_termination(ending)
{
    require_range("k", k, 1, max_inputs);
    require_range("the number of generators",
                  static_cast<std::int64_t>(generators.size()),
                  min_generators,
                  max_generators);
    for (const std::int64_t generator : generators) {
        require(generator > 0, "a generator must be positive, not ", generator);
        d_memory = std::max(d_memory, bit_length(generator) - 1);
        d_generators.push_back(static_cast<std::uint32_t>(generator));
    }
    require_range("the memory of the generators", d_memory, min_memory, max_memory);

    d_labels.resize(std::size_t{ 2 } << d_memory);
    for (unsigned shift_register = 0; shift_register < d_labels.size(); ++shift_register) {
        for (int j = 0; j < outputs(); ++j) {
            d_labels[shift_register] |= __builtin_parity(shift_register & d_generators[j]) << j;
        }
    }

    std::vector<std::uint32_t> everything(length());
    std::iota(everything.begin(), everything.end(), 0);
    require(identifying_prefix(everything) != 0,
            "this code cannot tell its messages apart: with tail-biting and k = ",
            k,
            ", two messages share a codeword; change the generators or k, or terminate it");
}

void code::encode(const std::uint8_t* bits, std::uint8_t* word) const
{
    unsigned state = 0;
    if (tail_biting()) {
        // A message shorter than the memory wraps round more than once.
        for (int age = d_memory; age > 0; --age) {
            state = (state | unsigned{ bits[(d_k * d_memory - age) % d_k] } << d_memory) >> 1;
        }
    }
    const int n = outputs(), k = d_k, memory = d_memory;
    const std::uint8_t* labels = d_labels.data();
    for (int t = 0, left = length(); left > 0; ++t, left -= n, word += n) {
        const unsigned shift_register = state | (t < k ? unsigned{ bits[t] } << memory : 0);
        // A byte for each of the label's bits. The next step overwrites those that are spare.
        const std::uint64_t own = labels[shift_register] * 0x0101010101010101U & 0x8040201008040201;
        const std::uint64_t outputs = (own + 0x7f7f7f7f7f7f7f7f) >> 7 & 0x0101010101010101;
        if (left >= 8) {
            std::memcpy(word, &outputs, 8);
        } else {
            std::memcpy(word, &outputs, n);
        }
        state = shift_register >> 1;
    }
}

std::size_t code::identifying_prefix(const std::vector<std::uint32_t>& positions) const
{
    // Gaussian elimination over GF(2): pivots[b] is the row whose lowest message bit is b.
    using row = std::vector<std::uint64_t>;
    const int words = (d_k + 63) / 64;
    std::vector<row> pivots(d_k);
    int rank = 0;
    for (std::size_t count = 0; count < positions.size(); ++count) {
        const int step = static_cast<int>(positions[count]) / outputs();
        const std::uint32_t generator = d_generators[positions[count] % outputs()];
        row taps(words);
        for (int age = 0; age <= d_memory; ++age) {
            const int bit = tail_biting() ? (step - age + d_k * d_memory) % d_k : step - age;
            if (bit >= 0 && bit < d_k && ((generator >> (d_memory - age)) & 1) != 0) {
                taps[bit / 64] ^= std::uint64_t{ 1 } << (bit % 64);
            }
        }
        for (int word = 0; word < words;) {
            if (taps[word] == 0) {
                ++word;
                continue;
            }
            row& pivot = pivots[word * 64 + __builtin_ctzll(taps[word])];
            if (pivot.empty()) {
                pivot = taps;
                ++rank;
                break;
            }
            for (int i = word; i < words; ++i) {
                taps[i] ^= pivot[i];
            }
        }
        if (rank == d_k) {
            return count + 1;
        }
    }
    return 0;
}

} // namespace gr::harq
