// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/list_kernel.h"
#include "coding/trellis.h"

namespace gr::harq {

//! A code's trellis with rounded soft values as its costs, and Viterbi passes over it.
class list_trellis
{
public:
    struct start {
        int cost;
        unsigned state;
    };

    explicit list_trellis(const code& mother);

    const harq::code& code() const { return d_code; }

    //! Takes finite soft values in mother order. Steps count from cut() afterwards.
    void load(const double* llr);
    int cut() const { return d_cut; }
    //! The cost that stands for one nat.
    double scale() const { return d_scale; }

    //! A row of costs for the start, and one for each step.
    std::size_t pass_size() const { return (d_code.steps() + std::size_t{ 1 }) * d_code.states(); }

    //! The least cost from a start state to every state at every step.
    void pass(unsigned state, path_cost* rows) const;

    /*!
     * The `count` start states with the least costs over `reach` steps on either side of the cut,
     * best first. Half the steps make each cost a lower bound on the words through that state.
     */
    void rank_starts(int reach, int count, path_cost* scratch, std::vector<start>& ranked);

    int branch_cost(int step, unsigned shift_register) const
    {
        const cost_table* table = &d_tables[step * d_groups];
        unsigned label = d_code.label(shift_register);
        int cost = table->of[label % 8];
        for (int g = 1; g < d_groups; ++g) {
            label /= 8;
            cost += table[g].of[label % 8];
        }
        return cost;
    }

private:
    void round(const double* llr);
    void sweep(direction way, int first, int count, path_cost* rows) const;

    harq::code d_code;
    int d_groups;
    cost_kernel d_kernel;
    //! A backward pass is a forward pass of the mirrored code, with its states bit-reversed.
    aligned_array<std::uint16_t> d_forward_lookups;
    aligned_array<std::uint16_t> d_backward_lookups;
    std::vector<std::uint16_t> d_mirrored;
    std::vector<float> d_sizes;
    std::vector<std::int16_t> d_rounded;
    std::vector<cost_table> d_tables;
    std::vector<double> d_strength;
    std::vector<path_cost> d_arrivals;
    int d_cut = 0;
    double d_scale = 1;
};

} // namespace gr::harq
