// SPDX-License-Identifier: GPL-3.0-or-later
// gr-fec's Viterbi decoder with no scheduler around it, as a peer for the benchmarks.
#include <gnuradio/fec/cc_decoder.h>

#include <cstdint>

//! The code (133, 171). LLRs run from 0, a sure 0, to 255, a sure 1.
//! Its default end state of -1 would ignore what a tail says.
extern "C" void
peer_decode(std::uint8_t* soft, int rows, int length, int k, bool tail_biting, std::uint8_t* bits)
{
    const auto decoder = gr::fec::code::cc_decoder::make(
        k, 7, 2, { 109, 79 }, 0, tail_biting ? -1 : 0, tail_biting ? CC_TAILBITING : CC_TERMINATED);
    for (int row = 0; row < rows; ++row, soft += length, bits += k) {
        decoder->generic_work(soft, bits);
    }
}
