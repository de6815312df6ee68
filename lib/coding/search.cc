// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/search.h"

#include <utility>

namespace gr::harq {
namespace {

//! A state with this share of its group's bound gets a pass to itself. Tuned at 1024 states.
constexpr double dominant_share = 0.3;

//! With fewer message bits than memory, only states that repeat every k bits start a codeword.
std::vector<std::uint16_t> start_states(const code& mother)
{
    std::vector<std::uint16_t> states{ 0 };
    const int overlap = std::max(mother.memory() - mother.k(), 0);
    for (int state = 1; mother.tail_biting() && state < mother.states(); ++state) {
        if (state >> (mother.memory() - overlap) == (state & ((1 << overlap) - 1))) {
            states.push_back(state);
        }
    }
    return states;
}

double probability(double odds) { return odds > 0x1p60 ? 1 : odds / (1 + odds); }

//! Do these bounds answer all that was asked about the probability?
bool settles(const question& asked, double lower, double upper)
{
    const bool decided = upper <= asked.threshold || lower > asked.threshold;
    const bool tight = upper <= lower * (1 + asked.tolerance) || upper < decoder::min_probability;
    return (decided || asked.threshold == 0) && (tight || asked.tolerance == 0);
}

template <typename Number>
double ratio(Number numerator, Number denominator)
{
    return static_cast<double>(numerator / denominator);
}

} // namespace

template <typename T>
search<T>::search(const code& mother, algorithm method)
    : d_trellis(mother), d_method(mother.tail_biting() ? method : algorithm::tb_rova),
      d_start_states(start_states(mother)),
      // A step rounds each soft value, its exponential and their products, then three merges.
      d_rounding(precision<T>::rounding * (mother.steps() + 1) * (3 * mother.outputs() + 3)),
      d_open(d_start_states), d_bounds(mother.states()), d_leaving(mother.states()),
      d_arriving(mother.states()), d_weights(mother.states()), d_values(mother.states())
{
    d_groups.reserve(d_open.size());
}

template <typename T>
bool search<T>::run(const double* llr, const question& asked, bool expect_refusal, answer& found)
{
    if (asked.tolerance > 0 && asked.tolerance < 4 * d_rounding && std::is_same_v<T, float>) {
        return false;
    }
    d_half_passes = 2 * found.passes;
    if (!may_pass(asked, d_method == algorithm::tb_rova ? 2 : 3)) {
        return true;
    }
    d_trellis.load(llr);
    d_half_passes += 2;
    d_word_bound.reset();
    d_best = d_rest = d_runner_up = wide();
    d_merge = merge::sum;
    d_probability_known = asked.threshold == 0 && asked.tolerance == 0;
    d_stuck = d_wants_word_bound = false;

    if (d_method == algorithm::bounded) {
        run_bounded(asked, expect_refusal, found);
    } else if (d_method == algorithm::tb_sea) {
        run_tb_sea(asked, found);
    } else {
        run_tb_rova(asked, found);
    }
    found.passes = (d_half_passes + 1) / 2;
    return !d_stuck;
}

template <typename T>
bool search<T>::may_pass(const question& asked, int count) const
{
    return asked.max_passes == 0 || (d_half_passes + 1) / 2 + count <= asked.max_passes;
}

template <typename T>
void search<T>::run_tb_rova(const question& asked, answer& found)
{
    for (const int state : d_start_states) {
        if (!may_pass(asked, 1)) {
            return;
        }
        resolve_by_rova(state);
    }
    judge(asked, wide(), wide(), found);
}

template <typename T>
void search<T>::run_tb_sea(const question& asked, answer& found)
{
    int likeliest = 0;
    T largest{};
    for (const int state : d_start_states) {
        if (!may_pass(asked, 2)) {
            return;
        }
        const T likelihood = likelihood_through(state);
        d_rest = d_rest + std::min(likelihood, largest);
        if (largest < likelihood) {
            largest = likelihood;
            likeliest = state;
        }
    }
    resolve_by_rova(likeliest);
    judge(asked, wide(), wide(), found);
}

template <typename T>
void search<T>::run_bounded(const question& asked, bool expect_refusal, answer& found)
{
    d_open = d_start_states;
    d_groups.assign(1, { 0, static_cast<int>(d_open.size()), 0, 0, false, wide() });
    bound_all(d_probability_known || expect_refusal ? merge::maximum : merge::sum);
    resolve_top(d_groups.front(), false);

    while (true) {
        wide open{};
        wide largest{};
        std::size_t heaviest = 0;
        for (std::size_t i = 0; i < d_groups.size(); ++i) {
            open = open + d_groups[i].total;
            largest = std::max<wide>(largest, d_bounds[d_open[d_groups[i].top]]);
            heaviest = d_groups[heaviest].total < d_groups[i].total ? i : heaviest;
        }
        if (d_merge == merge::maximum) {
            d_word_bound = largest;
        }
        if (judge(asked, open, largest, found) || !may_pass(asked, 1)) {
            return;
        }

        // Sums bound the probability; maxima bound single words, and much more tightly.
        const merge wanted = d_probability_known ? merge::maximum : merge::sum;
        group& members = d_groups[heaviest];
        if (wanted != d_merge) {
            bound_all(wanted);
        } else if (std::exchange(d_wants_word_bound, false)) {
            bound_words();
        } else if (!(d_bounds[d_open[members.top]] < members.total * wide(dominant_share))) {
            resolve_top(members, d_merge == merge::sum && may_pass(asked, 2));
        } else if (members.swept) {
            split(heaviest);
        } else {
            bound_group(members);
        }
    }
}

template <typename T>
bool search<T>::judge(const question& asked, wide open, wide largest, answer& found)
{
    // Everything is measured against the most that the best word found can truly be.
    const wide unit = d_best + d_trellis.leak();
    const bool exhausted = !(wide() < open);
    const double leak = ratio<wide>(d_trellis.leak(), unit);
    const bool best_is_sound = leak < 1e-9;
    const double slack = 1 + d_rounding + (best_is_sound ? 4 * leak : 0);
    largest = std::min(largest, d_word_bound.value_or(largest));
    const double rival = ratio(largest, unit);
    d_ceiling = best_is_sound ? std::max(rival, 1.0) * slack : INFINITY;

    if (!d_probability_known) {
        // The odds against the ML word, which is the best so far or lies in an open state.
        const double rest = ratio(d_rest, unit);
        const bool summed = d_merge == merge::sum || exhausted;
        const double open_odds = summed && best_is_sound ? ratio(open, unit) : INFINITY;
        const double if_found = std::max(rest - leak, 0.0);
        const double if_open =
            rival > 1 ? ratio(d_rest + d_best, largest) - leak / rival : INFINITY;
        found.lower = probability(std::clamp(if_open, 0.0, if_found) / slack);
        found.upper = probability((rest + leak + open_odds) * slack);
        found.estimate = found.upper < decoder::min_probability
                             ? 0
                             : std::clamp(probability(rest), found.lower, found.upper);
        d_probability_known = settles(asked, found.lower, found.upper);
        d_wants_word_bound = !d_probability_known && !d_word_bound &&
                             settles(asked, probability(if_found / slack), found.upper);
        if (d_wants_word_bound && !exhausted) {
            return false;
        }
        if (!d_probability_known) {
            // More passes cannot help once the open states matter less than the arithmetic.
            const bool futile =
                exhausted || !best_is_sound || open_odds < (rest * d_rounding + leak) / 16;
            d_stuck = futile && !std::is_same_v<T, log_number>;
            if (!exhausted || d_stuck) {
                return d_stuck;
            }
        }
    }
    if (asked.word && (!best_is_sound || rival > slack + 1e-12)) {
        d_stuck = !best_is_sound;
        return d_stuck;
    }
    found.accepted = asked.threshold > 0 && found.upper <= asked.threshold;
    found.complete = true;
    return true;
}

template <typename T>
void search<T>::sweep_halves(merge how)
{
    // The paths from a state to the middle, times those from the middle back to it, include its
    // codewords: they are the pairs that agree on the middle state.
    const int middle = d_trellis.middle();
    if (how == merge::sum) {
        std::copy_n(d_trellis.arrivals_at_end().data(), d_trellis.states(), d_arriving.data());
    } else {
        d_arriving.fill(d_trellis.middle_peak());
        d_trellis.sweep(direction::forward, how, middle, d_trellis.steps(), d_arriving);
        ++d_half_passes;
    }
    d_leaving.fill(T(1) / d_trellis.middle_peak());
    d_trellis.sweep(direction::backward, how, 0, middle, d_leaving);
    ++d_half_passes;
}

template <typename T>
void search<T>::bound_all(merge how)
{
    d_merge = how;
    sweep_halves(how);
    std::transform(d_leaving.begin(),
                   d_leaving.end(),
                   d_arriving.begin(),
                   d_bounds.begin(),
                   [](T leaving, T arriving) { return leaving * arriving + precision<T>::tiny(); });
    for (group& members : d_groups) {
        members.swept = false;
        measure(members);
    }
}

template <typename T>
void search<T>::bound_words()
{
    sweep_halves(merge::maximum);
    T largest{};
    for (const int state : d_start_states) {
        largest = std::max(largest, d_leaving[state] * d_arriving[state]);
    }
    d_word_bound = largest + precision<T>::tiny();
}

template <typename T>
void search<T>::bound_group(group& members)
{
    // A group and its parent are swept in opposite directions, as the two bounds err differently.
    const bool backward = members.depth % 2 != 0;
    // Any positive weights give a bound. These make the sum of the bounds about the smallest.
    const T* above = (backward ? d_leaving : d_arriving).data();
    const T* below = (backward ? d_arriving : d_leaving).data();
    const T floor(0x1p-40);
    d_values.fill(T());
    for (int i = members.first; i < members.last; ++i) {
        using std::sqrt;
        const int s = d_open[i];
        d_values[s] = d_weights[s] = sqrt((above[s] + floor) / (below[s] + floor));
    }
    d_trellis.sweep(backward ? direction::backward : direction::forward,
                    d_merge,
                    0,
                    d_trellis.steps(),
                    d_values);
    d_half_passes += 2;
    for (int i = members.first; i < members.last; ++i) {
        const int s = d_open[i];
        d_bounds[s] = std::min(d_bounds[s], d_values[s] / d_weights[s] + precision<T>::tiny());
    }
    members.swept = true;
    measure(members);
}

template <typename T>
void search<T>::split(std::size_t index)
{
    group& members = d_groups[index];
    auto* first = d_open.data() + members.first;
    auto* last = d_open.data() + members.last;
    auto* cut = first;
    const int memory = __builtin_ctz(d_trellis.states());
    for (int turn = members.depth; cut == first || cut == last; ++turn) {
        const int bit = memory - 1 - turn % memory;
        cut = std::partition(first, last, [bit](int s) { return ((s >> bit) & 1) != 0; });
    }
    ++members.depth;
    members.swept = false;
    group others = members;
    members.last = others.first = static_cast<int>(cut - d_open.data());
    measure(members);
    measure(others);
    d_groups.push_back(others);
}

template <typename T>
void search<T>::measure(group& members) const
{
    const T* bounds = d_bounds.data();
    const std::uint16_t* open = d_open.data();
    wide total{};
    T largest{};
    int top = members.first;
    for (int i = members.first, last = members.last; i < last; ++i) {
        const T bound = bounds[open[i]];
        total = total + bound;
        if (__builtin_expect(largest < bound, 0)) { // a branch beats a chain of selects
            largest = bound;
            top = i;
        }
    }
    members.total = total;
    members.top = top;
}

template <typename T>
void search<T>::resolve_top(group& members, bool sum_first)
{
    const int state = d_open[members.top];
    std::swap(d_open[members.top], d_open[--members.last]);
    if (members.first == members.last) {
        members = d_groups.back();
        d_groups.pop_back();
    } else {
        measure(members);
    }

    // A sum costs less than half a ROVA pass, and is enough for a state that cannot hold the best.
    if (sum_first) {
        const T likelihood = likelihood_through(state);
        if (likelihood < d_best) {
            d_rest = d_rest + likelihood;
            note_loser(state, likelihood);
            return;
        }
    }
    resolve_by_rova(state);
}

template <typename T>
T search<T>::likelihood_through(int state)
{
    d_values.fill(T());
    d_values[state] = T(1);
    d_trellis.sweep(direction::forward, merge::sum, 0, d_trellis.steps(), d_values);
    d_half_passes += 2;
    return d_values[state];
}

template <typename T>
void search<T>::resolve_by_rova(int state)
{
    T best{};
    T rest{};
    d_trellis.rova(state, best, rest);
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
    if (!(d_rest * wide(dominant_share) < d_runner_up)) {
        return std::nullopt;
    }
    T best{};
    T rest{};
    d_trellis.rova(d_runner_up_state, best, rest);
    d_trellis.keep_decisions();
    const double relative = ratio<wide>(best, d_best) - ratio<wide>(d_trellis.leak(), d_best);
    if (relative <= 0) {
        return std::nullopt;
    }
    return std::pair(d_runner_up_state, relative * (1 - 2 * d_rounding));
}

template class search<float>;
template class search<double>;
template class search<log_number>;

} // namespace gr::harq
