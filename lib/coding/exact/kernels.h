// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/direction.h"
#include "coding/exact/numbers.h"

#include <cstddef>
#include <cstdint>

namespace gr::harq {

//! What a pass makes of the paths that meet in a state.
enum class merge : std::uint8_t { sum, maximum };

//! What the lanes of a vector hold: neighbouring states, or one state of as many messages.
enum class lanes_hold : std::uint8_t { states, messages };

//! The numbers whose bits under `mask` are those of `bits`. By default, all.
struct subcube {
    unsigned mask = 0;
    unsigned bits = 0;
};

/*!
 * A trellis as the kernels see it. Passes work in place: step t overwrites the oldest bit of the
 * state, which is bit t % memory of the index. That number is the step's phase.
 *
 * The code is linear, so the labels of any vector are those of the first, XORed with a constant:
 * its class. A step needs one vector of weights a class. Offsets are in bytes, and linear too.
 */
template <typename T>
struct trellis_view {
    int memory;
    int steps;
    int outputs;
    int lane_bits; //!< of the index; 0 if lanes hold messages
    int classes;
    unsigned end_outputs;         //!< those that tap both the newest and the oldest bit
    const std::uint16_t* offsets; //!< [phase][vector]: weights of the branches that keep the bit
    const std::uint16_t* flips;   //!< [phase][direction]: XOR for the branches that flip it
    const std::uint8_t* class_labels; //!< [phase][class]
    const std::int32_t* lane_labels;  //!< [phase][class][lane]
    const T* lane_signs;              //!< [phase][output][lane]: 1 where class 0 sends a 1, else 0
    T* weights;                       //!< [step][class][lane]
    T* scratch;                       //!< twice the LLRs, each rounded up to whole vectors
};

//! The most lanes that any target has.
constexpr int max_lanes = 16;

//! What the sizes of each message's LLRs say about the range that its passes need.
template <typename T>
struct llr_sizes {
    //! No pass multiplies its largest value by more than this.
    alignas(64) T growth[max_lanes];
    //! A little over -log of the sent word's likelihood, if the values are true. Not finite if
    //! one of them is not.
    alignas(64) T expected_cost[max_lanes];
    alignas(64) T strongest[max_lanes];
};

//! Steps [first, last). Values outside `entry` must be zero; those outside `exit` are left
//! undefined.
struct stretch {
    int first;
    int last;
    subcube entry = {};
    subcube exit = {};
};

//! Of some bounds: their total, rounded up, the largest, and the first place that holds it.
template <typename T>
struct summary {
    T total;
    T largest;
    int top;
};

//! The passes for one number type, SIMD target and kind of code.
template <typename T>
struct kernel_set {
    using view = trellis_view<T>;
    using sweep = void (*)(const view&, const stretch&, T floor, T* values);

    int lanes;
    //! Fills the weights: a branch's likelihood over the likeliest label's, at least tiny.
    //! The sizes are measured in single precision only.
    void (*weigh)(const view&, const double* const* llr, llr_sizes<T>& sizes);
    //! Writes the largest of each message's values to every lane of that message.
    void (*peak)(const view&, const T* values, T* peaks);
    //! Scales a step's weights so that values up to `peaks` count as at most 1.
    void (*rescale)(const view&, int step, const T* peaks);
    //! `count` is a power of two, and the values are aligned to that many or to a vector.
    summary<T> (*summarise)(const T* values, int count);
    //! [direction][merge]. Adds `floor` to every state at every step, or keeps it as their least.
    sweep sweeps[2][2];
    //! Decisions take a byte per eight lanes of each vector. A set bit says that the phase's
    //! flipped.
    void (*rova)(
        const view&, const stretch&, T* bests, std::ptrdiff_t to_rests, std::uint8_t* decisions);
};

//! `symmetric`: every generator has both end taps, so a butterfly has two weights, not four.
template <typename T>
kernel_set<T> choose_kernels(int states, bool symmetric, lanes_hold held);

} // namespace gr::harq
