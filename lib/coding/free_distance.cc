// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/free_distance.h"

#include <algorithm>

namespace gr::harq {
namespace {

constexpr int unreached = 1 << 20;

struct lightest_paths {
    int weight = unreached;
    std::uint64_t count = 0;

    void offer(int other_weight, std::uint64_t other_count)
    {
        if (other_weight < weight) {
            *this = { other_weight, other_count };
        } else if (other_weight == weight) {
            count += other_count;
        }
    }
};

} // namespace

distance_profile free_distance(const code& mother)
{
    const unsigned states = mother.states();
    const auto weight = [&](unsigned shift_register) {
        return __builtin_popcount(mother.label(shift_register));
    };
    std::vector<lightest_paths> now(states);
    std::vector<lightest_paths> next(states);
    now[states / 2] = { weight(states), 1 };
    lightest_paths merged;
    constexpr int deepest = 1000;
    for (int depth = 2; depth < deepest; ++depth) {
        std::fill(next.begin(), next.end(), lightest_paths());
        for (unsigned shift_register = 1; shift_register < 2 * states; ++shift_register) {
            const lightest_paths& from = now[shift_register % states];
            lightest_paths& to = shift_register == 1 ? merged : next[shift_register >> 1];
            if (from.weight != unreached) {
                to.offer(from.weight + weight(shift_register), from.count);
            }
        }
        now.swap(next);
        if (std::all_of(now.begin(), now.end(), [&](const lightest_paths& paths) {
                return paths.weight > merged.weight;
            })) {
            return { merged.weight, merged.count, depth };
        }
    }
    return { merged.weight, merged.count, 0 };
}

} // namespace gr::harq
