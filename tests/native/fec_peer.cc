// SPDX-License-Identifier: GPL-3.0-or-later
// gr-fec's Viterbi decoder with no scheduler around it, as a peer for the benchmarks.
#include <gnuradio/fec/cc_decoder.h>

#include <cstdint>

//! The code (133, 171). LLRs run from 0, a sure 0, to 255, a sure 1.
//! An `end_state` of -1, gr-fec's default, traces back from the likeliest state instead of 0.
extern "C" void peer_decode(std::uint8_t* soft,
                            int rows,
                            int length,
                            int k,
                            bool tail_biting,
                            int end_state,
                            std::uint8_t* bits)
{
    const auto decoder = gr::fec::code::cc_decoder::make(
        k, 7, 2, { 109, 79 }, 0, end_state, tail_biting ? CC_TAILBITING : CC_TERMINATED);
    for (int row = 0; row < rows; ++row, soft += length, bits += k) {
        decoder->generic_work(soft, bits);
    }
}
