// SPDX-License-Identifier: GPL-3.0-or-later
// The Viterbi algorithm with 16-bit saturating path metrics.
#pragma once

#include "coding/direction.h"
#include "coding/list/kernels.h"
#include "coding/list/viterbi_pass.h"
#include <gnuradio/harq/code.h>

namespace gr::harq {

//! Branch metrics from rounded LLRs, the largest of which are cut down.
class rounded_metrics
{
public:
    using pass_type = viterbi_pass<path_cost>;
    using cost = int;
    static constexpr cost unreachable = harq::unreachable;
    static constexpr cost dearest = unreachable - 1;

    explicit rounded_metrics(const code& mother);

    const harq::code& code() const { return d_code; }

    //! Takes finite LLRs in mother order. Steps count from cut() afterwards.
    void load(const double* llr);
    int cut() const { return d_cut; }
    //! The cost that stands for one nat.
    double scale() const { return d_scale; }

    //! The most that rounding has added to the cost of any word, given the same LLRs.
    double excess(const double* llr) const;

    cost branch_cost(int step, unsigned label) const
    {
        const cost_table* table = &d_tables[step * d_groups];
        cost sum = table->of[label % 8];
        for (int g = 1; g < d_groups; ++g) {
            label /= 8;
            sum += table[g].of[label % 8];
        }
        return sum;
    }

    //! Takes `count` steps from step `first`, beginning with kept.costs(0).
    void sweep(direction way, int first, int count, pass_type& kept) const;

private:
    void round(const double* llr);

    harq::code d_code;
    int d_groups;
    list_kernels d_kernels;
    aligned_array<std::uint16_t> d_forward_lookups;
    aligned_array<std::uint16_t> d_backward_lookups;
    int d_padded_length;
    aligned_array<float> d_values;
    std::vector<std::int16_t> d_rounded;
    std::vector<cost_table> d_tables;
    std::vector<double> d_strength;
    int d_cut = 0;
    double d_scale = 1;
};

} // namespace gr::harq
