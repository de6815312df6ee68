// SPDX-License-Identifier: GPL-3.0-or-later
// Sums and maxima over a column of states. Included once for each Highway target.
#if defined(GR_HARQ_REDUCTIONS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef GR_HARQ_REDUCTIONS_INL_H
#undef GR_HARQ_REDUCTIONS_INL_H
#else
#define GR_HARQ_REDUCTIONS_INL_H
#endif

#include "coding/exact/kernels.h"
#include "coding/exact/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::harq::HWY_NAMESPACE {

template <class L>
void peak(const trellis_view<typename L::T>& view,
          const typename L::T* values,
          typename L::T* peaks)
{
    const std::ptrdiff_t size = std::ptrdiff_t{ L::count } << (view.memory - view.lane_bits);
    typename L::V largest = L::load(values);
    typename L::V other = L::load(values + size - L::count); // two chains hide the latency
    for (std::ptrdiff_t i = L::count; i < size - L::count; i += 2 * L::count) {
        largest = L::max(largest, L::load(values + i));
        other = L::max(other, L::load(values + i + L::count));
    }
    largest = L::max(largest, other);
    L::store(view.lane_bits == 0 ? largest : L::max_of_lanes(largest), peaks);
}

template <class L>
summary<typename L::T> summarise(const typename L::T* values, int count)
{
    using T = typename L::T;
    using V = typename L::V;
    summary<T> all{};
    if (L::count == 1 || count < 2 * L::count) {
        for (int i = 0; i < count; ++i) {
            all.total = all.total + values[i];
            all.top = all.largest < values[i] ? i : all.top;
            all.largest = std::max(all.largest, values[i]);
        }
    } else if constexpr (L::count > 1) {
        V totals[2] = { L::set(0), L::set(0) }; // two chains hide the latency
        V largest = L::set(0);
        for (int i = 0; i < count; i += 2 * L::count) {
            const V first = L::load(values + i);
            const V second = L::load(values + i + L::count);
            totals[0] = totals[0] + first;
            totals[1] = totals[1] + second;
            largest = L::max(largest, L::max(first, second));
        }
        largest = L::max_of_lanes(largest);
        all.total = L::first_lane(L::sum_of_lanes(totals[0] + totals[1]));
        all.largest = L::first_lane(largest);
        // From the end, with no exit that the processor would have to guess.
        for (int i = count - L::count; i >= 0; i -= L::count) {
            const unsigned holding = L::equal_lanes(L::load(values + i), largest);
            const int place = i + __builtin_ctz(holding | 1U << L::count);
            all.top += (place - all.top) & -static_cast<int>(holding != 0);
        }
    }
    const int additions = count / L::count + 2 * L::count;
    all.total = all.total * T(1 + precision<T>::rounding * additions);
    return all;
}

} // namespace gr::harq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
