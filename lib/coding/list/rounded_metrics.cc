// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/list/rounded_metrics.h"
#include "coding/cut.h"

#include <algorithm>
#include <cmath>

namespace gr::harq {
namespace {

constexpr int block = list_kernels::block;

bool taps_both_ends(const code& mother)
{
    const unsigned all = (1U << mother.outputs()) - 1;
    return mother.label(1) == all && mother.label(mother.states()) == all;
}

} // namespace

rounded_metrics::rounded_metrics(const harq::code& mother)
    : d_code(mother), d_groups((mother.outputs() - 1) / cost_table::generators + 1),
      d_kernels(choose_list_kernels(mother.states(), d_groups, taps_both_ends(mother))),
      d_forward_lookups(2 * d_groups * mother.states()),
      d_backward_lookups(2 * d_groups * mother.states()),
      d_padded_length((mother.length() + block - 1) / block * block), d_values(d_padded_length),
      d_rounded(d_padded_length), d_tables(mother.steps() * d_groups)
{
    const int half = mother.states() / 2;
    for (int shift_register = 0; shift_register < 4 * half; ++shift_register) {
        const int branch = shift_register / mother.states() * 2 + shift_register % 2;
        const unsigned mirrored = reversed(shift_register, mother.memory() + 1);
        for (int g = 0; g < d_groups; ++g) {
            const auto bytes = [g](unsigned label) {
                return static_cast<std::uint16_t>((label >> (3 * g)) % 8 * 0x0202 + 0x0100);
            };
            const int at = (branch * d_groups + g) * half + shift_register / 2 % half;
            d_forward_lookups[at] = bytes(mother.label(shift_register));
            d_backward_lookups[at] = bytes(mother.label(mirrored));
        }
    }
}

void rounded_metrics::round(const double* llr)
{
    // The best word costs at most half of all the sizes, so this sum cannot saturate it.
    constexpr float whole = 2 * (unreachable - 256);
    constexpr float largest = 8000; // a branch adds up to eight
    d_kernels.narrow(llr, d_code.length(), d_values.data());

    // A few huge values must not take the resolution from the rest. But once there are enough
    // of them to fix a word, it is their differences that matter.
    float limit = 32;
    size_summary sizes = d_kernels.summarise(d_values.data(), d_padded_length, limit);
    while (sizes.clipped > 0.5F * d_code.k() && limit < 1e30F) {
        limit *= 4;
        sizes = d_kernels.summarise(d_values.data(), d_padded_length, limit);
    }
    const float scale = 1 / std::max({ sizes.sum / whole, sizes.peak / largest, 1e-35F });
    d_kernels.round(d_values.data(), d_padded_length, limit, scale, d_rounded.data());
    d_scale = scale;
}

void rounded_metrics::load(const double* llr)
{
    round(llr);
    d_kernels.tabulate(d_rounded.data(), d_code.steps(), d_code.outputs(), d_tables.data());
    if (!d_code.tail_biting()) {
        return;
    }
    const int strong = static_cast<int>(std::min<double>(12 * d_scale, unreachable)); // nats a step
    d_strength.resize(d_code.steps());
    const cost_table* table = d_tables.data();
    for (double& strength : d_strength) {
        int sum = 0;
        for (int g = 0; g < d_groups; ++g, ++table) {
            sum += table->of[0] + table->of[7];
        }
        strength = std::min(sum, strong);
    }
    d_cut = choose_cut(d_code, d_strength);
    std::rotate(d_tables.begin(), d_tables.begin() + d_cut * d_groups, d_tables.end());
}

void rounded_metrics::sweep(direction way, int first, int count, pass_type& kept) const
{
    const bool forward = way == direction::forward;
    if (count > 0) {
        d_kernels.sweep({ d_code.states(),
                          d_groups,
                          (forward ? d_forward_lookups : d_backward_lookups).data(),
                          &d_tables[first * d_groups],
                          forward ? d_groups : -d_groups,
                          count,
                          kept.costs(0),
                          kept.decisions() });
    }
}

double rounded_metrics::excess(const double* llr) const
{
    double sum = 0;
    for (int i = 0; i < d_code.length(); ++i) {
        sum += std::max(std::abs(d_rounded[i]) - d_scale * std::abs(llr[i]), 0.0);
    }
    return sum;
}

} // namespace gr::harq
