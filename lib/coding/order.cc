// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/bits.h"
#include "coding/mother_code.h"
#include "coding/random.h"
#include "coding/require.h"
#include <gnuradio/harq/order.h>

#include <array>
#include <map>
#include <numeric>

namespace gr::harq {
namespace {

// The default order is part of the air format: integers only, so that every platform agrees.

//! Whether two polynomials over GF(2) share a factor other than a plain delay.
bool share_factor(std::uint32_t a, std::uint32_t b)
{
    while (b != 0) {
        while (bit_length(a) >= bit_length(b)) {
            a ^= b << (bit_length(a) - bit_length(b));
        }
        std::swap(a, b);
    }
    return (a & (a - 1)) != 0;
}

bool has_repeated_factor(std::uint32_t polynomial)
{
    const std::uint32_t derivative = (polynomial >> 1) & 0x55555555;
    return share_factor(polynomial, derivative);
}

/*!
 * 256 log2 of the sum of (z / 256)^weight over the error events of a punctured code, give or take
 * a constant. Even and odd steps send the generators in their mask.
 */
int log_spectrum(const code& mother, std::array<unsigned, 2> masks, std::uint64_t z)
{
    constexpr int depth = 64;
    constexpr std::uint64_t one = std::uint64_t{ 1 } << 54;
    const std::array<std::uint64_t, 3> factors{ 256, z, z * z / 256 };
    const unsigned states = mother.states();
    std::vector<std::uint8_t> weights(std::size_t{ 4 } * states);
    for (unsigned i = 0; i < weights.size(); ++i) {
        weights[i] = __builtin_popcount(mother.label(i % (2 * states)) & masks[i / (2 * states)]);
    }

    std::vector<std::uint64_t> now(states);
    std::vector<std::uint64_t> next(states);
    std::uint64_t merged = 256;
    for (int step = 0; step < depth; ++step) {
        const std::uint8_t* weight = &weights[std::size_t{ 2 } * states * (step % 2)];
        now[0] = step < 2 ? one : 0;
        for (unsigned state = 0; state < states; ++state) {
            const unsigned branch = 2 * state;
            const unsigned from = branch & (states - 1);
            const std::uint64_t sum = (branch == 0 ? 0 : now[from] * factors[weight[branch]]) +
                                      now[from + 1] * factors[weight[branch + 1]];
            next[state] = std::min(sum / 256, one);
        }
        merged += next[0];
        now.swap(next);
    }
    const int digits = bit_length(merged);
    return 256 * digits + static_cast<int>(merged >> (digits - 9));
}

/*!
 * The sequences of generators that are safe to send evenly, best first.
 *
 * Some message leaves almost no trace in two generators that share a factor. Nor does it in one
 * that has a repeated factor, together with every second output of any other.
 */
std::vector<std::vector<std::int64_t>> safe_sequences(const code& mother)
{
    // As suit rate 1/2 and rate 2/3, between which most messages are accepted.
    constexpr std::uint64_t z_half = 80;
    constexpr std::uint64_t z_two_thirds = 48;
    const auto& generators = mother.generators();
    const int n = mother.outputs();
    std::multimap<int, std::vector<std::int64_t>> ranked;
    for (int first = 0; first < n; ++first) {
        for (int second = 0; second < n; ++second) {
            if (first == second || has_repeated_factor(generators[first]) ||
                share_factor(generators[first], generators[second])) {
                continue;
            }
            std::vector<std::int64_t> streams{ first, second };
            for (int other = 0; other < n; ++other) {
                if (other != first && other != second) {
                    streams.push_back(other);
                }
            }
            const unsigned both = 1U << first | 1U << second;
            ranked.emplace(log_spectrum(mother, { both, both }, z_half) +
                               log_spectrum(mother, { both, 1U << first }, z_two_thirds),
                           streams);
        }
    }
    std::vector<std::vector<std::int64_t>> sequences;
    for (auto& entry : ranked) {
        sequences.push_back(std::move(entry.second));
    }
    return sequences;
}

//! One generator whole, then the others mixed, at steps that are spread evenly but with no period.
order aperiodic_order(const code& mother, int leader)
{
    constexpr std::uint32_t golden_turn = 0x9e3779b9;
    const int n = mother.outputs();
    std::vector<std::uint32_t> steps(mother.steps());
    std::iota(steps.begin(), steps.end(), 0);
    std::sort(steps.begin(), steps.end(), [](std::uint32_t a, std::uint32_t b) {
        return a * golden_turn < b * golden_turn;
    });
    order positions;
    for (int round = 0; round < n; ++round) {
        for (int i = 0; i < mother.steps(); ++i) {
            const int stream = round == 0 ? leader : (leader + 1 + (i + round) % (n - 1)) % n;
            positions.push_back(n * steps[i] + stream);
        }
    }
    return positions;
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
    return shuffled_order(mother.length(), seed);
}

order shuffled_order(int length, std::uint64_t seed)
{
    order positions(length);
    std::iota(positions.begin(), positions.end(), 0);
    split_mix random(seed);
    for (std::size_t count = positions.size(); count > 1; --count) {
        std::swap(positions[count - 1], positions[random.next() % count]);
    }
    return positions;
}

order default_order(const code& mother)
{
    // A whole stream leaves no more message bits unknown than the memory.
    const std::size_t soon_enough = mother.steps() + mother.memory();
    order best;
    std::size_t best_prefix = 0;
    const auto settles_it = [&](order candidate) {
        const std::size_t prefix = mother.identifying_prefix(candidate);
        if (best.empty() || prefix < best_prefix) {
            best = std::move(candidate);
            best_prefix = prefix;
        }
        return best_prefix <= soon_enough;
    };

    for (const auto& streams : safe_sequences(mother)) {
        if (settles_it(even_order(mother, streams))) {
            return best;
        }
    }
    for (int leader = 0; leader < mother.outputs(); ++leader) {
        if (settles_it(aperiodic_order(mother, leader))) {
            return best;
        }
    }

    // Each position that the rank waits for moves up to just after the first stream.
    for (std::size_t next = mother.steps(); best_prefix > soon_enough; ++next) {
        const auto first = best.begin() + static_cast<std::ptrdiff_t>(next);
        const auto needed = best.begin() + static_cast<std::ptrdiff_t>(best_prefix) - 1;
        std::rotate(first, needed, needed + 1);
        best_prefix = mother.identifying_prefix(best);
    }
    return best;
}

} // namespace gr::harq
