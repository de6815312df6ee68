// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/information_set.h"

#include <algorithm>

namespace gr::harq {

void information_set::clear(int index, int k)
{
    d_index = index;
    d_k = k;
    d_size = 0;
    d_costs.fill(0);
}

bool information_set::admit(std::uint32_t taps, int cost, double against)
{
    if (d_size == d_k) {
        return false;
    }
    for (int i = 0; i < d_size; ++i) {
        taps = std::min(taps, taps ^ d_independent[i]); // clears its highest bit
    }
    if (taps == 0) {
        return false;
    }
    d_independent[d_size] = taps;
    d_costs[d_size] = cost;
    d_against[d_size++] = against;
    return true;
}

void information_set::open(const position_bits* rows, const position_bits& hard_decisions)
{
    eliminate(rows, hard_decisions);
    count_words();
    if (d_index == 0) {
        sum_tails();
    }
    tabulate();
}

void information_set::tabulate()
{
    for (int byte = 0; byte < 4; ++byte) {
        std::uint16_t* costs = d_byte_costs[byte].data();
        double* against = d_byte_against[byte].data();
        against[0] = 1;
        for (int bit = 0; bit < std::min(8, d_size - 8 * byte); ++bit) {
            const int half = 1 << bit;
            const int cost = d_costs[8 * byte + bit];
            const double factor = d_against[8 * byte + bit];
            std::transform(
                costs, costs + half, costs + half, [cost](int sum) { return sum + cost; });
            std::transform(against, against + half, against + half, [factor](double product) {
                return product * factor;
            });
        }
        for (int nibble = 0; nibble < 16; ++nibble) {
            d_nibble_costs[2 * byte][nibble] = std::min<int>(costs[nibble], 255);
            d_nibble_costs[2 * byte + 1][nibble] = std::min<int>(costs[nibble << 4], 255);
        }
    }
}

void information_set::eliminate(const position_bits* rows, const position_bits& hard_decisions)
{
    // On the set's own bits alone, noting which message bits each row has come to sum.
    std::array<std::uint32_t, max_k> own{};
    for (int row = 0; row < d_k; ++row) {
        own[row] = rows[row].of_set[d_index];
        d_messages[row] = 1U << row;
    }
    for (int position = 0; position < d_size; ++position) {
        int pivot = position;
        while (((own[pivot] >> position) & 1) == 0) {
            ++pivot;
        }
        const std::uint32_t bits = own[pivot];
        const std::uint32_t message = d_messages[pivot];
        own[pivot] = own[position];
        d_messages[pivot] = d_messages[position];
        for (int row = 0; row < max_k; ++row) {
            const std::uint32_t holds = -((own[row] >> position) & 1);
            own[row] ^= bits & holds;
            d_messages[row] ^= message & holds;
        }
        own[position] = bits;
        d_messages[position] = message;
    }

    // Four message bits at a time make the whole rows.
    std::fill_n(d_rows.begin(), d_k, position_bits{});
    for (int first = 0; first < d_k; first += 4) {
        std::array<position_bits, 16> sums; // NOLINT(*-member-init)
        sums[0] = {};
        for (int bit = 0; bit < std::min(4, d_k - first); ++bit) {
            for (int i = 0; i < 1 << bit; ++i) {
                sums[i | 1 << bit] = sums[i] ^ rows[first + bit];
            }
        }
        for (int row = 0; row < d_k; ++row) {
            d_rows[row] = d_rows[row] ^ sums[(d_messages[row] >> first) & 15];
        }
    }

    d_agreeing = hard_decisions;
    d_agreeing_message = 0;
    for (std::uint32_t ones = hard_decisions.of_set[d_index]; ones != 0; ones &= ones - 1) {
        d_agreeing = d_agreeing ^ d_rows[__builtin_ctz(ones)];
        d_agreeing_message ^= d_messages[__builtin_ctz(ones)];
    }
}

void information_set::count_words()
{
    d_counts[0][levels] = 1;
    for (int row = 0; row < d_k; ++row) {
        const std::uint32_t* without = d_counts[row].data() + levels;
        const std::uint32_t* lower = without - cost(row);
        std::transform(
            without, without + levels, lower, d_counts[row + 1].data() + levels, [](int a, int b) {
                return std::min<int>(a + b, countless);
            });
    }
}

void information_set::sum_tails()
{
    // Words from level l on either agree with a position, or come from level l - cost on.
    std::array<double, std::size_t{ 2 } * levels + 1> padded{};
    double* tails = padded.data() + levels;
    tails[0] = 1;
    for (int position = 0; position < d_size; ++position) {
        const double against = d_against[position];
        double* lower = tails - d_costs[position];
        std::fill(lower, tails, tails[0]);
        std::transform(tails, tails + levels + 1, lower, d_tails.begin(), [=](double a, double b) {
            return a + against * b;
        });
        std::copy(d_tails.begin(), d_tails.end(), tails);
    }
}

int information_set::level_after(int level) const
{
    do {
        ++level;
    } while (level < levels && words_at(level) == 0);
    return level;
}

std::uint32_t information_set::message_of(const position_bits& word) const
{
    std::uint32_t message = d_agreeing_message;
    for (std::uint32_t ones = word.of_set[d_index]; ones != 0; ones &= ones - 1) {
        message ^= d_messages[__builtin_ctz(ones)];
    }
    return message;
}

} // namespace gr::harq
