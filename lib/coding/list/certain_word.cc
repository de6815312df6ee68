// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/list/certain_word.h"
#include "coding/cut.h"
#include "coding/llr_limits.h"

namespace gr::harq {

certain_word::certain_word(const code& mother)
    : d_trellis(mother), d_start_states(start_states(mother)), d_best(d_trellis.size()),
      d_latest(d_trellis.size()), d_word(mother.length())
{
}

bool certain_word::find(const double* llr, std::uint8_t* bits)
{
    constexpr std::size_t most_rivals = 64;
    const code& mother = d_trellis.code();
    d_trellis.load(llr);
    const int slack = rounding_slack(mother.length());

    unsigned state = 0;
    int best = 0, second = std::numeric_limits<int>::max();
    if (!mother.tail_biting()) {
        best = d_trellis.pass(state, d_best);
    } else {
        const std::vector<int>& bounds = d_trellis.rate_starts(mother.k());
        int least = second;
        for (const unsigned one : d_start_states) {
            state = bounds[one] < least ? one : state;
            least = std::min(least, bounds[one]);
        }
        best = d_trellis.pass(state, d_best);
        d_rivals.clear();
        for (const unsigned one : d_start_states) {
            if (bounds[one] <= best + slack && one != state) {
                d_rivals.emplace_back(bounds[one], one);
            }
        }
        if (d_rivals.size() > most_rivals) {
            return false;
        }
        std::sort(d_rivals.begin(), d_rivals.end());
        for (auto rival = d_rivals.begin(); rival != d_rivals.end() && rival->first <= best + slack;
             ++rival) {
            const int cost = d_trellis.pass(rival->second, d_latest);
            second = std::min(second, std::max(cost, best));
            if (cost < best) {
                best = cost;
                state = rival->second;
                std::swap(d_best, d_latest);
            }
        }
    }

    int margin = second - best;
    d_trellis.trace_back(
        state,
        d_best,
        [bits](int input, unsigned bit) { bits[input] = bit != 0 ? 1 : 0; },
        [&](int /*step*/, unsigned /*index*/, int price) { margin = std::min(margin, price); });
    if (best >= d_trellis.trusted()) {
        return false;
    }
    if (margin > slack) {
        return true;
    }
    // The rounding errors that really favour this word are about a quarter of that.
    mother.encode(bits, d_word.data());
    return margin > d_trellis.excess(llr, d_word.data()) + 1;
}

} // namespace gr::harq
