// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/numbers.h"

#include <cstddef>
#include <cstdint>

namespace gr::harq {

/*!
 * A trellis as the kernels see it. States 2j and 2j + 1 lead to j and j + states / 2, and a
 * block is one vector of such butterflies. The code is linear, so the labels of any block are
 * those of the first, XORed with a constant: its class. A step needs one vector of weights a class.
 */
template <typename T>
struct trellis_view {
    int states;
    int steps;
    int outputs;
    int classes;
    const std::uint8_t* class_labels; //!< [class]
    const std::int32_t* lane_labels;  //!< [class][lane]
    const T* lane_signs;              //!< [output][lane]: 1 where the first block sends a 1, else 0
    const std::uint32_t* branches;    //!< [block][2 * input + oldest bit]: offset into a step
    T* weights;                       //!< [step][class][lane]
    T* scratch;                       //!< max(4 * states, 2 * soft values), plus two vectors
};

//! The survey rescales this often, so nothing grows past 2^survey_period.
constexpr int survey_period = 8;

//! The passes for one number type, SIMD target and size of code. Ranges are [first, last).
template <typename T>
struct kernel_set {
    using view = trellis_view<T>;
    using sweep = void (*)(const view&, int first, int last, T* values);

    int lanes;
    //! Fills the weights: a branch's likelihood over the likeliest label's, at least tiny.
    void (*weigh)(const view&, const double* llr);
    //! A forward sum that adds `floor` to every state, and folds its rescaling into the weights.
    //! Returns the largest value at the end.
    T (*survey)(const view&, int first, int last, T floor, T* values);
    //! [backward][maximum instead of sum]. Underflow rounds up, so results are upper bounds.
    sweep sweeps[2][2];
    //! ROVA from a state back to itself. Decisions take a byte per eight lanes of each vector.
    void (*rova)(const view&, int state, std::uint8_t* decisions, T& best, T& rest);
};

//! `symmetric`: every generator has both end taps, so a butterfly has two weights, not four.
template <typename T>
kernel_set<T> choose_kernels(int states, bool symmetric);

} // namespace gr::harq
