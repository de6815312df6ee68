// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/sieve.h"
#include "coding/simd_dispatch.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/sieve.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::harq::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

//! A bit for each pattern of a vector.
struct passing {
    std::uint64_t cheap;
    std::uint64_t near;
};

#if HWY_TARGET == HWY_SCALAR
constexpr std::uint32_t patterns_at_once = 1;

//! Without byte shuffles, sifting would cost as much as it saves.
HWY_INLINE passing sift_vector(const sieve&, std::uint32_t, std::uint32_t) { return { 1, 1 }; }
#else
using bytes = hn::ScalableTag<std::uint8_t>;
constexpr std::uint32_t patterns_at_once = hn::MaxLanes(bytes());

HWY_INLINE std::uint64_t below(hn::Vec<bytes> cost, int limit)
{
    const bytes d;
    const auto most = hn::Set(d, static_cast<std::uint8_t>(std::clamp(limit - 1, 0, 255)));
    std::uint8_t bits[8] = {};
    hn::StoreMaskBits(d, hn::Eq(hn::Min(cost, most), cost), bits);
    std::uint64_t mask = 0;
    std::memcpy(&mask, bits, sizeof(mask));
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    mask = __builtin_bswap64(mask);
#endif
    return mask;
}

HWY_INLINE passing sift_vector(const sieve& with, std::uint32_t first, std::uint32_t added)
{
    const bytes d;
    const auto low = hn::Set(d, 15);
    auto cost = hn::Zero(d);
    HWY_UNROLL(4)
    for (int byte = 0; byte < 4; ++byte) {
        if (byte < with.bytes) {
            const auto part = hn::Xor(hn::LoadU(d, with.planes[byte] + first),
                                      hn::Set(d, static_cast<std::uint8_t>(added >> (8 * byte))));
            const auto of_low = hn::LoadDup128(d, with.nibble_costs[2 * byte].data());
            const auto of_high = hn::LoadDup128(d, with.nibble_costs[2 * byte + 1].data());
            cost = hn::SaturatedAdd(cost, hn::TableLookupBytes(of_low, hn::And(part, low)));
            cost = hn::SaturatedAdd(cost, hn::TableLookupBytes(of_high, hn::ShiftRight<4>(part)));
        }
    }
    return { below(cost, with.limit), below(cost, with.near_limit) };
}
#endif

sieve::outcome sift(const sieve& given, const sieve::run* runs, int count, sieve::find* found)
{
    const sieve with = given; // a local copy can stay in registers
    sieve::outcome total{};
    for (int i = 0; i < count; ++i) {
        const sieve::run run = runs[i];
        for (std::uint32_t done = 0; done < run.count; done += patterns_at_once) {
            const std::uint32_t left = std::min(run.count - done, patterns_at_once);
            const std::uint64_t inside = ~std::uint64_t{ 0 } >> (64 - left);
            const passing bits = sift_vector(with, run.first + done, run.added);
            total.near += __builtin_popcountll(bits.near & ~bits.cheap & inside);
            for (std::uint64_t cheap = bits.cheap & inside; cheap != 0; cheap &= cheap - 1) {
                found[total.found++] = { run.first + done + __builtin_ctzll(cheap),
                                         static_cast<std::uint32_t>(i) };
            }
        }
    }
    return total;
}

} // namespace gr::harq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::harq {
namespace {

HWY_EXPORT(sift);

} // namespace

sieve::kernel sieve::choose() { return for_wanted_target(HWY_DISPATCH_TABLE(sift)); }

} // namespace gr::harq
#endif
