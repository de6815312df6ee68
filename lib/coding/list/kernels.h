// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::harq {

//! A path's distance from the hard decisions, in rounded LLRs. Sums saturate.
using path_cost = std::uint16_t;
constexpr path_cost unreachable = 0xffff;

//! The costs of the eight values that three generators' outputs can take at one step.
struct alignas(16) cost_table {
    static constexpr int generators = 3;
    path_cost of[1 << generators];
};

struct cost_sweep {
    int states;
    int groups; //!< cost tables a step
    /*!
     * Where each branch finds its cost in a table, as two byte indices: [input bit][dropped bit]
     * [group][the other bits of the shift register].
     */
    const std::uint16_t* lookups;
    const cost_table* tables;
    std::ptrdiff_t table_stride;
    int steps;
    //! Holds the costs of the states before the first step, and gets a row for each step.
    path_cost* rows;
    //! Gets a bit for each step and state, set where the survivor dropped a one. A step takes
    //! whole bytes, and the kernel may write eight more at the end.
    std::uint8_t* decisions;
};

//! Of LLRs' sizes, cut off at a limit.
struct size_summary {
    float sum;
    float peak;
    float clipped; //!< how many were
};

//! Arrays of floats are aligned, and padded with zeros to whole blocks. Every target gives the same
//! results.
struct list_kernels {
    static constexpr int block = 16;

    //! A Viterbi pass that keeps every cost.
    void (*sweep)(const cost_sweep& job);
    void (*narrow)(const double* llr, int count, float* values);
    size_summary (*summarise)(const float* values, int count, float limit);
    void (*round)(const float* values, int count, float limit, float scale, std::int16_t* rounded);
    void (*tabulate)(const std::int16_t* rounded, int steps, int outputs, cost_table* tables);
};

//! `symmetric`: all generators tap both ends of the register.
list_kernels choose_list_kernels(int states, int groups, bool symmetric);

} // namespace gr::harq
