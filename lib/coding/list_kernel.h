// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::harq {

//! A path's distance from the hard decisions, in rounded soft values. Sums saturate.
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
};

using cost_kernel = void (*)(const cost_sweep&);

//! A Viterbi pass that keeps every cost. `symmetric`: all generators tap both ends.
cost_kernel choose_cost_kernel(int states, int groups, bool symmetric);

} // namespace gr::harq
