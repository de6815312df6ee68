// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/kernels.h"
#include "coding/simd_dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/kernels.cc"
#include <hwy/foreach_target.h>

#include "coding/passes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::harq::HWY_NAMESPACE {

template <typename T>
kernel_set<T> choose([[maybe_unused]] int states, [[maybe_unused]] bool symmetric)
{
#if HWY_TARGET != HWY_SCALAR
    if constexpr (!std::is_same_v<T, log_number>) {
        using widest = simd_lanes<hn::ScalableTag<T>>;
        using narrow = simd_lanes<hn::CappedTag<T, 16 / sizeof(T)>>;
        const int vectors = states / widest::count;
        if constexpr (std::is_same_v<T, float>) {
            if (symmetric && vectors == 4) {
                return passes<widest, 4, true>::kernels();
            }
            if (symmetric && vectors == 8) {
                return passes<widest, 8, true>::kernels();
            }
            if (symmetric && vectors >= 2) {
                return passes<widest, 0, true>::kernels();
            }
            if (vectors < 2 && states >= 2 * narrow::count) {
                return passes<narrow, 0, false>::kernels();
            }
        }
        if (vectors >= 2) {
            return passes<widest, 0, false>::kernels();
        }
    }
#endif
    return passes<one_lane<T>, 0, false>::kernels();
}

void choose_float(int states, bool symmetric, kernel_set<float>* kernels)
{
    *kernels = choose<float>(states, symmetric);
}

void choose_double(int states, bool symmetric, kernel_set<double>* kernels)
{
    *kernels = choose<double>(states, symmetric);
}

} // namespace gr::harq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::harq {
namespace {

HWY_EXPORT(choose_float);
HWY_EXPORT(choose_double);

} // namespace

template <>
kernel_set<float> choose_kernels(int states, bool symmetric)
{
    kernel_set<float> kernels{};
    for_wanted_target(HWY_DISPATCH_TABLE(choose_float))(states, symmetric, &kernels);
    return kernels;
}

template <>
kernel_set<double> choose_kernels(int states, bool symmetric)
{
    kernel_set<double> kernels{};
    for_wanted_target(HWY_DISPATCH_TABLE(choose_double))(states, symmetric, &kernels);
    return kernels;
}

template <>
kernel_set<log_number> choose_kernels(int states, bool symmetric)
{
    return HWY_STATIC_DISPATCH(choose<log_number>)(states, symmetric);
}

} // namespace gr::harq
#endif
