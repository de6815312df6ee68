// SPDX-License-Identifier: GPL-3.0-or-later
// The few operations on path metrics that a pass needs. Included once for each Highway target.
#if defined(GR_HARQ_METRICS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef GR_HARQ_METRICS_INL_H
#undef GR_HARQ_METRICS_INL_H
#else
#define GR_HARQ_METRICS_INL_H
#endif

#include "coding/list/kernels.h"

#include <hwy/highway.h>

#include <algorithm>
#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::harq::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

//! One state at a time: for processors without SIMD, and for double precision.
template <typename Number>
struct one_metric {
    using T = Number;
    using V = Number;
    using traits = metric_traits<T>;
    using table = std::array<T, 1 << traits::group>;
    static constexpr int count = 1;

    static V set(T value) { return value; }
    static void store(V v, T* to) { *to = v; }
    static V add(V a, V b) { return saturated(a + b); }
    static V subtract(V a, V b) { return saturated(a - b); }
    static V min(V a, V b) { return std::min(a, b); }
    static V min_of_lanes(V v) { return v; }
    static T first_lane(V v) { return v; }

    static table tabulate(const T* values, const std::uint8_t* picks, V less)
    {
        table costs{};
        for (std::size_t label = 0; label < costs.size(); ++label) {
            for (int j = 0; j < traits::group; ++j) {
                const int pick = picks[16 * j + label * traits::label_size];
                costs[label] = add(costs[label], pick < 16 ? values[pick / traits::label_size] : 0);
            }
            costs[label] -= less;
        }
        return costs;
    }
    static V look_up(const table& costs, const std::uint8_t* label)
    {
        return costs[*label / traits::label_size];
    }
    static table reorder(const table& costs, const std::uint8_t* labels)
    {
        table moved{};
        for (std::size_t i = 0; i < moved.size(); ++i) {
            moved[i] = look_up(costs, labels + i * traits::label_size);
        }
        return moved;
    }

private:
    static V saturated(typename traits::cost sum)
    {
        if constexpr (traits::rounded) {
            return static_cast<T>(std::clamp<int>(sum, traits::zero, traits::far));
        } else {
            return sum;
        }
    }
};

#if HWY_TARGET != HWY_SCALAR
template <typename Number>
struct simd_metrics {
    using T = Number;
    using D = hn::ScalableTag<T>;
    using V = hn::Vec<D>;
    using table = V; //!< the same in every 16 bytes
    static constexpr int count = static_cast<int>(hn::MaxLanes(D()));

    static HWY_INLINE V set(T value) { return hn::Set(D(), value); }
    static HWY_INLINE void store(V v, T* to) { hn::Store(v, D(), to); }
    static HWY_INLINE V add(V a, V b) { return hn::SaturatedAdd(a, b); }
    static HWY_INLINE V subtract(V a, V b) { return hn::SaturatedSub(a, b); }
    static HWY_INLINE V min(V a, V b) { return hn::Min(a, b); }
    static HWY_INLINE T first_lane(V v) { return hn::GetLane(v); }
    static HWY_INLINE V min_of_lanes(V v)
    {
        HWY_UNROLL(6)
        for (int bit = 0; 1 << bit < count; ++bit) {
            v = min(v,
                    is_near(bit) ? swap<true>(v, partners<true>(bit))
                                 : swap<false>(v, partners<false>(bit)));
        }
        return v;
    }

    static HWY_INLINE table tabulate(const T* values, const std::uint8_t* picks, V less)
    {
        const auto costs = hn::BitCast(bytes(), hn::LoadDup128(D(), values));
        V sum = hn::Zero(D());
        HWY_UNROLL(4)
        for (int j = 0; j < metric_traits<T>::group; ++j) {
            const auto from = hn::LoadDup128(bytes(), picks + 16 * j);
            const V one = hn::BitCast(D(), hn::TableLookupBytesOr0(costs, from));
            sum = j == 0 ? one : add(sum, one);
        }
        return hn::Sub(sum, less);
    }
    static HWY_INLINE V look_up(table costs, const std::uint8_t* labels)
    {
        return shuffle(costs, hn::Load(bytes(), labels));
    }
    static HWY_INLINE table reorder(table costs, const std::uint8_t* labels)
    {
        return shuffle(costs, hn::LoadDup128(bytes(), labels));
    }

    //! Every lane takes the one whose number differs in this bit. Within 16 bytes that is cheaper.
    static constexpr bool is_near(int bit) { return bit < near_bits; }
    template <bool Near>
    static HWY_INLINE auto partners(int bit)
    {
        if constexpr (Near) {
            return hn::LoadDup128(bytes(), &near[16 * bit]);
        } else {
            return hn::SetTableIndices(words(), &far[bit == near_bits ? 0 : 16]);
        }
    }
    template <bool Near, class Indices>
    static HWY_INLINE V swap(V v, Indices from)
    {
        if constexpr (Near) {
            return shuffle(v, from);
        } else {
            return hn::BitCast(D(), hn::TableLookupLanes(hn::BitCast(words(), v), from));
        }
    }

private:
    static constexpr int near_bits = sizeof(T) == 1 ? 4 : 3;
    using bytes = hn::Repartition<std::uint8_t, D>;
    using words = hn::Repartition<std::int32_t, D>;

    static HWY_INLINE V shuffle(V v, hn::Vec<bytes> from)
    {
        return hn::BitCast(D(), hn::TableLookupBytes(hn::BitCast(bytes(), v), from));
    }

    alignas(16) static constexpr auto near = [] {
        std::array<std::uint8_t, 64> from{};
        for (unsigned i = 0; i < from.size(); ++i) {
            from[i] = (i ^ (sizeof(T) << (i / 16))) % 16;
        }
        return from;
    }();
    static constexpr auto far = [] {
        std::array<std::int32_t, 32> from{};
        for (int i = 0; i < 32; ++i) {
            from[i] = (i ^ (4 << (i / 16))) % 16;
        }
        return from;
    }();
};
#else
template <typename Number>
using simd_metrics = one_metric<Number>;
#endif

} // namespace gr::harq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
