// SPDX-License-Identifier: GPL-3.0-or-later
// The trellis passes. Included once for each Highway target.
#if defined(GR_HARQ_PASSES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef GR_HARQ_PASSES_INL_H
#undef GR_HARQ_PASSES_INL_H
#else
#define GR_HARQ_PASSES_INL_H
#endif

#include "coding/exact/kernels.h"
#include "coding/exact/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::harq::HWY_NAMESPACE {

/*!
 * Hides where a number came from. Without it, GCC works out every address of a stage beforehand
 * and spills them, which takes longer than the arithmetic that they serve.
 */
template <typename Value>
HWY_INLINE Value opaque(Value value)
{
    __asm__("" : "+r"(value));
    return value;
}

//! Makes GCC keep what it has loaded, instead of loading it for each use.
HWY_INLINE void keep_loaded() { __asm__ __volatile__("" ::: "memory"); }

/*!
 * A rule says what a pass holds in a state, and what it does where two paths meet. `kept` comes
 * over the branch that keeps the phase's bit, `flipped` over the other.
 */
template <class L, bool Maximum>
struct sweep_rule {
    using T = typename L::T;
    using V = typename L::V;
    using node = V;
    static constexpr int steps_in_registers = 3;
    static constexpr bool decides = false;

    T least;

    HWY_INLINE node load(const T* from) const { return L::load(from); }
    HWY_INLINE void store(node x, T* to) const { L::store(x, to); }
    template <class Indices>
    static HWY_INLINE node shuffle(node x, Indices from)
    {
        return L::shuffle(x, from);
    }
    HWY_INLINE node meet(node kept, V keep, node flipped, V flip, std::uint8_t* /*decision*/) const
    {
        const V floor = L::set(least);
        return Maximum ? L::max(L::max(kept * keep, floor), flipped * flip)
                       : L::mul_add(flipped, flip, L::mul_add(kept, keep, floor));
    }
};

template <class L>
struct rova_rule {
    using T = typename L::T;
    using V = typename L::V;
    struct node {
#if HWY_ARCH_ARM
        // GCC compiles an implicit constructor without the target that NEON's vectors ask for.
        HWY_INLINE node() {}
        HWY_INLINE node(V first, V second) : best(first), rest(second) {}
#endif
        V best;
        V rest;
    };
    static constexpr int steps_in_registers = 2;
    static constexpr bool decides = true;

    std::ptrdiff_t to_rest; //!< from a state's best

    HWY_INLINE node load(const T* from) const { return { L::load(from), L::load(from + to_rest) }; }
    HWY_INLINE void store(const node& x, T* to) const
    {
        L::store(x.best, to);
        L::store(x.rest, to + to_rest);
    }
    template <class Indices>
    static HWY_INLINE node shuffle(const node& x, Indices from)
    {
        return { L::shuffle(x.best, from), L::shuffle(x.rest, from) };
    }
    HWY_INLINE node
    meet(const node& kept, V keep, const node& flipped, V flip, std::uint8_t* decision) const
    {
        const V a = kept.best * keep;
        const V b = flipped.best * flip;
        L::store_less(a, b, decision);
        return { L::max(a, b),
                 L::mul_add(flipped.rest, flip, L::mul_add(kept.rest, keep, L::min(a, b))) };
    }
};

/*!
 * A pass goes in stages. A stage takes a few vectors through a few steps in registers, and visits
 * only the vectors that can be reached from the entry and can reach the exit.
 */
template <class L, bool Symmetric>
class passes
{
public:
    using T = typename L::T;
    using V = typename L::V;
    using view_type = trellis_view<T>;

    template <bool Backward, bool Maximum>
    static void sweep(const view_type& view, const stretch& part, T floor, T* values)
    {
        run<Backward>(sweep_rule<L, Maximum>{ floor }, view, part, values, nullptr);
    }

    static void rova(const view_type& view,
                     const stretch& part,
                     T* bests,
                     std::ptrdiff_t to_rests,
                     std::uint8_t* decisions)
    {
        run<false>(rova_rule<L>{ to_rests }, view, part, bests, decisions);
    }

private:
    static constexpr std::size_t decision_bytes = (L::count + 7) / 8;

    //! The tables of a stage's earliest step, and the vectors that it starts from.
    struct stage {
        T* values;
        std::size_t vectors;
        std::size_t step_bytes;
        const char* weights;
        const std::uint16_t* offsets;
        const std::uint16_t* flips;
        std::uint8_t* decisions;
        std::size_t fixed;
        std::size_t bits;

        //! Counts through the bits that are not fixed.
        HWY_INLINE std::size_t after(std::size_t vector) const
        {
            return (((vector | fixed) + 1) & ~fixed) | bits;
        }
    };

    static HWY_INLINE V weight(const char* step, std::size_t offset)
    {
        return L::load(reinterpret_cast<const T*>(step + offset)); // NOLINT(*-reinterpret-cast)
    }

    //! Steps whose bits tell vectors apart, so that no lane moves.
    template <bool Backward, int Steps, class Rule>
    static HWY_NOINLINE void across_vectors(const Rule rule, const stage& given, std::size_t stride)
    {
        constexpr int size = 1 << Steps;
        const stage at = given; // a vector store may alias anything that is not local
        std::size_t taps[Steps][Steps];
        std::size_t flips[Steps];
        HWY_UNROLL(3)
        for (int bit = 0; bit < Steps; ++bit) {
            flips[bit] = at.flips[2 * bit + Backward];
            HWY_UNROLL(3)
            for (int other = 0; other < Steps; ++other) {
                taps[bit][other] = at.offsets[bit * at.vectors + (stride << other)];
            }
        }
        for (std::size_t first = at.bits; first < at.vectors; first = at.after(first)) {
            typename Rule::node x[size];
            T* place = at.values + first * L::count;
            HWY_UNROLL(8)
            for (int i = 0; i < size; ++i, place = opaque(place + stride * L::count)) {
                x[i] = rule.load(place);
            }
            HWY_UNROLL(3)
            for (int turn = 0; turn < Steps; ++turn) {
                const int bit = Backward ? Steps - 1 - turn : turn;
                const char* step = at.weights + bit * at.step_bytes;
                const std::size_t row = bit * at.vectors + first;
                std::uint8_t* decided =
                    Rule::decides ? opaque(at.decisions + row * decision_bytes) : nullptr;
                std::size_t offset = at.offsets[row];
                // The pairs go in Gray's order, so that one XOR leads from each to the next.
                HWY_UNROLL(4)
                for (int count = 0; count < size / 2; ++count) {
                    const int pair = count ^ (count >> 1);
                    const int i = pair + (pair >> bit << bit);
                    const int j = i + (1 << bit);
                    if (count > 0) {
                        const int changed = __builtin_ctz(count);
                        offset = opaque(offset ^ taps[bit][changed + (changed >= bit ? 1 : 0)]);
                    }
                    const std::size_t of_j = offset ^ taps[bit][bit];
                    const V keep_i = weight(step, offset);
                    const V flip_i = weight(step, offset ^ flips[bit]);
                    const V keep_j = Symmetric ? keep_i : weight(step, of_j);
                    const V flip_j = Symmetric ? flip_i : weight(step, of_j ^ flips[bit]);
                    keep_loaded();
                    const auto decision = [&](int n) {
                        return Rule::decides ? decided + n * stride * decision_bytes : nullptr;
                    };
                    const auto low = x[i];
                    x[i] = rule.meet(low, keep_i, x[j], flip_i, decision(i));
                    x[j] = rule.meet(x[j], keep_j, low, flip_j, decision(j));
                }
            }
            HWY_UNROLL(8)
            for (int i = size - 1; i >= 0; --i) {
                place = opaque(place - stride * L::count);
                rule.store(x[i], place);
            }
        }
    }

    //! Steps whose bits tell lanes apart. Each waits for the last, so `Width` vectors go together.
    template <bool Backward, int Width, class Rule>
    static HWY_NOINLINE void
    within_vectors(const Rule rule, const stage& given, int phase, int steps)
    {
        const stage at = given;
        const std::ptrdiff_t way = Backward ? -1 : 1;
        const std::ptrdiff_t start = Backward ? steps - 1 : 0;
        for (std::size_t next = at.bits; next < at.vectors;) {
            std::size_t vector[Width];
            typename Rule::node x[Width];
            HWY_UNROLL(4)
            for (int i = 0; i < Width; ++i, next = at.after(next)) {
                vector[i] = next;
                x[i] = rule.load(at.values + next * L::count);
            }
            const char* step = at.weights + start * at.step_bytes;
            const std::uint16_t* offsets = at.offsets + start * at.vectors;
            std::uint8_t* decided = at.decisions;
            HWY_UNROLL(1)
            for (std::ptrdiff_t bit = start; bit != (Backward ? -1 : steps); bit += way) {
                const std::size_t flip = at.flips[2 * bit + Backward];
                const auto partners = L::partners(phase + bit);
                HWY_UNROLL(4)
                for (int i = 0; i < Width; ++i) {
                    const std::size_t offset = opaque<std::size_t>(offsets[vector[i]]);
                    x[i] =
                        rule.meet(x[i],
                                  weight(step, offset),
                                  Rule::shuffle(x[i], partners),
                                  weight(step, offset ^ flip),
                                  Rule::decides ? decided + vector[i] * decision_bytes : nullptr);
                }
                step = opaque(step + way * static_cast<std::ptrdiff_t>(at.step_bytes));
                offsets = opaque(offsets + way * static_cast<std::ptrdiff_t>(at.vectors));
                if constexpr (Rule::decides) {
                    decided = opaque(decided + at.vectors * decision_bytes);
                }
            }
            HWY_UNROLL(4)
            for (int i = 0; i < Width; ++i) {
                rule.store(x[i], at.values + vector[i] * L::count);
            }
        }
    }

    template <bool Backward, class Rule>
    static HWY_INLINE void run(const Rule rule,
                               const view_type& view,
                               const stretch part,
                               T* values,
                               std::uint8_t* decisions)
    {
        const int memory = view.memory;
        const int low = view.lane_bits;
        const char* weights =
            reinterpret_cast<const char*>(view.weights); // NOLINT(*-reinterpret-cast)
        stage at{};
        at.values = values;
        at.vectors = std::size_t{ 1 } << (memory - low);
        at.step_bytes = view.classes * L::count * sizeof(T);
        subcube live = part.entry;
        int left = part.last - part.first;
        int phase = (Backward ? part.last - 1 : part.first) % memory;
        while (left > 0) {
            const bool in_lanes = phase < low;
            const int alike =
                Backward ? phase + 1 - (in_lanes ? 0 : low) : (in_lanes ? low : memory) - phase;
            int steps = std::min(alike, left);
            if (!in_lanes) {
                steps = steps == 4 ? 2 : std::min(steps, +Rule::steps_in_registers);
            }
            const int earliest = Backward ? phase + 1 - steps : phase;
            const unsigned written = ((1U << steps) - 1) << earliest;
            live.mask &= ~written;
            live.bits &= ~written;
            const std::size_t step = Backward ? part.first + left - steps : part.last - left;
            at.weights = weights + step * at.step_bytes;
            at.offsets = view.offsets + earliest * at.vectors;
            at.flips = view.flips + 2 * earliest;
            at.decisions = Rule::decides ? decisions + step * at.vectors * decision_bytes : nullptr;
            at.fixed = (live.mask | written) >> low;
            at.bits = live.bits >> low;
            if (in_lanes) {
                if constexpr (L::count > 1) {
                    const std::size_t free = (at.vectors - 1) & ~at.fixed;
                    if ((free & (free - 1)) != 0) {
                        within_vectors<Backward, 4>(rule, at, earliest, steps);
                    } else {
                        within_vectors<Backward, 1>(rule, at, earliest, steps);
                    }
                }
            } else {
                const std::size_t stride = std::size_t{ 1 } << (earliest - low);
                if (steps == 1) {
                    across_vectors<Backward, 1>(rule, at, stride);
                } else if (steps == 2) {
                    across_vectors<Backward, 2>(rule, at, stride);
                } else if constexpr (Rule::steps_in_registers > 2) {
                    across_vectors<Backward, 3>(rule, at, stride);
                }
            }

            left -= steps;
            if (left < memory) {
                // The stage's last few bits are never written again, so the exit can choose them.
                const int final_steps = std::min(memory - left, steps);
                const unsigned chosen =
                    part.exit.mask & ((1U << final_steps) - 1)
                                         << (Backward ? earliest : earliest + steps - final_steps);
                live.mask |= chosen;
                live.bits |= part.exit.bits & chosen;
            }
            if (Backward) {
                phase = (earliest == 0 ? memory : earliest) - 1;
            } else {
                phase = earliest + steps == memory ? 0 : earliest + steps;
            }
        }
    }
};

} // namespace gr::harq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
