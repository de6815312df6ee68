// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/bits.h"
#include "coding/free_distance.h"
#include "coding/random.h"
#include "coding/require.h"
#include <gnuradio/harq/order.h>

#include <numeric>
#include <tuple>

namespace gr::harq {
namespace {

//! The degree of the factor that two generators share, not counting a plain delay.
int shared_degree(std::uint32_t a, std::uint32_t b)
{
    while (b != 0) {
        while (bit_length(a) >= bit_length(b)) {
            a ^= b << (bit_length(a) - bit_length(b));
        }
        std::swap(a, b);
    }
    return bit_length(a >> __builtin_ctz(a)) - 1;
}

} // namespace

order even_order(const code& mother, const std::vector<std::int64_t>& streams)
{
    const int n = mother.outputs();
    std::vector<std::int64_t> all(n);
    std::iota(all.begin(), all.end(), 0);
    require(std::is_permutation(streams.begin(), streams.end(), all.begin(), all.end()),
            "an even order must name each generator from 0 to ",
            n - 1,
            " once");

    const int digits = bit_length(mother.steps() - 1);
    order positions;
    for (const std::int64_t stream : streams) {
        for (int mirrored = 0; mirrored < (1 << digits); ++mirrored) {
            int step = 0;
            for (int digit = 0; digit < digits; ++digit) {
                step |= ((mirrored >> digit) & 1) << (digits - 1 - digit);
            }
            if (step < mother.steps()) {
                positions.push_back(n * step + static_cast<int>(stream));
            }
        }
    }
    return positions;
}

order random_order(const code& mother, std::uint64_t seed)
{
    order positions(mother.length());
    std::iota(positions.begin(), positions.end(), 0);
    split_mix random(seed);
    for (std::size_t count = positions.size(); count > 1; --count) {
        std::swap(positions[count - 1], positions[random.next() % count]);
    }
    return positions;
}

order default_order(const code& mother)
{
    // Most messages are accepted within two streams, so the pair that makes the best code leads.
    // A pair that shares a factor is out: some message leaves almost no trace in either.
    const auto& generators = mother.generators();
    const int n = mother.outputs();
    std::vector<std::int64_t> streams;
    distance_profile best_pair{};
    for (int first = 0; first < n; ++first) {
        for (int second = first + 1; second < n; ++second) {
            if (shared_degree(generators[first], generators[second]) != 0) {
                continue;
            }
            const distance_profile pair = free_distance(mother, 1U << first | 1U << second);
            if (std::tie(pair.free_distance, best_pair.multiplicity) >
                std::tie(best_pair.free_distance, pair.multiplicity)) {
                best_pair = pair;
                streams = { first, second };
            }
        }
    }
    if (!streams.empty()) {
        for (int other = 0; other < n; ++other) {
            if (other != streams[0] && other != streams[1]) {
                streams.push_back(other);
            }
        }
        return even_order(mother, streams);
    }
    if (n == 2) {
        return even_order(mother, { 0, 1 });
    }

    // No pair will do, so mix the streams, and keep the shuffle that reaches full rank soonest.
    constexpr std::uint64_t shuffles = 8;
    order best;
    std::size_t best_prefix = 0;
    for (std::uint64_t seed = 0; seed < shuffles; ++seed) {
        order candidate = random_order(mother, seed);
        const std::size_t prefix = mother.identifying_prefix(candidate);
        if (best.empty() || prefix < best_prefix) {
            best = std::move(candidate);
            best_prefix = prefix;
        }
    }
    return best;
}

} // namespace gr::harq
