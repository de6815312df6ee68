// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>

namespace gr::harq {

//! A bit for each received position, in up to four sets of at most 32.
struct alignas(16) position_bits {
    static constexpr int sets = 4;
    std::array<std::uint32_t, sets> of_set;

    friend position_bits operator^(position_bits a, const position_bits& b)
    {
        for (int set = 0; set < sets; ++set) {
            a.of_set[set] ^= b.of_set[set];
        }
        return a;
    }
};

/*!
 * Positions whose bits a codeword can choose freely, and how many codewords contradict the soft
 * values there by how much.
 *
 * A word is held as the positions that it contradicts. Each position has a cost, which is a whole
 * number, and a word's level is the sum of its costs within the set.
 */
class information_set
{
public:
    static constexpr int max_k = 32;
    //! Words at this level and above are never listed.
    static constexpr int levels = 64;

    //! Levels count at most this many words.
    static constexpr std::uint32_t countless = 1U << 29;

    //! `index` says which of a word's sets this is.
    void clear(int index, int k);
    //! Takes a position, given as the message bits that it sums, unless the others determine it.
    //! The costliest must come first.
    bool admit(std::uint32_t taps, int cost, double against);
    //! After the last position. `rows` are the codewords of the message's bits.
    void open(const position_bits* rows, const position_bits& hard_decisions);

    int index() const { return d_index; }
    int size() const { return d_size; }
    int bytes() const { return (d_size + 7) / 8; }

    //! Every word is this one, which contradicts no position of the set, and some rows.
    const position_bits& agreeing() const { return d_agreeing; }
    //! The cheapest come first. A row changes one position of the set, or none and is free.
    int rows() const { return d_k; }
    const position_bits& row(int row) const { return d_rows[d_k - 1 - row]; }
    int cost(int row) const { return d_costs[d_k - 1 - row]; }

    //! How many words of a level, which may be negative, need no row from this one on.
    std::uint32_t words_before(int row, int level) const { return d_counts[row][levels + level]; }
    std::uint32_t words_at(int level) const { return words_before(d_k, level); }
    //! The next level with any words.
    int level_after(int level) const;
    //! In the first set, which has k positions: likelihood_of() all words from a level on.
    double likelihood_from(int level) const { return d_tails[level]; }

    int level_of(const position_bits& word) const
    {
        const std::uint32_t bits = word.of_set[d_index];
        return d_byte_costs[0][bits & 255] + d_byte_costs[1][(bits >> 8) & 255] +
               d_byte_costs[2][(bits >> 16) & 255] + d_byte_costs[3][bits >> 24];
    }
    const std::array<std::array<std::uint8_t, 16>, 8>& nibble_costs() const
    {
        return d_nibble_costs;
    }
    //! Within this set, with the hard decisions as 1.
    double likelihood_of(const position_bits& word) const
    {
        const std::uint32_t bits = word.of_set[d_index];
        return (d_byte_against[0][bits & 255] * d_byte_against[1][(bits >> 8) & 255]) *
               (d_byte_against[2][(bits >> 16) & 255] * d_byte_against[3][bits >> 24]);
    }
    //! In the first set.
    std::uint32_t message_of(const position_bits& word) const;

private:
    void eliminate(const position_bits* rows, const position_bits& hard_decisions);
    void count_words();
    void sum_tails();
    void tabulate();

    int d_index = 0;
    int d_k = 0;
    int d_size = 0;
    // One for each position. Beyond size() come the free rows.
    std::array<std::uint32_t, max_k> d_independent{}; //!< taps, each reduced by those before it
    std::array<int, max_k> d_costs{};
    std::array<double, max_k> d_against{};
    std::array<position_bits, max_k> d_rows{};
    std::array<std::uint32_t, max_k> d_messages{};

    position_bits d_agreeing{};
    std::uint32_t d_agreeing_message = 0;
    std::array<std::array<std::uint32_t, std::size_t{ 2 } * levels>, max_k + 1> d_counts{};
    std::array<double, levels + 1> d_tails{};
    std::array<std::array<std::uint8_t, 16>, 8> d_nibble_costs{};
    std::array<std::array<std::uint16_t, 256>, 4> d_byte_costs{};
    std::array<std::array<double, 256>, 4> d_byte_against{};
};

} // namespace gr::harq
