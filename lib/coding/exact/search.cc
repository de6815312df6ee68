// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/exact/search.h"
#include "coding/exact/plan.h"

#include <utility>

namespace gr::harq {

template <typename T>
search<T>::search(const code& mother, algorithm method)
    : d_trellis(mother), d_method(method), d_start_states(start_states(mother)),
      d_open(mother, d_trellis, d_half_passes)
{
    if (std::is_same_v<T, float> && method == algorithm::bounded && sums_in_lanes(mother) &&
        d_lanes.emplace(mother, lanes_hold::messages).width() < 8) {
        d_lanes.reset();
    }
}

template <typename T>
bool search<T>::run(const double* llr,
                    const decode_request& request,
                    bool expect_refusal,
                    decode_result& found)
{
    if (std::is_same_v<T, float> && !stopping_test(request).within_reach(d_trellis.rounding())) {
        return false;
    }
    d_request = request;
    d_half_passes = 2 * found.passes;
    auto outcome = run_scaled(llr, scaling::if_needed, expect_refusal, found);
    if (outcome == next_step::out_of_range && !d_trellis.surveyed()) {
        outcome = run_scaled(llr, scaling::survey, expect_refusal, found);
    }
    found.passes = (d_half_passes + 1) / 2;
    return !outcome || outcome == next_step::complete;
}

template <typename T>
std::optional<next_step>
search<T>::run_scaled(const double* llr, scaling wanted, bool expect_refusal, decode_result& found)
{
    if (!may_pass(d_method == algorithm::tb_rova ? 2 : 3)) {
        return std::nullopt;
    }
    d_trellis.load(&llr, wanted);
    d_half_passes += d_trellis.surveyed() ? 2 : 0;
    d_lanes_loaded = false;
    d_stopping_test = stopping_test(d_request);
    d_best = d_rest = d_runner_up = wide();
    if (d_method == algorithm::bounded) {
        return run_bounded(expect_refusal, found);
    }
    return d_method == algorithm::tb_sea ? run_tb_sea(found) : run_tb_rova(found);
}

template <typename T>
bool search<T>::may_pass(int count) const
{
    return d_request.max_passes == 0 || (d_half_passes + 1) / 2 + count <= d_request.max_passes;
}

template <typename T>
std::optional<next_step> search<T>::run_tb_rova(decode_result& found)
{
    for (const int state : d_start_states) {
        if (!may_pass(1)) {
            return std::nullopt;
        }
        resolve_by_rova(state);
    }
    return test_all_resolved(found);
}

template <typename T>
std::optional<next_step> search<T>::run_tb_sea(decode_result& found)
{
    int likeliest = 0;
    T largest{};
    for (const int state : d_start_states) {
        if (!may_pass(2)) {
            return std::nullopt;
        }
        const T likelihood = d_trellis.sum_through(state);
        d_half_passes += 2;
        d_rest = d_rest + std::min(likelihood, largest);
        if (largest < likelihood) {
            largest = likelihood;
            likeliest = state;
        }
    }
    resolve_by_rova(likeliest);
    return test_all_resolved(found);
}

template <typename T>
next_step search<T>::test_all_resolved(decode_result& found)
{
    return d_stopping_test.weigh<wide>(
        { d_best, d_rest, wide(), wide(), true, d_trellis.leak(), d_trellis.rounding() }, found);
}

template <typename T>
std::optional<next_step> search<T>::run_bounded(bool expect_refusal, decode_result& found)
{
    // Sums bound the probability; maxima bound single words, and much more tightly.
    d_open.open_all(d_stopping_test.probability_known() || expect_refusal ? merge::maximum
                                                                          : merge::sum);
    resolve_top(false);

    std::optional<wide> word_bound;
    while (true) {
        const bool summed = d_open.bounded() == merge::sum;
        const wide largest = std::min(d_open.largest(), word_bound.value_or(d_open.largest()));
        if (!summed) {
            word_bound = largest;
        }
        const bool exhausted = !(wide() < largest);
        const next_step next = d_stopping_test.weigh<wide>(
            { d_best,
              d_rest,
              summed || exhausted ? std::optional(d_open.total()) : std::nullopt,
              largest,
              word_bound.has_value(),
              d_trellis.leak(),
              d_trellis.rounding() },
            found);
        if (next == next_step::complete || next == next_step::out_of_range ||
            next == next_step::too_coarse) {
            return next;
        }
        if (!may_pass(1)) {
            return std::nullopt;
        }

        const merge wanted = next == next_step::tighten_words ? merge::maximum : merge::sum;
        if (wanted != d_open.bounded()) {
            d_open.bound_all(wanted);
        } else if (next == next_step::bound_words) {
            word_bound = d_open.bound_words();
        } else if (next == next_step::tighten_sums && has_many_to_resolve()) {
            resolve_many();
        } else if (d_open.has_dominant()) {
            resolve_top(summed && may_pass(2));
        } else {
            d_open.tighten();
        }
    }
}

// A state whose bound is a good part of what the tolerance leaves will seldom be bounded away.
template <typename T>
bool search<T>::has_many_to_resolve() const
{
    return d_lanes && d_request.tolerance > 0 && d_request.max_passes == 0 &&
           4 * d_open.count_above(d_rest * wide(d_request.tolerance / 4)) >= 3 * d_lanes->width();
}

template <typename T>
void search<T>::resolve_many()
{
    trellis<T>& lanes = *d_lanes; // NOLINT(bugprone-unchecked-optional-access)
    if (!std::exchange(d_lanes_loaded, true)) {
        lanes.load_from(d_trellis);
    }
    std::array<int, max_lanes> states{};
    std::array<T, max_lanes> sums{};
    const int count = d_open.close_largest(lanes.width(), states.data());
    lanes.sum_through(states.data(), sums.data());
    d_half_passes += 2 * count;
    // The heaviest first, so that few of the others need ROVA.
    const auto heaviest = std::max_element(sums.begin(), sums.begin() + count) - sums.begin();
    std::swap(sums[0], sums[heaviest]);
    std::swap(states[0], states[heaviest]);
    for (int i = 0; i < count; ++i) {
        if (sums[i] < d_best) {
            d_rest = d_rest + sums[i];
            note_loser(states[i], sums[i]);
        } else {
            resolve_by_rova(states[i]);
        }
    }
}

template <typename T>
void search<T>::resolve_top(bool sum_first)
{
    // A sum costs half a ROVA pass, and is enough for a state that cannot hold the best.
    const int state = d_open.top();
    if (!sum_first) {
        d_open.close_top();
    } else if (const T likelihood = d_open.sum_top(); likelihood < d_best) {
        d_rest = d_rest + likelihood;
        note_loser(state, likelihood);
        return;
    }
    resolve_by_rova(state);
}

template <typename T>
void search<T>::resolve_by_rova(int state)
{
    T best{};
    T rest{};
    d_trellis.rova(&state, &best, &rest);
    d_half_passes += 2;
    d_rest = d_rest + rest + std::min<wide>(best, d_best);
    if (!(d_best < best)) {
        note_loser(state, best);
    } else {
        note_loser(d_best_state, d_best);
        d_best = best;
        d_best_state = state;
        d_trellis.keep_decisions();
    }
}

template <typename T>
void search<T>::note_loser(int state, wide likelihood)
{
    if (d_runner_up < likelihood) {
        d_runner_up = likelihood;
        d_runner_up_state = state;
    }
}

template <typename T>
std::optional<std::pair<int, double>> search<T>::keep_runner_up()
{
    constexpr double worthwhile_share = 0.3;
    if (!(d_rest * wide(worthwhile_share) < d_runner_up)) {
        return std::nullopt;
    }
    T best{};
    T rest{};
    d_trellis.rova(&d_runner_up_state, &best, &rest);
    d_trellis.keep_decisions();
    const double relative = ratio<wide>(best, d_best) - ratio<wide>(d_trellis.leak(), d_best);
    if (relative <= 0) {
        return std::nullopt;
    }
    return std::pair(d_runner_up_state, relative * (1 - 2 * d_trellis.rounding()));
}

template class search<float>;
template class search<double>;
template class search<log_number>;

} // namespace gr::harq
