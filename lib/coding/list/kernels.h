// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/direction.h"

#include <cstddef>
#include <cstdint>
#include <limits>
#include <type_traits>

namespace gr::harq {

//! A path metric is the sum of the sizes of the LLRs that the path contradicts. Whole numbers
//! saturate, so they can understate a cost but never overstate it.
template <typename T>
struct metric_traits {
    using limits = std::numeric_limits<T>;
    static constexpr bool rounded = std::is_integral_v<T>;
    //! Holds the cost of a whole word.
    using cost = std::conditional_t<rounded, int, T>;

    static constexpr T zero = rounded ? limits::lowest() : 0;
    static constexpr T far = rounded ? limits::max() : limits::infinity();
    //! So many generators share a table of branch costs, which then fills 16 bytes.
    static constexpr int group = sizeof(T) == 1 ? 4 : 3;
    static constexpr int most_groups = (8 + group - 1) / group;
    //! The bytes of one label.
    static constexpr int label_size = rounded ? sizeof(T) : 1;
};

/*!
 * A Viterbi pass. It works in place, as the exact decoder's do: a step overwrites the oldest bit of
 * the state, and the place of that bit in the index is the step's phase.
 */
template <typename T>
struct cost_sweep {
    int memory;
    int outputs;
    int width; //!< of a column; a small code's states are repeated to fill it
    //! [phase][group][index]: of the branch that keeps the phase's bit, as indices of bytes.
    const std::uint8_t* labels;
    //! [group][generator][16]: the byte of a step's values that each byte of a table takes.
    const std::uint8_t* picks;
    //! [group][16]: turns a table into that of the branches that flip the bit.
    const std::uint8_t* flips;
    //! The first step's: for each output, the cost of a 0 and of a 1. 16 more bytes can be read.
    const T* values;
    direction way;
    int phase;
    int steps;
    T* costs; //!< a column, before and after
    //! Gets a column for each step: the cost of flipping the bit, less that of keeping it.
    T* margins;
    std::ptrdiff_t margin_stride;
};

struct size_summary {
    bool finite;
    float peak;  //!< cut off at the limit
    int clipped; //!< how many reach the limit
};

//! Arrays of floats are aligned, and padded with zeros to whole blocks. Every target gives the same
//! results.
template <typename T>
struct list_kernels {
    static constexpr int block = 16;

    int width;
    //! By the groups in use, less one. Returns what it took off every cost to keep them in range.
    int (*sweep[metric_traits<T>::most_groups])(const cost_sweep<T>& job);
    void (*narrow)(const double* llr, int count, float* values);
    size_summary (*summarise)(const float* values, int count, float limit);
    //! Writes two costs for each value.
    void (*round)(const float* values, int count, float limit, float scale, T* costs);
};

//! `symmetric`: all generators tap both ends of the register.
template <typename T>
list_kernels<T> choose_list_kernels(int states, bool symmetric);

} // namespace gr::harq
