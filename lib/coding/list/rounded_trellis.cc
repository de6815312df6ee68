// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/list/rounded_trellis.h"
#include "coding/cut.h"

#include <algorithm>

namespace gr::harq {
namespace {

constexpr int block = list_kernels::block;

unsigned reversed(unsigned value, int bits)
{
    unsigned result = 0;
    for (int i = 0; i < bits; ++i, value >>= 1) {
        result = (result << 1) | (value & 1);
    }
    return result;
}

bool taps_both_ends(const code& mother)
{
    const unsigned all = (1U << mother.outputs()) - 1;
    return mother.label(1) == all && mother.label(mother.states()) == all;
}

} // namespace

rounded_trellis::rounded_trellis(const harq::code& mother)
    : d_code(mother), d_groups((mother.outputs() - 1) / cost_table::generators + 1),
      d_kernels(choose_list_kernels(mother.states(), d_groups, taps_both_ends(mother))),
      d_forward_lookups(2 * d_groups * mother.states()),
      d_backward_lookups(2 * d_groups * mother.states()), d_mirrored(mother.states()),
      d_padded_length((mother.length() + block - 1) / block * block), d_values(d_padded_length),
      d_rounded(d_padded_length), d_tables(mother.steps() * d_groups), d_arrivals(mother.states())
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
    for (int state = 0; state < mother.states(); ++state) {
        d_mirrored[state] = static_cast<std::uint16_t>(reversed(state, mother.memory()));
    }
}

void rounded_trellis::round(const double* llr)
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

void rounded_trellis::load(const double* llr)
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

void rounded_trellis::sweep(direction way, int first, int count, viterbi_pass& kept) const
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

void rounded_trellis::pass(unsigned state, viterbi_pass& kept) const
{
    std::fill_n(kept.costs(0), d_code.states(), unreachable);
    kept.costs(0)[state] = 0;
    sweep(direction::forward, 0, d_code.steps(), kept);
}

void rounded_trellis::rank_starts(int reach,
                                  int count,
                                  viterbi_pass& scratch,
                                  std::vector<start>& ranked)
{
    const int states = d_code.states();
    const int before = std::min(reach, d_code.steps() / 2);
    const int after = std::min(reach, d_code.steps() - before);
    std::fill_n(scratch.costs(0), states, 0);
    sweep(direction::forward, d_code.steps() - before, before, scratch);
    std::copy_n(scratch.costs(before), states, d_arrivals.begin());
    sweep(direction::backward, after - 1, after, scratch);
    const path_cost* departures = scratch.costs(after);

    ranked.clear();
    int admitted = 2 * unreachable + 1;
    for (int state = 0; state < states; ++state) {
        const int cost = d_arrivals[state] + departures[d_mirrored[state]];
        if (cost < admitted) {
            const auto worse = [cost](const start& other) { return other.cost > cost; };
            ranked.insert(std::find_if(ranked.begin(), ranked.end(), worse),
                          { cost, static_cast<unsigned>(state) });
            if (static_cast<int>(ranked.size()) >= count) {
                ranked.resize(count);
                admitted = ranked.back().cost;
            }
        }
    }
}

} // namespace gr::harq
