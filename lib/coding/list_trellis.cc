// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/list_trellis.h"
#include "coding/cut.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace gr::harq {
namespace {

constexpr int block = 16;

unsigned reversed(unsigned value, int bits)
{
    unsigned result = 0;
    for (int i = 0; i < bits; ++i) {
        result |= ((value >> i) & 1) << (bits - 1 - i);
    }
    return result;
}

bool taps_both_ends(const code& mother)
{
    const unsigned all = (1U << mother.outputs()) - 1;
    return mother.label(1) == all && mother.label(mother.states()) == all;
}

struct size_summary {
    float sum;
    float peak;
    float clipped;
};

//! Of the sizes cut off at `limit`. In blocks, so that it vectorises.
size_summary summarise(const std::vector<float>& values, float limit)
{
    std::array<float, block> sums{};
    std::array<float, block> peaks{};
    std::array<float, block> counts{};
    for (const float* at = values.data(); at != values.data() + values.size(); at += block) {
#pragma GCC unroll 1
        for (int i = 0; i < block; ++i) {
            const float size = std::abs(at[i]) < limit ? std::abs(at[i]) : limit;
            sums[i] += size;
            peaks[i] = peaks[i] > size ? peaks[i] : size;
            counts[i] += size == limit ? 1.0F : 0.0F;
        }
    }
    return { std::accumulate(sums.begin(), sums.end(), 0.0F),
             *std::max_element(peaks.begin(), peaks.end()),
             std::accumulate(counts.begin(), counts.end(), 0.0F) };
}

} // namespace

list_trellis::list_trellis(const harq::code& mother)
    : d_code(mother), d_groups((mother.outputs() - 1) / cost_table::generators + 1),
      d_kernel(choose_cost_kernel(mother.states(), d_groups, taps_both_ends(mother))),
      d_forward_lookups(2 * d_groups * mother.states()),
      d_backward_lookups(2 * d_groups * mother.states()), d_mirrored(mother.states()),
      d_sizes((mother.length() + block - 1) / block * block), d_rounded(d_sizes.size()),
      d_tables(mother.steps() * d_groups), d_arrivals(mother.states())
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

void list_trellis::round(const double* llr)
{
    // The best word costs at most half of all the sizes, so this sum cannot saturate it.
    constexpr float whole = 2 * (unreachable - 256);
    constexpr float largest = 8000; // a branch adds up to eight
    const int first = d_cut * d_code.outputs();
    const auto narrow = [](double value) { return static_cast<float>(value); };
    std::transform(llr,
                   llr + first,
                   std::transform(llr + first, llr + d_code.length(), d_sizes.begin(), narrow),
                   narrow);

    // A few huge values must not take the resolution from the rest. But once there are enough
    // of them to fix a word, it is their differences that matter.
    float limit = 32;
    size_summary sizes = summarise(d_sizes, limit);
    while (sizes.clipped > 0.5F * d_code.k() && limit < 1e30F) {
        limit *= 4;
        sizes = summarise(d_sizes, limit);
    }
    const float scale = 1 / std::max({ sizes.sum / whole, sizes.peak / largest, 1e-35F });
    std::transform(d_sizes.begin(), d_sizes.end(), d_rounded.begin(), [=](float value) {
        const float scaled = std::min(std::abs(value), limit) * scale + 0.5F;
        return static_cast<std::int16_t>(std::copysign(scaled, value));
    });
    d_scale = scale;
}

void list_trellis::load(const double* llr)
{
    // Times a soft value, positive where the label contradicts it.
    static constexpr std::int16_t against[cost_table::generators][8] = {
        { 1, -1, 1, -1, 1, -1, 1, -1 },
        { 1, 1, -1, -1, 1, 1, -1, -1 },
        { 1, 1, 1, 1, -1, -1, -1, -1 }
    };
    d_cut = d_code.tail_biting() ? choose_cut(d_code, llr, d_strength) : 0;
    round(llr);
    const int n = d_code.outputs();
    std::fill(d_tables.begin(), d_tables.end(), cost_table{});
    for (int j = 0; j < n; ++j) {
        const std::int16_t* signs = against[j % cost_table::generators];
        cost_table* table = &d_tables[j / cost_table::generators];
        for (int i = j; i < d_code.length(); i += n, table += d_groups) {
            const std::int16_t value = d_rounded[i];
            cost_table sum = *table;
#pragma GCC unroll 1
            for (int label = 0; label < 8; ++label) {
                sum.of[label] += std::max<std::int16_t>(value * signs[label], 0);
            }
            *table = sum;
        }
    }
}

void list_trellis::sweep(direction way, int first, int count, path_cost* rows) const
{
    const bool forward = way == direction::forward;
    if (count > 0) {
        d_kernel({ d_code.states(),
                   d_groups,
                   (forward ? d_forward_lookups : d_backward_lookups).data(),
                   &d_tables[first * d_groups],
                   forward ? d_groups : -d_groups,
                   count,
                   rows });
    }
}

void list_trellis::pass(unsigned state, path_cost* rows) const
{
    std::fill_n(rows, d_code.states(), unreachable);
    rows[state] = 0;
    sweep(direction::forward, 0, d_code.steps(), rows);
}

void list_trellis::rank_starts(int reach, int count, path_cost* scratch, std::vector<start>& ranked)
{
    const int states = d_code.states();
    const int before = std::min(reach, d_code.steps() / 2);
    const int after = std::min(reach, d_code.steps() - before);
    std::fill_n(scratch, states, 0);
    sweep(direction::forward, d_code.steps() - before, before, scratch);
    std::copy_n(scratch + before * states, states, d_arrivals.begin());
    sweep(direction::backward, after - 1, after, scratch);
    const path_cost* departures = scratch + after * states;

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
