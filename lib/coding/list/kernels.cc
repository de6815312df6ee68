// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/list/kernels.h"
#include "coding/simd/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/list/kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

#include <algorithm>
#include <numeric>

HWY_BEFORE_NAMESPACE();
namespace gr::harq::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using floats = hn::CappedTag<float, list_kernels::block>;
constexpr int float_lanes = static_cast<int>(hn::MaxLanes(floats()));
using cost_kernel = void (*)(const cost_sweep&);

void narrow_values(const double* llr, int count, float* values)
{
    std::transform(
        llr, llr + count, values, [](double value) { return static_cast<float>(value); });
}

size_summary summarise_sizes(const float* values, int count, float limit)
{
    // A sum for each place in a block, so that no target adds in another order.
    constexpr int block = list_kernels::block;
    const floats d;
    const auto most = hn::Set(d, limit);
    HWY_ALIGN float sums[block];
    auto peaks = hn::Zero(d);
    auto clipped = hn::Zero(d);
    for (int lane = 0; lane < block; lane += float_lanes) {
        auto sum = hn::Zero(d);
        for (int i = lane; i < count; i += block) {
            const auto size = hn::Min(hn::Abs(hn::Load(d, values + i)), most);
            sum = hn::Add(sum, size);
            peaks = hn::Max(peaks, size);
            clipped = hn::Add(clipped, hn::IfThenElseZero(hn::Eq(size, most), hn::Set(d, 1.0F)));
        }
        hn::Store(sum, d, sums + lane);
    }
    return { std::accumulate(sums, sums + block, 0.0F),
             hn::GetLane(hn::MaxOfLanes(d, peaks)),
             hn::GetLane(hn::SumOfLanes(d, clipped)) };
}

void round_values(const float* values, int count, float limit, float scale, std::int16_t* rounded)
{
    const floats d;
    const hn::Rebind<std::int16_t, floats> narrow;
    for (int i = 0; i < count; i += float_lanes) {
        const auto value =
            hn::Clamp(hn::Load(d, values + i), hn::Set(d, -limit), hn::Set(d, limit));
        const auto whole = hn::NearestInt(hn::Mul(value, hn::Set(d, scale)));
        hn::StoreU(hn::DemoteTo(narrow, whole), narrow, rounded + i);
    }
}

void tabulate_costs(const std::int16_t* rounded, int steps, int outputs, cost_table* tables)
{
    // Times an LLR, positive where the label contradicts it.
    alignas(16) static constexpr std::int16_t against[cost_table::generators][8] = {
        { 1, -1, 1, -1, 1, -1, 1, -1 },
        { 1, 1, -1, -1, 1, 1, -1, -1 },
        { 1, 1, 1, 1, -1, -1, -1, -1 }
    };
    const hn::CappedTag<std::int16_t, 8> d;
    const hn::RebindToUnsigned<decltype(d)> costs;
    for (int t = 0; t < steps; ++t, rounded += outputs) {
        for (int first = 0; first < outputs; first += cost_table::generators, ++tables) {
            for (std::size_t label = 0; label < 8; label += hn::Lanes(d)) {
                auto sum = hn::Zero(d);
                for (int j = 0; j < cost_table::generators; ++j) {
                    if (first + j < outputs) {
                        const auto signs = hn::Load(d, against[j] + label);
                        const auto cost = hn::Mul(hn::Set(d, rounded[first + j]), signs);
                        sum = hn::Add(sum, hn::Max(cost, hn::Zero(d)));
                    }
                }
                hn::Store(hn::BitCast(costs, sum), costs, tables->of + label);
            }
        }
    }
}

//! For codes with fewer states than fill two vectors.
void sweep_costs_singly(const cost_sweep& job)
{
    const int half = job.states / 2;
    const cost_table* tables = job.tables;
    path_cost* from = job.rows;
    for (int t = 0; t < job.steps; ++t, from += job.states, tables += job.table_stride) {
        std::uint8_t* decisions = job.decisions + t * ((job.states + 7) / 8);
        std::fill_n(decisions, (job.states + 7) / 8, 0);
        for (int state = 0; state < job.states; ++state) {
            const int j = state % half;
            int least = unreachable;
            for (int dropped = 0; dropped < 2; ++dropped) {
                const int branch = state / half * 2 + dropped;
                int cost = from[2 * j + dropped];
                for (int g = 0; g < job.groups; ++g) {
                    const int bytes = job.lookups[(branch * job.groups + g) * half + j];
                    cost += tables[g].of[(bytes & 0xff) / 2];
                }
                decisions[state / 8] |= (cost < least ? dropped : 0) << (state % 8);
                least = std::min(least, cost);
            }
            from[job.states + state] = static_cast<path_cost>(least);
        }
    }
}

#if HWY_TARGET != HWY_SCALAR
template <class D, int groups>
HWY_INLINE hn::Vec<D>
branch_costs(const hn::Vec<D> (&table)[groups], const std::uint16_t* lookups, std::size_t half)
{
    auto sum = hn::TableLookupBytes(table[0], hn::Load(D(), lookups));
    for (int g = 1; g < groups; ++g) {
        sum = hn::Add(sum, hn::TableLookupBytes(table[g], hn::Load(D(), lookups + g * half)));
    }
    return sum;
}

template <class D, int groups, bool symmetric>
void sweep_costs(const cost_sweep& given)
{
    const cost_sweep job = given; // vector stores may alias anything but a local
    const D d;
    constexpr int lanes = static_cast<int>(hn::MaxLanes(D()));
    const std::size_t half = job.states / 2;
    const cost_table* tables = job.tables;
    path_cost* from = job.rows;
    for (int t = 0; t < job.steps; ++t, from += job.states, tables += job.table_stride) {
        hn::Vec<D> table[groups];
        int both = 0; // a label's cost and its complement's
        for (int g = 0; g < groups; ++g) {
            table[g] = hn::LoadDup128(d, tables[g].of);
            both += tables[g].of[0] + tables[g].of[7];
        }
        const auto total = hn::Set(d, static_cast<path_cost>(both));
        path_cost* to = from + job.states;
        std::uint8_t* decisions = job.decisions + t * (job.states / 8);
        for (std::size_t j = 0; j < half; j += lanes) {
            const auto low = hn::Load(d, from + 2 * j);
            const auto high = hn::Load(d, from + 2 * j + lanes);
            const auto even = hn::ConcatEven(d, high, low);
            const auto odd = hn::ConcatOdd(d, high, low);
            hn::Vec<D> cost[4];
            for (int branch = 0; branch < (symmetric ? 1 : 4); ++branch) {
                cost[branch] =
                    branch_costs<D, groups>(table, job.lookups + branch * groups * half + j, half);
            }
            if constexpr (symmetric) {
                cost[1] = cost[2] = hn::Sub(total, cost[0]);
                cost[3] = cost[0];
            }
            for (int input = 0; input < 2; ++input) {
                const auto zero = hn::SaturatedAdd(even, cost[2 * input]);
                const auto least = hn::Min(zero, hn::SaturatedAdd(odd, cost[2 * input + 1]));
                hn::Store(least, d, to + input * half + j);
                hn::StoreMaskBits(
                    d, hn::Not(hn::Eq(least, zero)), decisions + (input * half + j) / 8);
            }
        }
    }
}

template <class D>
cost_kernel cost_kernel_on(int groups, bool symmetric)
{
    const cost_kernel kernels[][2] = { { sweep_costs<D, 1, false>, sweep_costs<D, 1, true> },
                                       { sweep_costs<D, 2, false>, sweep_costs<D, 2, true> },
                                       { sweep_costs<D, 3, false>, sweep_costs<D, 3, true> } };
    return kernels[groups - 1][symmetric ? 1 : 0];
}
#endif

void choose_costs([[maybe_unused]] int states,
                  [[maybe_unused]] int groups,
                  [[maybe_unused]] bool symmetric,
                  list_kernels* kernels)
{
    *kernels = { sweep_costs_singly, narrow_values, summarise_sizes, round_values, tabulate_costs };
#if HWY_TARGET != HWY_SCALAR
    using widest = hn::ScalableTag<path_cost>;
    using narrow = hn::CappedTag<path_cost, 8>;
    if (states >= 2 * static_cast<int>(hn::MaxLanes(widest()))) {
        kernels->sweep = cost_kernel_on<widest>(groups, symmetric);
    } else if (states >= 16) {
        kernels->sweep = cost_kernel_on<narrow>(groups, symmetric);
    }
#endif
}

} // namespace gr::harq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::harq {
namespace {

HWY_EXPORT(choose_costs);

} // namespace

list_kernels choose_list_kernels(int states, int groups, bool symmetric)
{
    list_kernels kernels{};
    for_wanted_target(HWY_DISPATCH_TABLE(choose_costs))(states, groups, symmetric, &kernels);
    return kernels;
}

} // namespace gr::harq
#endif
