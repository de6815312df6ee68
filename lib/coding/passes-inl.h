// SPDX-License-Identifier: GPL-3.0-or-later
// The trellis passes. Included once for each Highway target.
#if defined(GR_HARQ_PASSES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef GR_HARQ_PASSES_INL_H
#undef GR_HARQ_PASSES_INL_H
#else
#define GR_HARQ_PASSES_INL_H
#endif

#include "coding/kernels.h"
#include "coding/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::harq::HWY_NAMESPACE {

template <class L, int Outputs>
void weigh_steps(const trellis_view<typename L::T>& view,
                 const typename L::T* zeros,
                 const typename L::T* ones)
{
    using T = typename L::T;
    using V = typename L::V;
    const V tiny = L::set(precision<T>::tiny());
    const int classes = view.classes;
    const std::uint8_t* labels = view.class_labels;
    const T* signs = view.lane_signs;
    T* weights = view.weights;
    for (int t = view.steps; t > 0; --t, zeros += Outputs, ones += Outputs) {
        V factors[Outputs][2];
        for (int j = 0; j < Outputs; ++j) {
            const V sign = L::load(signs + j * L::count);
            factors[j][0] = L::pick(sign, L::set(ones[j]), L::set(zeros[j]));
            factors[j][1] = L::pick(sign, L::set(zeros[j]), L::set(ones[j]));
        }
        for (int i = 0; i < classes; ++i, weights += L::count) {
            V weight = factors[0][labels[i] & 1];
            for (int j = 1; j < Outputs; ++j) {
                weight = weight * factors[j][(labels[i] >> j) & 1];
            }
            L::store(L::max(weight, tiny), weights);
        }
    }
}

//! Faster where one vector holds the weights of all labels: each class is a shuffle of it.
template <class L, int Outputs>
void weigh_steps_by_lookup(const trellis_view<float>& view, const float* zeros, const float* ones)
{
    using V = typename L::V;
    V signs[Outputs];
    for (int j = 0; j < Outputs; ++j) {
        HWY_ALIGN float bits[L::count];
        for (int label = 0; label < L::count; ++label) {
            bits[label] = static_cast<float>((label >> j) & 1);
        }
        signs[j] = L::load(bits);
    }
    const int stride = view.classes * L::count;
    const std::int32_t* labels = view.lane_labels;
    float* weights = view.weights;
    for (int t = view.steps; t > 0; --t, zeros += Outputs, ones += Outputs, weights += stride) {
        V by_label = L::pick(signs[0], L::set(ones[0]), L::set(zeros[0]));
        for (int j = 1; j < Outputs; ++j) {
            by_label = by_label * L::pick(signs[j], L::set(ones[j]), L::set(zeros[j]));
        }
        by_label = L::max(by_label, L::set(precision<float>::tiny()));
        HWY_UNROLL(4)
        for (int i = 0; i < stride; i += L::count) {
            L::store(L::lookup(by_label, labels + i), weights + i);
        }
    }
}

template <class L>
void weigh(const trellis_view<typename L::T>& view, const double* llr)
{
    const int size = view.steps * view.outputs;
    auto* zeros = view.scratch;
    auto* ones = zeros + (size + L::count - 1) / L::count * L::count;
    L::bit_likelihoods(llr, size, zeros, ones);
    if constexpr (std::is_same_v<typename L::T, float> && L::count >= 4) {
        if (1 << view.outputs <= L::count) {
            constexpr decltype(&weigh_steps<L, 2>) by_lookup[] = { weigh_steps_by_lookup<L, 2>,
                                                                   weigh_steps_by_lookup<L, 3>,
                                                                   weigh_steps_by_lookup<L, 4> };
            by_lookup[view.outputs - 2](view, zeros, ones);
            return;
        }
    }
    constexpr decltype(&weigh_steps<L, 2>) by_outputs[] = { weigh_steps<L, 2>, weigh_steps<L, 3>,
                                                            weigh_steps<L, 4>, weigh_steps<L, 5>,
                                                            weigh_steps<L, 6>, weigh_steps<L, 7>,
                                                            weigh_steps<L, 8> };
    by_outputs[view.outputs - 2](view, zeros, ones);
}

//! One value a state, before and after a step. A known number of vectors stays in registers.
template <class L, int Vectors>
class column
{
public:
    using V = typename L::V;
    HWY_INLINE column(typename L::T* values, typename L::T* /*spare*/)
    {
        HWY_UNROLL(16)
        for (int i = 0; i < Vectors; ++i) {
            d_now[i] = L::load(values + i * L::count);
        }
    }
    HWY_INLINE V get(int i) const { return d_now[i]; }
    HWY_INLINE void put(int i, V v) { d_next[i] = v; }
    HWY_INLINE void advance()
    {
        HWY_UNROLL(16)
        for (int i = 0; i < Vectors; ++i) {
            d_now[i] = d_next[i];
        }
    }
    HWY_INLINE void save(typename L::T* values, int /*states*/) const
    {
        HWY_UNROLL(16)
        for (int i = 0; i < Vectors; ++i) {
            L::store(d_now[i], values + i * L::count);
        }
    }

private:
    V d_now[Vectors];
    V d_next[Vectors];
};

template <class L>
class column<L, 0>
{
public:
    using T = typename L::T;
    HWY_INLINE column(T* values, T* spare) : d_now(values), d_next(spare) {}
    HWY_INLINE typename L::V get(std::ptrdiff_t i) const { return L::load(d_now + i * L::count); }
    HWY_INLINE void put(std::ptrdiff_t i, typename L::V v) { L::store(v, d_next + i * L::count); }
    HWY_INLINE void advance() { std::swap(d_now, d_next); }
    HWY_INLINE void save(T* values, int states) const
    {
        if (d_now != values) {
            std::copy_n(d_now, states, values);
        }
    }

private:
    T* d_now;
    T* d_next;
};

template <class L, int Vectors, bool Symmetric>
class passes
{
public:
    using T = typename L::T;
    using V = typename L::V;
    using view_type = trellis_view<T>;

    static kernel_set<T> kernels()
    {
        return { L::count,
                 weigh<L>,
                 survey,
                 { { sweep<false, false>, sweep<false, true> },
                   { sweep<true, false>, sweep<true, true> } },
                 rova };
    }

private:
    //! The weights of one block, [input][oldest bit].
    struct butterfly {
        V weight[2][2];
    };

    //! A local copy of what the inner loops read: a vector store may alias anything else.
    struct layout {
        HWY_INLINE explicit layout(const view_type& view)
            : blocks(Vectors != 0 ? Vectors / 2 : view.states / (2 * L::count)),
              stride(view.classes * L::count), weights(view.weights), branches(view.branches)
        {
        }

        HWY_INLINE butterfly at(std::ptrdiff_t step, std::ptrdiff_t block) const
        {
            const T* base = weights + step * stride;
            const std::uint32_t* offset = branches + 4 * block;
            const V straight = L::load(base + offset[0]);
            const V crossed = L::load(base + offset[1]);
            if (Symmetric) {
                return { { { straight, crossed }, { crossed, straight } } };
            }
            return { { { straight, crossed },
                       { L::load(base + offset[2]), L::load(base + offset[3]) } } };
        }

        std::ptrdiff_t blocks;
        std::ptrdiff_t stride;
        T* weights;
        const std::uint32_t* branches;
    };

    template <bool Maximum>
    static HWY_INLINE V merge(V a, V weight_a, V b, V weight_b, V floor)
    {
        return Maximum ? L::max(L::max(a * weight_a, floor), b * weight_b)
                       : L::mul_add(a, weight_a, L::mul_add(b, weight_b, floor));
    }

    template <bool Backward, bool Maximum>
    static HWY_INLINE void step(const layout& trellis, int t, V floor, column<L, Vectors>& values)
    {
        const std::ptrdiff_t blocks = trellis.blocks;
        HWY_UNROLL(4)
        for (std::ptrdiff_t i = 0; i < blocks; ++i) {
            const auto [w] = trellis.at(t, i);
            if (Backward) {
                const V zero = values.get(i);
                const V one = values.get(i + blocks);
                V low;
                V high;
                L::interleave(merge<Maximum>(zero, w[0][0], one, w[1][0], floor),
                              merge<Maximum>(zero, w[0][1], one, w[1][1], floor),
                              low,
                              high);
                values.put(2 * i, low);
                values.put(2 * i + 1, high);
            } else {
                const V low = values.get(2 * i);
                const V high = values.get(2 * i + 1);
                const V even = L::evens(low, high);
                const V odd = L::odds(low, high);
                values.put(i, merge<Maximum>(even, w[0][0], odd, w[0][1], floor));
                values.put(i + blocks, merge<Maximum>(even, w[1][0], odd, w[1][1], floor));
            }
        }
        values.advance();
    }

    template <bool Backward, bool Maximum>
    static void sweep(const view_type& view, int first, int last, T* start)
    {
        const layout trellis(view);
        const V floor = L::set(precision<T>::tiny() * T(2)); // two products may be flushed
        column<L, Vectors> values(start, view.scratch);
        for (int t = first; t < last; ++t) {
            step<Backward, Maximum>(trellis, Backward ? first + last - 1 - t : t, floor, values);
        }
        values.save(start, view.states);
    }

    static HWY_INLINE T peak(const layout& trellis, const column<L, Vectors>& values)
    {
        V largest = values.get(0);
        HWY_UNROLL(8)
        for (std::ptrdiff_t i = 1; i < 2 * trellis.blocks; ++i) {
            largest = L::max(largest, values.get(i));
        }
        return L::max_of_lanes(largest);
    }

    static T survey(const view_type& view, int first, int last, T floor, T* start)
    {
        const layout trellis(view);
        column<L, Vectors> values(start, view.scratch);
        for (int t = first; t < last; ++t) {
            if ((t - first) % survey_period == 0) {
                const V scale = L::set(T(1) / peak(trellis, values));
                T* weights = trellis.weights + t * trellis.stride;
                for (std::ptrdiff_t i = 0; i < trellis.stride; i += L::count) {
                    L::store(L::max(L::load(weights + i) * scale, L::set(precision<T>::tiny())),
                             weights + i);
                }
            }
            step<false, false>(trellis, t, L::set(floor), values);
        }
        values.save(start, view.states);
        return peak(trellis, values);
    }

    static void rova(const view_type& view, int state, std::uint8_t* decisions, T& best, T& rest)
    {
        constexpr std::ptrdiff_t decision_bytes = (L::count + 7) / 8;
        const layout trellis(view);
        const std::ptrdiff_t blocks = trellis.blocks;
        const std::ptrdiff_t states = view.states;
        const int steps = view.steps;
        T* scratch = view.scratch;
        std::fill_n(scratch, 2 * states, T());
        scratch[state] = T(1);
        column<L, Vectors> bests(scratch, scratch + 2 * states);
        column<L, Vectors> rests(scratch + states, scratch + 3 * states);
        for (int t = 0; t < steps; ++t, decisions += 2 * blocks * decision_bytes) {
            HWY_UNROLL(4)
            for (std::ptrdiff_t i = 0; i < blocks; ++i) {
                const auto [w] = trellis.at(t, i);
                const V best_even = L::evens(bests.get(2 * i), bests.get(2 * i + 1));
                const V best_odd = L::odds(bests.get(2 * i), bests.get(2 * i + 1));
                const V rest_even = L::evens(rests.get(2 * i), rests.get(2 * i + 1));
                const V rest_odd = L::odds(rests.get(2 * i), rests.get(2 * i + 1));
                HWY_UNROLL(2)
                for (int input = 0; input < 2; ++input) {
                    const std::ptrdiff_t to = i + input * blocks;
                    const V even = best_even * w[input][0];
                    const V odd = best_odd * w[input][1];
                    L::store_less(even, odd, decisions + to * decision_bytes);
                    bests.put(to, L::max(even, odd));
                    rests.put(
                        to,
                        merge<false>(
                            rest_even, w[input][0], rest_odd, w[input][1], L::min(even, odd)));
                }
            }
            bests.advance();
            rests.advance();
        }
        bests.save(scratch, view.states);
        rests.save(scratch + states, view.states);
        best = scratch[state];
        rest = scratch[states + state];
    }
};

} // namespace gr::harq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
