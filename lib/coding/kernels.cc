// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/kernels.h"

#include <cstdlib>
#include <stdexcept>

// The kernels keep vectors in arrays, which SVE and RVV do not allow; NEON serves there.
// SSSE3 and AVX3_DL would add build time and no speed.
#define HWY_DISABLED_TARGETS                                                                       \
    (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV | HWY_SSSE3 | HWY_AVX3_DL)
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

std::vector<std::int64_t> usable_targets()
{
    // Asking Highway resets its global choice of target, so ask once.
    static const std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
    return targets;
}

std::int64_t wanted_target()
{
    const std::vector<std::int64_t> targets = usable_targets();
    const char* name = std::getenv("GR_HARQ_SIMD"); // NOLINT(concurrency-mt-unsafe)
    if (name == nullptr || *name == '\0') {
        return targets.front();
    }
    std::string known;
    for (const std::int64_t target : targets) {
        if (std::string(name) == hwy::TargetName(target)) {
            return target;
        }
        known += std::string(" ") + hwy::TargetName(target);
    }
    throw std::invalid_argument(std::string("GR_HARQ_SIMD is ") + name +
                                ", but this machine has only" + known);
}

//! Looks a function up for our own choice of target, leaving Highway's global choice alone.
template <typename Table>
auto for_wanted_target(const Table& table)
{
#if (HWY_TARGETS & (HWY_TARGETS - 1)) == 0
    wanted_target();
    return table[0];
#else
    hwy::ChosenTarget chosen;
    chosen.Update(wanted_target());
    return table[chosen.GetIndex()];
#endif
}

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

std::vector<std::string> simd_targets()
{
    std::vector<std::string> names;
    for (const std::int64_t target : usable_targets()) {
        names.emplace_back(hwy::TargetName(target));
    }
    return names;
}

std::string simd_target() { return hwy::TargetName(wanted_target()); }

} // namespace gr::harq
#endif
