// SPDX-License-Identifier: GPL-3.0-or-later
// The Viterbi algorithm with 16-bit saturating path metrics.
#pragma once

#include "coding/direction.h"
#include "coding/list/kernels.h"
#include "coding/simd/aligned_array.h"
#include <gnuradio/harq/code.h>

namespace gr::harq {

//! All that a pass finds.
class viterbi_pass
{
public:
    explicit viterbi_pass(const code& mother)
        : d_states(mother.states()), d_decision_bytes((d_states + 7) / 8), d_rows(size(mother)),
          d_decisions(mother.steps() * d_decision_bytes + 8)
    {
    }

    static std::size_t size(const code& mother)
    {
        return (mother.steps() + std::size_t{ 1 }) * mother.states();
    }

    //! Of each state before a step.
    path_cost* costs(int step) const { return &d_rows[step * d_states]; }
    std::uint8_t* decisions() { return d_decisions.data(); }

    //! The shift register on the best path into a state, at the step that arrives there.
    unsigned survivor(int step, unsigned state) const
    {
        return 2 * state + ((d_decisions[step * d_decision_bytes + state / 8] >> (state % 8)) & 1);
    }

private:
    std::size_t d_states;
    std::size_t d_decision_bytes;
    aligned_array<path_cost> d_rows;
    std::vector<std::uint8_t> d_decisions;
};

//! A code's trellis with rounded LLRs as its costs, and Viterbi passes over it.
class rounded_trellis
{
public:
    struct start {
        int cost;
        unsigned state;
    };

    explicit rounded_trellis(const code& mother);

    const harq::code& code() const { return d_code; }

    //! Takes finite LLRs in mother order. Steps count from cut() afterwards.
    void load(const double* llr);
    int cut() const { return d_cut; }
    //! The cost that stands for one nat.
    double scale() const { return d_scale; }

    //! The least cost from a start state to every state at every step.
    void pass(unsigned state, viterbi_pass& kept) const;

    /*!
     * The `count` start states with the least costs over `reach` steps on either side of the cut,
     * best first. Half the steps make each cost a lower bound on the words through that state.
     */
    void rank_starts(int reach, int count, viterbi_pass& scratch, std::vector<start>& ranked);

    //! What a path pays for taking this branch and not the survivor. `unreachable` if it cannot.
    int price(const viterbi_pass& kept, int step, unsigned shift_register) const
    {
        const cost_table* table = &d_tables[step * d_groups];
        unsigned label = d_code.label(shift_register);
        int cost = kept.costs(step)[shift_register & (d_code.states() - 1)] + table->of[label % 8];
        for (int g = 1; g < d_groups; ++g) {
            label /= 8;
            cost += table[g].of[label % 8];
        }
        const int least = kept.costs(step + 1)[shift_register / 2];
        return cost < unreachable ? cost - least : unreachable;
    }

private:
    void round(const double* llr);
    void sweep(direction way, int first, int count, viterbi_pass& kept) const;

    harq::code d_code;
    int d_groups;
    list_kernels d_kernels;
    //! A backward pass is a forward pass of the mirrored code, with its states bit-reversed.
    aligned_array<std::uint16_t> d_forward_lookups;
    aligned_array<std::uint16_t> d_backward_lookups;
    std::vector<std::uint16_t> d_mirrored;
    int d_padded_length;
    aligned_array<float> d_values;
    std::vector<std::int16_t> d_rounded;
    std::vector<cost_table> d_tables;
    std::vector<double> d_strength;
    std::vector<path_cost> d_arrivals;
    int d_cut = 0;
    double d_scale = 1;
};

} // namespace gr::harq
