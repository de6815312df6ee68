// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/ldpc/kernels.h"
#include "coding/simd/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/ldpc/kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::harq::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using signed_bytes = hn::CappedTag<std::int8_t, ldpc_block / 2>;
using unsigned_bytes = hn::RebindToUnsigned<signed_bytes>;
using llrs = hn::Vec<signed_bytes>;
using sizes = hn::Vec<unsigned_bytes>;
constexpr int lanes = static_cast<int>(hn::MaxLanes(signed_bytes()));

//! Of an LLR or a message. Posteriors reach twice as far, so sure checks can undo a lie.
constexpr std::uint8_t surest = 63;

HWY_INLINE sizes size_of(llrs values) { return hn::BitCast(unsigned_bytes(), hn::Abs(values)); }

//! log(1 + e^-x), a little less for small x, which offsets what the table's end leaves out.
HWY_INLINE sizes correction(sizes x)
{
    alignas(16) static constexpr std::array<std::uint8_t, 16> table{ 4, 3, 3, 3, 2, 2, 2, 1,
                                                                     1, 1, 1, 1, 1, 1, 1, 0 };
    const unsigned_bytes d;
    const sizes index = hn::Min(x, hn::Set(d, 15));
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(d, table[hn::GetLane(index)]);
#else
    return hn::TableLookupBytes(hn::LoadDup128(d, table.data()), index);
#endif
}

//! The size of the LLR of the sum of two bits.
HWY_INLINE sizes box_plus(sizes a, sizes b)
{
    const sizes least = hn::Min(a, b);
    return hn::SaturatedSub(hn::Add(least, correction(hn::SaturatedAdd(a, b))),
                            correction(hn::Sub(hn::Max(a, b), least)));
}

HWY_INLINE const std::int8_t* posteriors(const layer& row, int edge, int check)
{
    const int place = row.starts[edge] + check;
    return row.from[edge] + (place < row.size ? place : place - row.size);
}

HWY_INLINE std::int8_t* messages(const layer& row, int check)
{
    return row.messages + check / ldpc_block * ldpc_block * row.degree + check % ldpc_block;
}

//! The message is kept as it took effect, so that a saturated posterior can give it back exactly.
HWY_INLINE void send(llrs message, llrs extrinsic, std::int8_t* kept, std::int8_t* posterior)
{
    const llrs sum = hn::SaturatedAdd(extrinsic, message);
    hn::Store(sum, signed_bytes(), posterior);
    hn::Store(hn::Sub(sum, extrinsic), signed_bytes(), kept);
}

HWY_INLINE void wrap_round(const layer& row)
{
    for (int edge = 0; edge < row.degree; ++edge) {
        std::int8_t* values = row.to[edge];
        for (int i = 0; i < std::min(row.size, ldpc_block); i += lanes) {
            hn::StoreU(hn::Load(signed_bytes(), values + i), signed_bytes(), values + row.size + i);
        }
    }
}

/*!
 * The approximate-min* rule (Jones, Vallés, Smith and Villasenor): the least sure bit gets the
 * exact message, and the others one that includes their own value, which changes it little.
 */
int update(const layer& row)
{
    // Each check is a long chain of dependent steps, so two vectors of them go side by side.
    constexpr int ways = 2;
    const signed_bytes d;
    const unsigned_bytes du;
    const int degree = row.degree;
    int failed = 0;
    for (int first = 0; first < row.size; first += ways * lanes) {
        // NOLINTBEGIN(*-c-arrays)
        llrs extrinsics[ldpc_code::max_degree][ways], parity[ways];
        sizes least[ways], others[ways], all[ways];
        // NOLINTEND(*-c-arrays)
        for (int way = 0; way < ways; ++way) {
            parity[way] = hn::Load(d, row.own + first + way * lanes);
            least[way] = size_of(parity[way]);
            others[way] = hn::Set(du, surest);
        }
        std::int8_t* kept = messages(row, first);
        for (int edge = 0; edge < degree; ++edge) {
            const std::int8_t* from = posteriors(row, edge, first);
            for (int way = 0; way < ways; ++way) {
                const llrs value =
                    hn::SaturatedSub(hn::LoadU(d, from + way * lanes),
                                     hn::Load(d, kept + edge * ldpc_block + way * lanes));
                extrinsics[edge][way] = value;
                parity[way] = hn::Xor(parity[way], value);
                others[way] = box_plus(others[way], hn::Max(least[way], size_of(value)));
                least[way] = hn::Min(least[way], size_of(value));
            }
        }
        for (int way = 0; way < ways; ++way) {
            all[way] = box_plus(others[way], least[way]);
            const auto real = hn::FirstN(d, std::clamp(row.size - first - way * lanes, 0, lanes));
            failed += hn::CountTrue(d, hn::And(real, hn::Lt(parity[way], hn::Zero(d))));
        }
        for (int edge = 0; edge < degree; ++edge) {
            std::int8_t* to = row.to[edge] + first;
            for (int way = 0; way < ways; ++way) {
                const llrs value = extrinsics[edge][way];
                const llrs size = hn::BitCast(
                    d, hn::IfThenElse(hn::Eq(size_of(value), least[way]), others[way], all[way]));
                const auto one = hn::Lt(hn::Xor(parity[way], value), hn::Zero(d));
                send(hn::IfThenElse(one, hn::Neg(size), size),
                     value,
                     kept + edge * ldpc_block + way * lanes,
                     to + way * lanes);
            }
        }
    }
    wrap_round(row);
    return failed;
}

void restore(const layer& row)
{
    const signed_bytes d;
    for (int first = 0; first < row.size; first += lanes) {
        for (int edge = 0; edge < row.degree; ++edge) {
            std::int8_t* kept = messages(row, first) + edge * ldpc_block;
            const llrs value = hn::LoadU(d, posteriors(row, edge, first));
            send(hn::Load(d, kept), value, kept, row.to[edge] + first);
        }
    }
    wrap_round(row);
}

bool holds(const layer& row)
{
    const signed_bytes d;
    for (int first = 0; first < row.size; first += lanes) {
        const llrs own = hn::Load(d, row.own + first);
        llrs parity = own;
        sizes least = hn::Set(unsigned_bytes(), 126);
        auto tied = hn::FirstN(d, 0);
        const std::int8_t* kept = messages(row, first);
        for (int edge = 0; edge < row.degree; ++edge) {
            const llrs value = hn::LoadU(d, posteriors(row, edge, first));
            parity = hn::Xor(parity, value);
            tied = hn::Or(tied, hn::Eq(value, hn::Zero(d)));
            const llrs message = hn::Load(d, kept + edge * ldpc_block);
            least = hn::Min(least, size_of(hn::SaturatedSub(value, message)));
        }
        // The row's own parity bit gives way if the others are surer.
        const auto yields = hn::Lt(hn::Abs(own), hn::BitCast(d, least));
        const auto fails = hn::Or(tied, hn::AndNot(yields, hn::Lt(parity, hn::Zero(d))));
        if (!hn::AllFalse(d, hn::And(fails, hn::FirstN(d, std::min(row.size - first, lanes))))) {
            return false;
        }
    }
    return true;
}

bool quantise(const double* HWY_RESTRICT llr,
              int count,
              float factor,
              std::int8_t* HWY_RESTRICT values)
{
    constexpr float limit = surest;
    std::uint8_t any = 0;
    for (int i = 0; i < count; ++i) {
        const float scaled = static_cast<float>(llr[i]) * factor;
        const float value = std::copysign(std::min(limit, std::abs(scaled)) + 0.5F, scaled);
        values[i] = static_cast<std::int8_t>(static_cast<std::int32_t>(value));
        any |= values[i];
    }
    return any != 0;
}

void kernels_of_target(ldpc_kernels* kernels) { *kernels = { update, restore, holds, quantise }; }

} // namespace gr::harq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::harq {
namespace {

HWY_EXPORT(kernels_of_target);

} // namespace

ldpc_kernels choose_ldpc_kernels()
{
    ldpc_kernels kernels{};
    for_wanted_target(HWY_DISPATCH_TABLE(kernels_of_target))(&kernels);
    return kernels;
}

} // namespace gr::harq
#endif
