// SPDX-License-Identifier: GPL-3.0-or-later
// The few vector operations that the kernels need. Included once for each Highway target.
#if defined(GR_HARQ_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef GR_HARQ_LANES_INL_H
#undef GR_HARQ_LANES_INL_H
#else
#define GR_HARQ_LANES_INL_H
#endif

#include "coding/numbers.h"

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include <array>
#include <type_traits>

HWY_BEFORE_NAMESPACE();
namespace gr::harq::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

//! One state at a time: for the smallest codes and for log_number.
template <typename Number>
struct one_lane {
    using T = Number;
    using V = Number;
    static constexpr int count = 1;

    static V set(T value) { return value; }
    static V load(const T* from) { return *from; }
    static void store(V v, T* to) { *to = v; }
    static V mul_add(V a, V b, V c) { return a * b + c; }
    static V max(V a, V b) { return std::max(a, b); }
    static V min(V a, V b) { return std::min(a, b); }
    static T max_of_lanes(V v) { return v; }
    static V pick(V sign, V if_one, V if_zero) { return T(0.5) < sign ? if_one : if_zero; }
    static void store_less(V a, V b, std::uint8_t* bits) { *bits = a < b ? 1 : 0; }
    static V evens(V low, V /*high*/) { return low; }
    static V odds(V /*low*/, V high) { return high; }
    static void interleave(V even, V odd, V& low, V& high)
    {
        low = even;
        high = odd;
    }

    static void bit_likelihoods(const double* llr, int size, T* zeros, T* ones)
    {
        for (int i = 0; i < size; ++i) {
            zeros[i] = exp(-std::max(llr[i], 0.0));
            ones[i] = exp(std::min(llr[i], 0.0));
        }
    }

private:
    static T exp(double exponent)
    {
        if constexpr (std::is_same_v<T, log_number>) {
            return log_number::exp(exponent);
        } else {
            return static_cast<T>(std::exp(exponent));
        }
    }
};

#if HWY_TARGET != HWY_SCALAR
template <class D>
struct simd_lanes {
    using T = hn::TFromD<D>;
    using V = hn::Vec<D>;
    static constexpr int count = static_cast<int>(hn::MaxLanes(D()));

    static HWY_INLINE V set(T value) { return hn::Set(D(), value); }
    static HWY_INLINE V load(const T* from) { return hn::Load(D(), from); }
    static HWY_INLINE void store(V v, T* to) { hn::Store(v, D(), to); }
    static HWY_INLINE V mul_add(V a, V b, V c) { return hn::MulAdd(a, b, c); }
    static HWY_INLINE V max(V a, V b) { return hn::Max(a, b); }
    static HWY_INLINE V min(V a, V b) { return hn::Min(a, b); }
    static HWY_INLINE T max_of_lanes(V v) { return hn::GetLane(hn::MaxOfLanes(D(), v)); }
    static HWY_INLINE V pick(V sign, V if_one, V if_zero)
    {
        return hn::IfThenElse(hn::Lt(set(T(0.5)), sign), if_one, if_zero);
    }
    static HWY_INLINE void store_less(V a, V b, std::uint8_t* bits)
    {
        hn::StoreMaskBits(D(), hn::Lt(a, b), bits);
    }
    static HWY_INLINE V evens(V low, V high) { return hn::ConcatEven(D(), high, low); }
    static HWY_INLINE V odds(V low, V high) { return hn::ConcatOdd(D(), high, low); }
    static HWY_INLINE void interleave(V even, V odd, V& low, V& high)
    {
        // Highway interleaves within 128-bit blocks, so first deal each block its two halves.
        if constexpr (sizeof(V) > 16) {
            const auto order = hn::SetTableIndices(D(), dealt.data());
            even = hn::TableLookupLanes(even, order);
            odd = hn::TableLookupLanes(odd, order);
        }
        low = hn::InterleaveLower(D(), even, odd);
        high = hn::InterleaveUpper(D(), even, odd);
    }
    static HWY_INLINE V lookup(V table, const std::int32_t* indices)
    {
        return hn::TableLookupLanes(table, hn::SetTableIndices(D(), indices));
    }

    //! Each bit value's likelihood over the likelier one's. Writes whole vectors.
    static HWY_INLINE void bit_likelihoods(const double* llr, int size, T* zeros, T* ones)
    {
        std::transform(llr, llr + size, ones, [](double value) { return static_cast<T>(value); });
        const V one = set(1);
        for (int i = 0; i < size; i += count) {
            const V value = load(ones + i);
            const V against = hn::Exp(D(), max(hn::Neg(hn::Abs(value)), set(lowest_exponent)));
            const auto favours_one = hn::Gt(value, set(0));
            store(hn::IfThenElse(favours_one, against, one), zeros + i);
            store(hn::IfThenElse(favours_one, one, against), ones + i);
        }
    }

private:
    static constexpr auto dealt = [] {
        constexpr int half_block = 8 / sizeof(T);
        std::array<hwy::MakeSigned<T>, count> from{};
        for (int lane = 0; lane < count; ++lane) {
            const int half = lane / half_block;
            from[lane] = half % 2 * count / 2 + half / 2 * half_block + lane % half_block;
        }
        return from;
    }();

    // The limits of Highway's Exp. Below them it is as good as zero.
    static constexpr T lowest_exponent = std::is_same_v<T, float> ? -104 : -746;
};
#endif

} // namespace gr::harq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
