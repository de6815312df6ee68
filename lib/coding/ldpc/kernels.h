// SPDX-License-Identifier: GPL-3.0-or-later
// The work on one row of a lifted graph. Values are log P(0)/P(1), as bytes.
#pragma once

#include "coding/ldpc/ldpc_code.h"

namespace gr::harq {

//! At this scale, the corrections of a box-plus fit a table of 16.
constexpr int steps_per_nat = 6;
//! Kernels take this many bytes at a time, or a fraction, and may run over by as many.
constexpr int ldpc_block = 128;

struct layer {
    int size; //!< the lifting size
    int degree;
    //! Each edge's posteriors, followed by the first ldpc_block of them again.
    std::array<const std::int8_t*, ldpc_code::max_degree> from;
    //! Where in those the row's first check reads.
    std::array<int, ldpc_code::max_degree> starts;
    //! Where the new posteriors go, in the order of the checks.
    std::array<std::int8_t*, ldpc_code::max_degree> to;
    //! The LLRs of the row's own parity bits.
    const std::int8_t* own;
    //! From the checks to each edge: `degree` blocks for each block of checks.
    std::int8_t* messages;
};

struct ldpc_kernels {
    //! Returns how many of the row's checks failed before it.
    int (*update)(const layer& row);
    //! Adds the messages to posteriors that lack them.
    void (*restore)(const layer& row);
    //! No check fails, and no bit is tied.
    bool (*holds)(const layer& row);
    //! Multiplies, rounds and limits. False if the results are all zero.
    bool (*quantise)(const double* llr, int count, float factor, std::int8_t* values);
};

ldpc_kernels choose_ldpc_kernels();

} // namespace gr::harq
