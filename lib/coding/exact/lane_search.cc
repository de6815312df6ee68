// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/exact/lane_search.h"
#include "coding/exact/stopping_test.h"
#include "coding/simd/flush_denormals.h"

#include <utility>

namespace gr::harq {

lane_search::lane_search(const code& mother)
    : d_k(mother.k()), d_tail_biting(mother.tail_biting()), d_start_states(start_states(mother)),
      d_trellis(mother, lanes_hold::messages), d_leaving(mother.states() * width()),
      d_arriving(mother.states() * width()), d_bounds(d_start_states.size() * width()),
      d_words(d_k * width())
{
}

void lane_search::run(const double* const* llr,
                      int count,
                      const decode_request& request,
                      decode_result* found,
                      std::uint8_t* words)
{
    if (!stopping_test(request).within_reach(d_trellis.rounding())) {
        return;
    }
    std::array<const double*, max_lanes> rows{};
    for (int i = 0; i < d_trellis.width(); ++i) {
        rows[i] = llr[std::min(i, count - 1)];
    }
    const flush_denormals flushing;
    d_trellis.load(rows.data(), scaling::if_needed);
    const bool summed = !stopping_test(request).probability_known();
    if (d_tail_biting) {
        choose_start_states(summed ? merge::sum : merge::maximum);
    }
    std::array<float, max_lanes> best{};
    std::array<float, max_lanes> rest{};
    d_trellis.rova(d_top.data(), best.data(), rest.data());
    d_trellis.keep_decisions();

    bool traced = false;
    for (int i = 0; i < count; ++i) {
        if (!d_trellis.serves(i)) {
            continue;
        }
        const evidence<double> known{
            best[i], rest[i],           d_others[i].total,   d_others[i].largest,
            !summed, d_trellis.leak(i), d_trellis.rounding()
        };
        stopping_test(request).weigh(known, found[i]);
        found[i].passes = (d_tail_biting ? 2 : 1) + (d_trellis.surveyed() ? 1 : 0);
        if (found[i].complete && (request.word || found[i].accepted)) {
            if (!std::exchange(traced, true)) {
                d_trellis.trace_back(d_top.data(), d_k, d_words.data());
            }
            std::copy_n(d_words.begin() + std::ptrdiff_t{ i } * d_k,
                        d_k,
                        words + std::ptrdiff_t{ i } * d_k);
        }
    }
}

void lane_search::choose_start_states(merge how)
{
    d_trellis.sweep_halves(how, d_leaving, d_arriving);
    // As a search does it, to the last digit: a result must not depend on how messages are grouped.
    const int lanes = width();
    const int count = static_cast<int>(d_start_states.size());
    for (int member = 0; member < count; ++member) {
        const int state = d_start_states[member];
        const float* leaving = &d_leaving[state * lanes];
        const float* arriving = &d_arriving[d_trellis.end_index(state) * lanes];
        float* bounds = &d_bounds[member];
#pragma GCC unroll 4
        for (std::ptrdiff_t i = 0; i < lanes; ++i) {
            bounds[i * count] = leaving[i] * arriving[i] + precision<float>::tiny();
        }
    }
    for (int i = 0; i < lanes; ++i) {
        float* bounds = &d_bounds[i * count];
        const int top = d_trellis.summarise(bounds, count).top;
        d_top[i] = d_start_states[top];
        bounds[top] = 0;
        d_others[i] = d_trellis.summarise(bounds, count);
    }
}

} // namespace gr::harq
