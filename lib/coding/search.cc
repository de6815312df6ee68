// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/search.h"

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
    d_trellis.load(llr);
    d_half_passes = 2 * found.passes + 2;
    d_best = d_rest = d_runner_up = wide();
    d_merge = merge::sum;
    d_probability_known = asked.threshold == 0 && asked.tolerance == 0;
    d_stuck = false;

    if (d_method == algorithm::bounded) {
        run_bounded(asked, expect_refusal, found);
    } else if (d_method == algorithm::tb_sea) {
        run_tb_sea(asked, found);
    } else {
        for (const int state : d_start_states) {
            if (!may_pass(asked, found)) {
                return true;
            }
            resolve_by_rova(state);
        }
        judge(asked, wide(), wide(), found);
    }
    found.passes = (d_half_passes + 1) / 2;
    return !d_stuck;
}

template <typename T>
bool search<T>::may_pass(const question& asked, answer& found) const
{
    found.passes = (d_half_passes + 1) / 2;
    return asked.max_passes == 0 || found.passes < asked.max_passes;
}

template <typename T>
void search<T>::run_tb_sea(const question& asked, answer& found)
{
    int likeliest = 0;
    T largest{};
    for (const int state : d_start_states) {
        if (!may_pass(asked, found)) {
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

    while (true) {
        wide open{};
        wide largest{};
        std::size_t heaviest = 0;
        for (std::size_t i = 0; i < d_groups.size(); ++i) {
            open = open + d_groups[i].total;
            largest = std::max<wide>(largest, d_bounds[d_open[d_groups[i].top]]);
            heaviest = d_groups[heaviest].total < d_groups[i].total ? i : heaviest;
        }
        if (judge(asked, open, largest, found) || !may_pass(asked, found)) {
            return;
        }
        if (d_probability_known && d_merge == merge::sum) {
            // Only the word is still wanted, and a state's best path has much tighter bounds.
            bound_all(merge::maximum);
            continue;
        }

        if (!d_probability_known && d_merge == merge::maximum && wide() < d_best) {
            bound_all(merge::sum);
            continue;
        }

        group& members = d_groups[heaviest];
        const int top = d_open[members.top];
        if (!(wide() < d_best) || !(d_bounds[top] < members.total * wide(dominant_share))) {
            resolve(top);
            std::swap(d_open[members.top], d_open[--members.last]);
            if (members.first == members.last) {
                members = d_groups.back();
                d_groups.pop_back();
            } else {
                measure(members);
            }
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
    const bool exhausted = !(wide() < open);
    const double leak = wide() < d_best ? ratio<wide>(d_trellis.leak(), d_best) : 1;
    if (leak > 1e-9) {
        // Underflow may have taken the best word. Go on only while a far better one may turn up.
        d_stuck = ratio<wide>(d_trellis.leak(), largest) > 1e-9 || exhausted;
        return d_stuck;
    }
    const double slack = 1 + d_rounding + 2 * leak;
    const double rival = ratio(largest, d_best);
    d_ceiling = std::max(rival, 1.0) * slack;

    if (!d_probability_known) {
        // Odds against the ML word, which is the best so far or lies in an open state.
        const double rest = ratio(d_rest, d_best);
        const double open_odds =
            d_merge == merge::sum || exhausted ? ratio(open, d_best) : INFINITY;
        const double least_rest = std::max(rest - leak, 0.0);
        const double least =
            rival > 1 ? std::min(least_rest, (least_rest + 1) / rival) : least_rest;
        found.lower = probability(least / slack);
        found.upper = probability((rest + leak + open_odds) * slack);
        found.estimate = found.upper < decoder::min_probability
                             ? 0
                             : std::clamp(probability(rest), found.lower, found.upper);

        const bool decided =
            found.upper <= asked.threshold || found.lower > asked.threshold || asked.threshold == 0;
        const bool tight = found.upper <= found.lower * (1 + asked.tolerance) ||
                           found.upper < decoder::min_probability || asked.tolerance == 0;
        d_probability_known = decided && tight;
        if (!d_probability_known) {
            // More passes cannot help once the open states matter less than the arithmetic.
            const bool futile = exhausted || open_odds < (rest * d_rounding + leak) / 16;
            d_stuck = futile && !std::is_same_v<T, log_number>;
            if (!exhausted || d_stuck) {
                return d_stuck;
            }
        }
    }
    if (asked.word && rival > slack + 1e-12) {
        return false;
    }
    found.accepted = asked.threshold > 0 && found.upper <= asked.threshold;
    found.complete = true;
    return true;
}

template <typename T>
void search<T>::bound_all(merge how)
{
    // The paths from a state to the middle, times those from the middle back to it, include its
    // codewords: they are the pairs that agree on the middle state.
    d_merge = how;
    const int states = d_trellis.states();
    const int middle = d_trellis.middle();
    if (how == merge::sum) {
        std::copy_n(d_trellis.arrivals_at_end().data(), states, d_arriving.data());
    } else {
        d_arriving.fill(d_trellis.middle_peak());
        d_trellis.sweep(direction::forward, how, middle, d_trellis.steps(), d_arriving);
        ++d_half_passes;
    }
    d_leaving.fill(T(1) / d_trellis.middle_peak());
    d_trellis.sweep(direction::backward, how, 0, middle, d_leaving);
    ++d_half_passes;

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
void search<T>::resolve(int state)
{
    // A sum costs less than half a ROVA pass, and is enough for a state that cannot hold the best.
    if (d_merge == merge::sum && wide() < d_best) {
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
