// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/list/kernels.h"
#include "coding/simd/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/list/kernels.cc"
#include <hwy/foreach_target.h>

#include "coding/list/metrics-inl.h"

#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::harq::HWY_NAMESPACE {

using floats = hn::CappedTag<float, list_kernels<double>::block>;
constexpr int float_lanes = static_cast<int>(hn::MaxLanes(floats()));

void narrow_values(const double* llr, int count, float* values)
{
    std::transform(
        llr, llr + count, values, [](double value) { return static_cast<float>(value); });
}

size_summary summarise_sizes(const float* values, int count, float limit)
{
    const floats d;
    const hn::RebindToSigned<floats> whole;
    // As whole numbers, sizes keep their order, and infinity and NaN come last.
    const auto below = hn::Sub(hn::BitCast(whole, hn::Set(d, limit)), hn::Set(whole, 1));
    auto peaks = hn::Zero(whole);
    auto clipped = hn::Zero(whole);
    for (int i = 0; i < count; i += float_lanes) {
        const auto size = hn::BitCast(whole, hn::Abs(hn::Load(d, values + i)));
        peaks = hn::Max(peaks, size);
        clipped = hn::Sub(clipped, hn::VecFromMask(whole, hn::Gt(size, below)));
    }
    const float peak = hn::GetLane(hn::BitCast(d, hn::MaxOfLanes(whole, peaks)));
    return { std::isfinite(peak),
             std::min(limit, peak),
             hn::GetLane(hn::SumOfLanes(whole, clipped)) };
}

template <typename T>
void round_values(const float* values, int count, float limit, float scale, T* costs)
{
    const floats d;
    const hn::RebindToSigned<floats> whole;
    using pair = hwy::MakeWide<T>;
    const hn::Rebind<pair, floats> pairs;
    auto* out = reinterpret_cast<pair*>(costs); // NOLINT(*-reinterpret-cast)
    for (int i = 0; i < count; i += float_lanes) {
        const auto value =
            hn::Clamp(hn::Load(d, values + i), hn::Set(d, -limit), hn::Set(d, limit));
        const auto rounded = hn::NearestInt(hn::Mul(value, hn::Set(d, scale)));
        const auto of_zero = hn::Max(rounded, hn::Zero(whole));
        const auto both = hn::Or(of_zero, hn::ShiftLeft<8 * sizeof(T)>(hn::Sub(of_zero, rounded)));
        if constexpr (sizeof(T) == 1) {
            hn::Store(hn::DemoteTo(pairs, both), pairs, out + i);
        } else {
            hn::Store(both, pairs, out + i);
        }
    }
}

//! A column of so many vectors stays in registers. With 0, it has any width and stays in memory.
template <class L, int Vectors, int Groups, bool Symmetric>
class viterbi
{
public:
    using T = typename L::T;
    using V = typename L::V;
    using traits = metric_traits<T>;

    static int sweep(const cost_sweep<T>& given)
    {
        const cost_sweep<T> job = given; // vector stores may alias anything but a local
        const std::ptrdiff_t vectors = Vectors > 0 ? Vectors : job.width / L::count;
        V* const column = reinterpret_cast<V*>(job.costs); // NOLINT(*-reinterpret-cast)
        V held[std::max(Vectors, 1)];
        V* const x = Vectors > 0 ? held : column;
        HWY_UNROLL(8)
        for (int i = 0; i < Vectors; ++i) {
            held[i] = column[i];
        }

        const bool forward = job.way == direction::forward;
        const T* values = job.values;
        step at;
        at.margins = job.margins;
        at.group_bytes = vectors * label_bytes;
        V excess = L::set(0);
        int taken_off = 0;
        for (int t = 0, phase = job.phase; t < job.steps; ++t) {
            const V less = t % period == lag ? excess : L::set(0);
            HWY_UNROLL(3)
            for (int g = 0; g < Groups; ++g) {
                at.keep[g] = L::tabulate(values + 2 * traits::group * g,
                                         job.picks + 16 * traits::group * g,
                                         g == 0 ? less : L::set(0));
                at.flip[g] = L::reorder(at.keep[g], job.flips + 16 * g);
            }
            at.labels = job.labels + phase * traits::most_groups * at.group_bytes;
            take_step(at, phase, x, vectors);
            if (traits::rounded && t % period == 0 && t > 0 && t + lag < job.steps) {
                excess = L::subtract(least_of(x, vectors), L::set(traits::zero));
                taken_off += static_cast<int>(L::first_lane(excess));
            }
            at.margins += job.margin_stride;
            values += forward ? 2 * job.outputs : -2 * job.outputs;
            if (forward) {
                phase = phase + 1 == job.memory ? 0 : phase + 1;
            } else {
                phase = (phase == 0 ? job.memory : phase) - 1;
            }
        }

        HWY_UNROLL(8)
        for (int i = 0; i < Vectors; ++i) {
            column[i] = held[i];
        }
        return taken_off;
    }

private:
    static constexpr std::ptrdiff_t label_bytes = L::count * traits::label_size;
    // The least cost is taken off so often, and a little late so that no step waits for it. It
    // grows faster with more generators.
    static constexpr int period = sizeof(T) > 1 ? 16 : Groups > 1 ? 4 : 8, lag = 3;
    static constexpr int lane_bits = __builtin_ctz(L::count);

    struct step {
#if HWY_ARCH_ARM
        // GCC compiles an implicit constructor without the target that NEON's vectors ask for.
        HWY_INLINE step() {}
#endif
        typename L::table keep[Groups];
        typename L::table flip[Groups];
        const std::uint8_t* labels;
        std::ptrdiff_t group_bytes;
        T* margins;

        HWY_INLINE V cost(const typename L::table (&tables)[Groups], std::ptrdiff_t vector) const
        {
            const std::uint8_t* from = labels + vector * label_bytes;
            V sum = L::look_up(tables[0], from);
            HWY_UNROLL(2)
            for (int g = 1; g < Groups; ++g) {
                sum = L::add(sum, L::look_up(tables[g], from + g * group_bytes));
            }
            return sum;
        }

        HWY_INLINE V meet(V kept, V flipped, std::ptrdiff_t vector) const
        {
            L::store(L::subtract(flipped, kept), margins + vector * L::count);
            return L::min(kept, flipped);
        }
    };

    static HWY_INLINE V least_of(const V* x, std::ptrdiff_t vectors)
    {
        V even = x[0], odd = x[1];
        HWY_UNROLL(4)
        for (std::ptrdiff_t i = 2; i < vectors; i += 2) {
            even = L::min(even, x[i]);
            odd = L::min(odd, x[i + 1]);
        }
        return L::min_of_lanes(L::min(even, odd));
    }

    static HWY_INLINE void take_step(const step& at, int phase, V* x, std::ptrdiff_t vectors)
    {
        if constexpr (L::count > 1) {
            if (L::is_near(phase)) {
                return within_vectors<true>(at, phase, x, vectors);
            }
            if (phase < lane_bits) {
                return within_vectors<false>(at, phase, x, vectors);
            }
        }
        // Registers need a stride that the compiler knows.
        if (Vectors == 0) {
            across_vectors(at, std::ptrdiff_t{ 1 } << (phase & 15) >> lane_bits, x, vectors);
        } else if (Vectors == 2 || phase == lane_bits) {
            across_vectors(at, 1, x, vectors);
        } else if (Vectors == 4 || phase == lane_bits + 1) {
            across_vectors(at, 2, x, vectors);
        } else {
            across_vectors(at, 4, x, vectors);
        }
    }

    template <bool Near>
    static HWY_INLINE void within_vectors(const step& at, int phase, V* x, std::ptrdiff_t vectors)
    {
        const auto from = L::template partners<Near>(phase);
        HWY_UNROLL(8)
        for (std::ptrdiff_t i = 0; i < vectors; ++i) {
            const V own = x[i];
            x[i] = at.meet(L::add(own, at.cost(at.keep, i)),
                           L::add(L::template swap<Near>(own, from), at.cost(at.flip, i)),
                           i);
        }
    }

    static HWY_INLINE void
    across_vectors(const step& at, std::ptrdiff_t stride, V* x, std::ptrdiff_t vectors)
    {
        HWY_UNROLL(4)
        for (std::ptrdiff_t pair = 0; pair < vectors / 2; ++pair) {
            const std::ptrdiff_t i = pair + (pair & -stride), j = i + stride;
            const V keep_i = at.cost(at.keep, i), flip_i = at.cost(at.flip, i);
            const V keep_j = Symmetric ? keep_i : at.cost(at.keep, j);
            const V flip_j = Symmetric ? flip_i : at.cost(at.flip, j);
            const V low = x[i], high = x[j];
            x[i] = at.meet(L::add(low, keep_i), L::add(high, flip_i), i);
            x[j] = at.meet(L::add(high, keep_j), L::add(low, flip_j), j);
        }
    }
};

template <class L, int Groups>
auto sweep_of(int vectors)
{
    if constexpr (L::count > 1) {
        switch (vectors) {
        case 2:
            return viterbi<L, 2, Groups, true>::sweep;
        case 4:
            return viterbi<L, 4, Groups, true>::sweep;
        case 8:
            return viterbi<L, 8, Groups, true>::sweep;
        default:
            break;
        }
    }
    return viterbi<L, 0, Groups, true>::sweep;
}

template <class L>
list_kernels<typename L::T> list_kernels_of(int states, bool symmetric)
{
    using T = typename L::T;
    constexpr int most_groups = metric_traits<T>::most_groups;
    list_kernels<T> kernels{
        std::max(states, 2 * L::count), {}, narrow_values, summarise_sizes, {}
    };
    std::fill_n(kernels.sweep, most_groups, viterbi<L, 0, most_groups, false>::sweep);
    if (symmetric) {
        kernels.sweep[0] = sweep_of<L, 1>(kernels.width / L::count);
        kernels.sweep[1] = sweep_of<L, 2>(kernels.width / L::count);
    }
    if constexpr (metric_traits<T>::rounded) {
        kernels.round = round_values<T>;
    }
    return kernels;
}

void choose_8(int states, bool symmetric, list_kernels<std::int8_t>* kernels)
{
    *kernels = list_kernels_of<simd_metrics<std::int8_t>>(states, symmetric);
}

void choose_16(int states, bool symmetric, list_kernels<std::int16_t>* kernels)
{
    *kernels = list_kernels_of<simd_metrics<std::int16_t>>(states, symmetric);
}

} // namespace gr::harq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::harq {
namespace {

HWY_EXPORT(choose_8);
HWY_EXPORT(choose_16);

} // namespace

template <>
list_kernels<std::int8_t> choose_list_kernels(int states, bool symmetric)
{
    list_kernels<std::int8_t> kernels{};
    for_wanted_target(HWY_DISPATCH_TABLE(choose_8))(states, symmetric, &kernels);
    return kernels;
}

template <>
list_kernels<std::int16_t> choose_list_kernels(int states, bool symmetric)
{
    list_kernels<std::int16_t> kernels{};
    for_wanted_target(HWY_DISPATCH_TABLE(choose_16))(states, symmetric, &kernels);
    return kernels;
}

template <>
list_kernels<double> choose_list_kernels(int states, bool symmetric)
{
    using metric = HWY_STATIC_DISPATCH(one_metric)<double>;
    return HWY_STATIC_DISPATCH(list_kernels_of)<metric>(states, symmetric);
}

} // namespace gr::harq
#endif
