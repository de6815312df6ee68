// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/exact/stopping_test.h"

namespace gr::harq {
namespace {

double probability(double odds) { return odds > 0x1p60 ? 1 : odds / (1 + odds); }

} // namespace

bool stopping_test::settles(double lower, double upper) const
{
    const bool decided = upper <= d_request.threshold || lower > d_request.threshold;
    const bool tight =
        upper <= lower * (1 + d_request.tolerance) || upper < decoder::min_probability;
    return (decided || d_request.threshold == 0) && (tight || d_request.tolerance == 0);
}

template <typename Number>
next_step stopping_test::weigh(const evidence<Number>& known, decode_result& found)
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
                return next_step::out_of_range;
            }
            if (!exhausted && !known.largest_is_tight &&
                settles(probability(if_found / slack), found.upper)) {
                return next_step::bound_words;
            }
            const bool last_resort = std::is_same_v<Number, log_number>;
            if (!last_resort && (exhausted || open < (rest * known.rounding + leak) / 16)) {
                return next_step::too_coarse;
            }
            if (!exhausted) {
                return next_step::tighten_sums;
            }
        }
    }
    if (d_request.word && !best_is_sound) {
        return next_step::out_of_range;
    }
    if (d_request.word && rival > slack + 1e-12) {
        return next_step::tighten_words;
    }
    found.accepted = d_request.threshold > 0 && found.upper <= d_request.threshold;
    found.complete = true;
    return next_step::complete;
}

template next_step stopping_test::weigh(const evidence<double>&, decode_result&);
template next_step stopping_test::weigh(const evidence<log_number>&, decode_result&);

} // namespace gr::harq
