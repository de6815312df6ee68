// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/list_kernel.h"
#include "coding/simd_dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/list_kernel.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace gr::harq::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

//! For codes with fewer states than fill two vectors.
void sweep_costs_singly(const cost_sweep& job)
{
    const int half = job.states / 2;
    const cost_table* tables = job.tables;
    path_cost* from = job.rows;
    for (int t = 0; t < job.steps; ++t, from += job.states, tables += job.table_stride) {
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
                least = std::min(least, cost);
            }
            from[job.states + state] = static_cast<path_cost>(least);
        }
    }
}

#if HWY_TARGET != HWY_SCALAR
template <class D, int groups>
HWY_INLINE hn::Vec<D>
branch_costs(const hn::Vec<D> (&table)[groups], const std::uint16_t* lookups, int half)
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
    const int half = job.states / 2;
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
        for (int j = 0; j < half; j += lanes) {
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
                hn::Store(hn::Min(hn::SaturatedAdd(even, cost[2 * input]),
                                  hn::SaturatedAdd(odd, cost[2 * input + 1])),
                          d,
                          to + input * half + j);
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
                  cost_kernel* kernel)
{
    *kernel = sweep_costs_singly;
#if HWY_TARGET != HWY_SCALAR
    using widest = hn::ScalableTag<path_cost>;
    using narrow = hn::CappedTag<path_cost, 8>;
    if (states >= 2 * static_cast<int>(hn::MaxLanes(widest()))) {
        *kernel = cost_kernel_on<widest>(groups, symmetric);
    } else if (states >= 16) {
        *kernel = cost_kernel_on<narrow>(groups, symmetric);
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

cost_kernel choose_cost_kernel(int states, int groups, bool symmetric)
{
    cost_kernel kernel = nullptr;
    for_wanted_target(HWY_DISPATCH_TABLE(choose_costs))(states, groups, symmetric, &kernel);
    return kernel;
}

} // namespace gr::harq
#endif
