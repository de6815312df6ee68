// SPDX-License-Identifier: GPL-3.0-or-later
// From LLRs to branch weights, and their scaling. Included once for each Highway target.
#if defined(GR_HARQ_WEIGHTS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef GR_HARQ_WEIGHTS_INL_H
#undef GR_HARQ_WEIGHTS_INL_H
#else
#define GR_HARQ_WEIGHTS_INL_H
#endif

#include "coding/exact/kernels.h"
#include "coding/exact/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::harq::HWY_NAMESPACE {

//! Calls `each` with the number of outputs as a constant.
template <int Outputs = 2, class Each>
HWY_INLINE void with_outputs(int outputs, const Each& each)
{
    if (outputs == Outputs) {
        each(std::integral_constant<int, Outputs>());
    } else if constexpr (Outputs < 8) {
        with_outputs<Outputs + 1>(outputs, each);
    }
}

//! `zeros` and `ones` hold one number an LLR, or one vector if the lanes hold messages.
template <class L, int Outputs, lanes_hold Held>
void weigh_steps(const trellis_view<typename L::T>& view,
                 const typename L::T* zeros,
                 const typename L::T* ones)
{
    using T = typename L::T;
    using V = typename L::V;
    constexpr int stride = Held == lanes_hold::messages ? Outputs * L::count : Outputs;
    const V tiny = L::set(precision<T>::tiny());
    const int classes = view.classes;
    const int memory = view.memory;
    T* weights = view.weights;
    for (int t = view.steps, phase = 0; t > 0; --t, zeros += stride, ones += stride) {
        V factors[Outputs][2];
        for (int j = 0; j < Outputs; ++j) {
            if constexpr (Held == lanes_hold::messages) {
                factors[j][0] = L::load(zeros + j * L::count);
                factors[j][1] = L::load(ones + j * L::count);
            } else {
                const V sign = L::load(view.lane_signs + (phase * Outputs + j) * L::count);
                factors[j][0] = L::pick(sign, L::set(ones[j]), L::set(zeros[j]));
                factors[j][1] = L::pick(sign, L::set(zeros[j]), L::set(ones[j]));
            }
        }
        const std::uint8_t* labels = view.class_labels + phase * classes;
        for (int i = 0; i < classes; ++i, weights += L::count) {
            V weight = factors[0][labels[i] & 1];
            for (int j = 1; j < Outputs; ++j) {
                weight = weight * factors[j][(labels[i] >> j) & 1];
            }
            L::store(L::max(weight, tiny), weights);
        }
        phase = phase + 1 == memory ? 0 : phase + 1;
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
    const std::int32_t* const first_labels = view.lane_labels;
    const std::int32_t* const last_labels = first_labels + (view.memory - 1) * stride;
    const std::int32_t* labels = first_labels;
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
        labels = labels == last_labels ? first_labels : labels + stride;
    }
}

//! Turns the LLRs in `ones` into each bit's likelihood, and sums their sizes lane by lane.
template <class L>
HWY_INLINE void
exponentiate(int size, float* zeros, float* ones, typename L::V& cost, typename L::V& strongest)
{
    using V = typename L::V;
    cost = strongest = L::set(0);
    for (int i = 0; i < size; i += L::count) {
        const V llr = L::load(ones + i);
        V zero;
        V one;
        L::bit_likelihoods(llr, zero, one);
        L::store(zero, zeros + i);
        L::store(one, ones + i);
        cost = L::mul_add(L::abs(llr), L::min(zero, one), cost);
        strongest = L::max(strongest, L::abs(llr));
    }
}

//! Two branches that meet or part differ in the end outputs, so one of them bears all their cost.
template <class L, int Outputs>
HWY_INLINE typename L::V
growth(const trellis_view<float>& view, const float* zeros, const float* ones)
{
    using V = typename L::V;
    const unsigned end_outputs = view.end_outputs;
    V product = L::set(1);
    for (int t = view.steps; t > 0; --t) {
        V lighter = L::set(1);
        HWY_UNROLL(8)
        for (int j = 0; j < Outputs; ++j, zeros += L::count, ones += L::count) {
            if (((end_outputs >> j) & 1) != 0) {
                lighter = lighter * L::min(L::load(zeros), L::load(ones));
            }
        }
        product = L::mul_add(product, lighter, product);
    }
    return product;
}

template <class L>
struct state_weigher {
    using T = typename L::T;
    const trellis_view<T>& view;
    const T* zeros;
    const T* ones;
    llr_sizes<T>& sizes;

    template <class Outputs>
    void operator()(Outputs /*outputs*/) const
    {
        if constexpr (std::is_same_v<T, float>) {
            sizes.growth[0] = growth<one_lane<float>, Outputs::value>(view, zeros, ones);
        }
        if constexpr (std::is_same_v<T, float> && 1 << Outputs::value <= L::count) {
            weigh_steps_by_lookup<L, Outputs::value>(view, zeros, ones);
        } else {
            weigh_steps<L, Outputs::value, lanes_hold::states>(view, zeros, ones);
        }
    }
};

template <class L>
void weigh_states(const trellis_view<typename L::T>& view,
                  const double* const* llr,
                  llr_sizes<typename L::T>& sizes)
{
    using T = typename L::T;
    const int size = view.steps * view.outputs;
    const int padded = (size + L::count - 1) / L::count * L::count;
    T* zeros = view.scratch;
    T* ones = zeros + padded;
    if constexpr (std::is_same_v<T, log_number>) {
        for (int i = 0; i < size; ++i) {
            L::bit_likelihoods(llr[0][i], zeros[i], ones[i]);
        }
    } else {
        L::store(L::set(0), ones + padded - L::count);
        std::transform(*llr, *llr + size, ones, [](double value) { return static_cast<T>(value); });
        if constexpr (std::is_same_v<T, float>) {
            typename L::V cost;
            typename L::V strongest;
            exponentiate<L>(size, zeros, ones, cost, strongest);
            L::store(L::sum_of_lanes(cost), sizes.expected_cost);
            L::store(L::max_of_lanes(strongest), sizes.strongest);
        } else {
            for (int i = 0; i < size; i += L::count) {
                typename L::V zero;
                typename L::V one;
                L::bit_likelihoods(L::load(ones + i), zero, one);
                L::store(zero, zeros + i);
                L::store(one, ones + i);
            }
        }
    }
    with_outputs(view.outputs, state_weigher<L>{ view, zeros, ones, sizes });
}

template <class L>
struct message_weigher {
    const trellis_view<float>& view;
    const float* zeros;
    const float* ones;
    llr_sizes<float>& sizes;

    template <class Outputs>
    void operator()(Outputs /*outputs*/) const
    {
        L::store(growth<L, Outputs::value>(view, zeros, ones), sizes.growth);
        weigh_steps<L, Outputs::value, lanes_hold::messages>(view, zeros, ones);
    }
};

template <class L>
void weigh_messages(const trellis_view<float>& view,
                    const double* const* llr,
                    llr_sizes<float>& sizes)
{
    const std::ptrdiff_t size = std::ptrdiff_t{ view.steps } * view.outputs;
    float* zeros = view.scratch;
    float* ones = zeros + size * L::count;
    L::transpose(llr, size, ones);
    typename L::V cost;
    typename L::V strongest;
    exponentiate<L>(static_cast<int>(size * L::count), zeros, ones, cost, strongest);
    L::store(cost, sizes.expected_cost);
    L::store(strongest, sizes.strongest);
    with_outputs(view.outputs, message_weigher<L>{ view, zeros, ones, sizes });
}

template <class L>
void rescale(const trellis_view<typename L::T>& view, int step, const typename L::T* peaks)
{
    using T = typename L::T;
    // A power of two rounds nothing, so a result does not depend on whether it was scaled.
    const typename L::V scale = L::set(T(0.5)) / L::power_of_two_below(L::load(peaks));
    const std::ptrdiff_t size = std::ptrdiff_t{ view.classes } * L::count;
    T* weights = view.weights + step * size;
    for (std::ptrdiff_t i = 0; i < size; i += L::count) {
        L::store(L::max(L::load(weights + i) * scale, L::set(precision<T>::tiny())), weights + i);
    }
}

} // namespace gr::harq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
