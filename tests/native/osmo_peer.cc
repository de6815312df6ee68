// SPDX-License-Identifier: GPL-3.0-or-later
// libosmocore's Viterbi decoder, as a peer for the benchmarks.
extern "C" {
#include <osmocom/core/conv.h>
}

#include <cstdint>
#include <memory>

//! Tail-biting. LLRs run from 127, a sure 0, to -127, a sure 1.
extern "C" void peer_decode(const int* generators,
                            int count,
                            int memory,
                            bool /*tail_biting*/,
                            const std::int8_t* soft,
                            int rows,
                            int k,
                            std::uint8_t* bits)
{
    const int states = 1 << memory;
    const auto outputs = std::make_unique<std::uint8_t[][2]>(states);
    const auto next = std::make_unique<std::uint8_t[][2]>(states);
    // Its register holds the newest bit lowest, and its labels the first output highest.
    for (int shift_register = 0; shift_register < 2 * states; ++shift_register) {
        int label = 0;
        for (int j = 0; j < count; ++j) {
            int sum = 0;
            for (int age = 0; age <= memory; ++age) {
                sum ^= (shift_register >> age) & (generators[j] >> (memory - age)) & 1;
            }
            label = 2 * label + sum;
        }
        outputs[shift_register / 2][shift_register % 2] = static_cast<std::uint8_t>(label);
        next[shift_register / 2][shift_register % 2] =
            static_cast<std::uint8_t>(shift_register % states);
    }
    osmo_conv_code code{};
    code.N = count;
    code.K = memory + 1;
    code.len = k;
    code.term = CONV_TERM_TAIL_BITING;
    code.next_output = outputs.get();
    code.next_state = next.get();
    for (int row = 0; row < rows; ++row, soft += std::ptrdiff_t{ k } * count, bits += k) {
        osmo_conv_decode(&code, soft, bits);
    }
}
