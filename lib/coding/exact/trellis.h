// SPDX-License-Identifier: GPL-3.0-or-later
// The forward-backward (sum-product) and Viterbi (max-product) recursions, and Raghavan and Baum's
// reliability-output Viterbi algorithm (ROVA).
#pragma once

#include "coding/cut.h"
#include "coding/exact/kernels.h"
#include "coding/in_place.h"
#include "coding/simd/aligned_array.h"
#include <gnuradio/harq/code.h>

#include <array>

namespace gr::harq {

//! How passes are kept within the range of their number type.
enum class scaling : std::uint8_t {
    if_needed, //!< by a survey, unless the sizes of the LLRs promise room enough
    survey,
};

//! The decisions of one message's ROVA pass. A copy, unlike the trellis, can stay in registers.
struct survivors {
    const std::uint8_t* decisions;
    const std::uint8_t* phases;
    std::ptrdiff_t step_bytes;
    int shift; //!< log2 of the decisions in a byte
    int memory;

    //! The shift register on the best path into a state, at the step that arrives there.
    unsigned into(unsigned state, int step) const
    {
        const unsigned index = rotated(state, phases[step + 1], memory);
        const unsigned byte = decisions[step * step_bytes + (index >> shift)];
        const unsigned flipped = byte >> (index & ((1U << shift) - 1));
        return (state << 1) | (((state >> (memory - 1)) ^ flipped) & 1);
    }
};

/*!
 * A code's trellis, weighted by LLRs, and the passes over it.
 *
 * It serves width() messages at once. A column of values is [index][message]. At the start a
 * state's index is the state itself, and at the end it is end_index().
 */
template <typename T>
class trellis
{
public:
    using wide = typename precision<T>::wide;

    explicit trellis(const code& mother, lanes_hold held = lanes_hold::states);

    int states() const { return 1 << d_view.memory; }
    int steps() const { return d_view.steps; }
    int width() const { return d_width; }
    unsigned end_index(unsigned state) const { return rotated(state, d_end_phase, d_view.memory); }

    //! Weighs the branches by width() rows of LLRs. Every other call is about these.
    void load(const double* const* llr, scaling wanted);
    //! Instead: gives every lane the weights that a trellis of one message has.
    void load_from(const trellis& one);
    bool surveyed() const { return d_surveyed; }
    //! Do the results hold for this message of several? Not if most of the others needed another
    //! scaling, or if an LLR was beyond single precision, or no number.
    bool serves(int message) const;

    //! What a pass from one state starts with. All likelihoods below are multiplied by it.
    T lift() const { return d_lift; }
    //! The most that underflow can have changed the results of all start states together.
    wide leak(int message = 0) const { return d_leak[message]; }
    //! The most that rounding can have changed a result, as a fraction of it.
    double rounding() const { return d_rounding; }

    /*!
     * What leaves each state for the middle, and what arrives at it from there. Their product
     * bounds its codewords: those are the pairs that agree on the middle state.
     * Returns the half-passes that it took.
     */
    int sweep_halves(merge how, aligned_array<T>& leaving, aligned_array<T>& arriving);

    //! A whole pass, from states in `from` to those in `to`. Underflow rounds up.
    void sweep(direction way, merge how, subcube from, subcube to, aligned_array<T>& values);

    //! The sum of one message's codewords through a start state.
    T sum_through(unsigned state);
    //! The same for each message.
    void sum_through(const int* states, T* sums);

    //! For each message: the likeliest codeword through a start state, and the sum of the others.
    void rova(const int* states, T* best, T* rest);

    summary<T> summarise(const T* bounds, int count) const
    {
        return d_kernels.summarise(bounds, count);
    }

    //! Saves the last rova() for kept() and trace_back().
    void keep_decisions() { d_decisions.swap(d_kept); }

    survivors kept() const
    {
        return {
            d_kept.data(), d_phases.data(), d_decision_bytes, d_decision_shift, d_view.memory
        };
    }

    //! Writes the first `count` inputs of each message's kept path, one message after another.
    void trace_back(const int* states, int count, std::uint8_t* bits) const;

private:
    //! The weights that one phase needs, and where its branches find them.
    struct phase_tables {
        phase_tables(const code& mother, int lanes, int lane_bits);

        int classes = 0;
        std::vector<std::uint16_t> offsets;
        std::vector<std::uint16_t> flips;
        std::vector<std::uint8_t> class_labels;
        std::vector<std::uint8_t> first_labels; //!< [phase][lane]
    };

    subcube at_end(subcube states) const
    {
        return { end_index(states.mask), end_index(states.bits) };
    }
    void fill(aligned_array<T>& values, const T* of_each_message) const;
    bool needs_survey(int message) const;
    void survey();
    void survey(int first, int last, T floor);

    kernel_set<T> d_kernels;
    int d_width;
    int d_end_phase;
    double d_rounding;
    phase_tables d_tables;
    std::vector<std::uint8_t> d_phases; //!< [step]
    aligned_array<std::int32_t> d_lane_labels;
    aligned_array<T> d_lane_signs;
    aligned_array<T> d_weights;
    aligned_array<T> d_scratch;
    int d_to_rests;
    aligned_array<T> d_bests; //!< and the rests, d_to_rests further on
    aligned_array<T> d_surveyed_end;
    aligned_array<T> d_peaks;
    aligned_array<T> d_middle; //!< what the second half starts with
    int d_decision_shift;      //!< log2 of the decisions in a byte
    std::ptrdiff_t d_decision_bytes;
    std::vector<std::uint8_t> d_decisions;
    std::vector<std::uint8_t> d_kept;
    std::vector<std::uint16_t> d_sources; //!< [phase][class]: where load_from() finds a weight
    trellis_view<T> d_view;
    llr_sizes<T> d_sizes{};
    bool d_surveyed = false;
    T d_lift{};
    std::array<wide, max_lanes> d_leak{};
};

} // namespace gr::harq
