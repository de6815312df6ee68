// SPDX-License-Identifier: GPL-3.0-or-later
// The Viterbi algorithm with path metrics in double precision.
#pragma once

#include "coding/direction.h"
#include "coding/list/viterbi_pass.h"

#include <limits>

namespace gr::harq {

//! As rounded_metrics, but with the LLRs as they are, and about ten times slower.
class double_metrics
{
public:
    using pass_type = viterbi_pass<double>;
    using cost = double;
    static constexpr cost unreachable = std::numeric_limits<double>::infinity();
    static constexpr cost dearest = std::numeric_limits<double>::max();

    explicit double_metrics(const code& mother);

    const harq::code& code() const { return d_code; }

    void load(const double* llr);
    int cut() const { return d_cut; }
    static double scale() { return 1; }
    static double excess(const double* /*llr*/) { return 0; }

    cost branch_cost(int step, unsigned label) const
    {
        return d_tables[(step << d_code.outputs()) + label];
    }
    void sweep(direction way, int first, int count, pass_type& kept) const;

private:
    harq::code d_code;
    std::vector<std::uint8_t> d_forward_labels;
    std::vector<std::uint8_t> d_backward_labels;
    std::vector<double> d_tables; //!< [step][label]
    std::vector<double> d_strength;
    int d_cut = 0;
};

} // namespace gr::harq
