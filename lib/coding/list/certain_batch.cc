// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/list/certain_batch.h"
#include "coding/llr_limits.h"
#include "coding/simd/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/list/certain_batch.cc"
#include <hwy/foreach_target.h>

#include "coding/exact/lanes-inl.h"

#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::harq::HWY_NAMESPACE {

using cost = certain_batch::cost;
constexpr std::ptrdiff_t messages = certain_batch::size;
using costs = hn::CappedTag<cost, messages>;
constexpr std::ptrdiff_t cost_lanes = hn::MaxLanes(costs());

void round_rows(const double* const* rows, const certain_batch::tables& into)
{
    // The likeliest word seldom contradicts an eighth of the LLRs' sizes, so its cost fits.
    constexpr float units = 0x1p19F;
    const hn::CappedTag<float, messages> d;
    const hn::Rebind<cost, decltype(d)> narrow;
#if HWY_TARGET == HWY_SCALAR
    using L = one_lane<float>;
#else
    using L = simd_lanes<hn::CappedTag<float, messages>>;
#endif
    const std::ptrdiff_t length = into.code.length();
    float* const llr = into.llr.data();
    for (std::ptrdiff_t first = 0; first < messages; first += L::count) {
        L::transpose(rows + first, length, llr);
        auto total = hn::Zero(d);
        for (std::ptrdiff_t i = 0; i < length; ++i) {
            total = hn::Add(total, hn::Abs(hn::Load(d, llr + i * L::count)));
        }
        hn::Store(total, d, &into.totals[first]);
        const auto scale = hn::Div(hn::Set(d, units), total);
        cost* to = &into.values[first];
        for (std::ptrdiff_t i = 0; i < length; ++i, to += 2 * messages) {
            const auto rounded = hn::NearestInt(hn::Mul(hn::Load(d, llr + i * L::count), scale));
            hn::Store(hn::DemoteTo(narrow, rounded), narrow, to);
            hn::Store(hn::DemoteTo(narrow, hn::Neg(rounded)), narrow, to + messages);
        }
    }
}

HWY_INLINE hn::Vec<costs> sum(hn::Vec<costs> known, const cost* more)
{
    return hn::SaturatedAdd(known, hn::Load(costs(), more));
}

HWY_INLINE void tabulate(const cost* values, int outputs, cost* branches)
{
    hn::Store(hn::Zero(costs()), costs(), branches);
    for (std::ptrdiff_t j = 0; j < outputs; ++j, values += 2 * messages) {
        for (cost* at = branches; at < branches + (messages << j); at += messages) {
            const auto others = hn::Load(costs(), at);
            hn::Store(sum(others, values), costs(), at);
            hn::Store(sum(others, values + messages), costs(), at + (messages << j));
        }
    }
}

void sweep_batch(const double* const* rows, const certain_batch::tables& into)
{
    round_rows(rows, into);
    const code& mother = into.code;
    const std::ptrdiff_t states = mother.states(), column = states * messages;
    const int outputs = mother.outputs(), memory = mother.memory();
    const std::uint16_t* const offsets = into.offsets.data();
    const std::ptrdiff_t oldest = offsets[1], newest = offsets[states];
    const costs d;
    for (std::ptrdiff_t first = 0; first < messages; first += cost_lanes) {
        for (std::ptrdiff_t step = 0; step < mother.steps(); ++step) {
            cost* const branches = &into.branches[(step << outputs) * messages + first];
            tabulate(&into.values[2 * step * outputs * messages + first], outputs, branches);
            // Only states that the start can reach, and that can reach the end.
            const std::ptrdiff_t stride = 2 << std::max<std::ptrdiff_t>(memory - 1 - step, 0);
            const std::ptrdiff_t end = states >> std::max<std::ptrdiff_t>(step - mother.k(), 0);
            cost* const before = &into.paths[step * column + first];
            for (std::ptrdiff_t state = 0; state < end; state += stride) {
                const auto even = hn::Load(d, before + state * messages);
                const auto odd = hn::Load(d, before + (state + 1) * messages);
                const std::ptrdiff_t zero = offsets[state], one = zero ^ newest;
                const auto low =
                    hn::Min(sum(even, branches + zero), sum(odd, branches + (zero ^ oldest)));
                const auto high =
                    hn::Min(sum(even, branches + one), sum(odd, branches + (one ^ oldest)));
                cost* const after = before + column + state * (messages / 2);
                hn::Store(low, d, after);
                hn::Store(high, d, after + column / 2);
            }
        }
    }
}

} // namespace gr::harq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::harq {
namespace {

HWY_EXPORT(sweep_batch);

constexpr int traced_together = 8;
constexpr int saturated = std::numeric_limits<certain_batch::cost>::max();

template <typename T>
aligned_array<T> for_each_message(std::size_t count)
{
    return aligned_array<T>(count * certain_batch::size);
}

} // namespace

certain_batch::certain_batch(const code& mother)
    : d_tables{ mother,
                {},
                for_each_message<float>(mother.length()),
                for_each_message<cost>(2 * mother.length()),
                for_each_message<cost>(mother.steps() << mother.outputs()),
                for_each_message<cost>((mother.steps() + 1) * mother.states()),
                for_each_message<float>(1) },
      d_leads(for_each_message<int>(mother.k())),
      d_sweep(for_wanted_target(HWY_DISPATCH_TABLE(sweep_batch)))
{
    for (int shift_register = 0; shift_register < 2 * mother.states(); ++shift_register) {
        d_tables.offsets.push_back(mother.label(shift_register) * size);
    }
    // The states that the start cannot reach keep this.
    std::fill(d_tables.paths.begin() + size, d_tables.paths.end(), saturated);
}

//! For the messages from `first` on. Each step waits for a load, so a few go side by side.
void certain_batch::trace_back(std::ptrdiff_t first)
{
    const code& mother = d_tables.code;
    const std::ptrdiff_t k = mother.k(), all_states = mother.states() - 1;
    const std::ptrdiff_t column = mother.states() * size, table = size << mother.outputs();
    const std::uint16_t* const offsets = d_tables.offsets.data();
    const std::ptrdiff_t oldest = offsets[1];
    const cost* branches = &d_tables.branches[first] + mother.steps() * table;
    const cost* paths = &d_tables.paths[first] + mother.steps() * column;
    int* leads = &d_leads[first + k * size];
    std::array<std::ptrdiff_t, traced_together> states{};
    while (leads != &d_leads[first]) {
        branches -= table;
        paths -= column;
        leads -= size;
#pragma GCC unroll traced_together
        for (std::ptrdiff_t i = 0; i < traced_together; ++i) {
            const std::ptrdiff_t even = 2 * states[i] & all_states, offset = offsets[2 * states[i]];
            const cost* const from = paths + even * size + i;
            leads[i] =
                from[size] + branches[(offset ^ oldest) + i] - from[0] - branches[offset + i];
            states[i] = even + (leads[i] < 0 ? 1 : 0);
        }
    }
}

std::bitset<certain_batch::size>
certain_batch::find(const double* llr, int count, std::uint8_t* bits)
{
    const code& mother = d_tables.code;
    std::array<const double*, size> rows{};
    for (int i = 0; i < size; ++i) {
        rows[i] = llr + std::ptrdiff_t{ std::min(i, count - 1) } * mother.length();
    }
    d_sweep(rows.data(), d_tables);
    for (int first = 0; first < count; first += traced_together) {
        trace_back(first);
    }

    const int slack = rounding_slack(mother.length());
    const cost* const best = &d_tables.paths[mother.steps() * mother.states() * size];
    const std::ptrdiff_t k = mother.k();
    std::array<int, size> close_calls{};
    for (const int* leads = d_leads.begin(); leads != d_leads.end(); leads += size) {
        for (int i = 0; i < size; ++i) {
            close_calls[i] += std::abs(leads[i]) <= slack ? 1 : 0;
        }
    }
    std::bitset<size> certain;
    for (int i = 0; i < count; ++i) {
        const bool in_range = d_tables.totals[i] > 1e-30F && d_tables.totals[i] < 1e30F;
        certain[i] = in_range && best[i] < saturated && close_calls[i] == 0;
        const int* const leads = &d_leads[i];
        for (std::ptrdiff_t input = 0; input < k; ++input) {
            bits[i * k + input] = leads[input * size] < 0 ? 1 : 0;
        }
    }
    return certain;
}

} // namespace gr::harq
#endif
