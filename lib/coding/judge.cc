// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/judge.h"

namespace gr::harq {
namespace {

double probability(double odds) { return odds > 0x1p60 ? 1 : odds / (1 + odds); }

} // namespace

bool judge::settles(double lower, double upper) const
{
    const bool decided = upper <= d_asked.threshold || lower > d_asked.threshold;
    const bool tight = upper <= lower * (1 + d_asked.tolerance) || upper < decoder::min_probability;
    return (decided || d_asked.threshold == 0) && (tight || d_asked.tolerance == 0);
}

template <typename Number>
ruling judge::weigh(const evidence<Number>& known, answer& found)
{
    // Everything is measured against the most that the best word found can truly be.
    const Number unit = known.best + known.leak;
    const bool exhausted = !(Number() < known.largest);
    const double leak = ratio(known.leak, unit);
    const bool best_is_sound = leak < 1e-9;
    const double slack = 1 + known.rounding + (best_is_sound ? 4 * leak : 0);
    const double rival = ratio(known.largest, unit);
    d_ceiling = best_is_sound ? std::max(rival, 1.0) * slack : INFINITY;

    if (!d_probability_known) {
        // The odds against the ML word, which is the best so far or lies in an open state.
        const double rest = ratio(known.rest, unit);
        const double open = known.open && best_is_sound ? ratio(*known.open, unit) : INFINITY;
        const double if_found = std::max(rest - leak, 0.0);
        const double if_open =
            rival > 1 ? ratio(known.rest + known.best, known.largest) - leak / rival : INFINITY;
        found.lower = probability(std::clamp(if_open, 0.0, if_found) / slack);
        found.upper = probability((rest + leak + open) * slack);
        const double seen = best_is_sound ? ratio(known.rest, known.best) : rest;
        found.estimate = found.upper < decoder::min_probability
                             ? 0
                             : std::clamp(probability(seen), found.lower, found.upper);
        d_probability_known = settles(found.lower, found.upper);
        if (!d_probability_known) {
            if (!best_is_sound) {
                return ruling::out_of_range;
            }
            if (!exhausted && !known.largest_is_tight &&
                settles(probability(if_found / slack), found.upper)) {
                return ruling::bound_words;
            }
            const bool last_resort = std::is_same_v<Number, log_number>;
            if (!last_resort && (exhausted || open < (rest * known.rounding + leak) / 16)) {
                return ruling::too_coarse;
            }
            if (!exhausted) {
                return ruling::tighten_sums;
            }
        }
    }
    if (d_asked.word && !best_is_sound) {
        return ruling::out_of_range;
    }
    if (d_asked.word && rival > slack + 1e-12) {
        return ruling::tighten_words;
    }
    found.accepted = d_asked.threshold > 0 && found.upper <= d_asked.threshold;
    found.complete = true;
    return ruling::complete;
}

template ruling judge::weigh(const evidence<double>&, answer&);
template ruling judge::weigh(const evidence<log_number>&, answer&);

} // namespace gr::harq
