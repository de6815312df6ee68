// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/information_set.h"
#include "coding/sieve.h"

#include <memory>

namespace gr::harq {

/*!
 * Goes through a level of an information set, and finds the words that are also cheap in another.
 *
 * A word whose last row is r is that row and a word of earlier rows, from a lower level. Only the
 * words that are needed to make others are ever stored.
 */
class word_lister
{
public:
    //! The levels listed between two calls of clear() may have this many words together.
    explicit word_lister(std::size_t capacity);

    void clear();

    struct sifted {
        //! At least the words below the limit in the other set. They last until the next call.
        const position_bits* first;
        const position_bits* last;
        //! Of the remaining words, at most so many lie below the near limit there.
        std::uint32_t near;
    };

    //! A set's levels must be listed from 0 up, always with the same other set.
    sifted list(const information_set& from,
                int level,
                const information_set& other,
                int limit,
                int near_limit);

private:
    struct stored_level {
        std::uint32_t first;
        int rows; //!< the words of these are stored
    };

    //! Makes sure of the level's words of the first `rows` rows, and returns where they begin.
    std::uint32_t
    store(const information_set& from, int level, int rows, const information_set& other);

    sieve::kernel d_sift = sieve::choose();
    std::size_t d_plane_size;
    // Uninitialised, so that an easy attempt touches little of them.
    std::unique_ptr<position_bits[]> d_words;
    std::unique_ptr<std::uint8_t[]>
        d_planes; //!< the words' bits in the other set, as the sieve wants them
    std::unique_ptr<sieve::find[]> d_found;
    std::unique_ptr<position_bits[]> d_sifted;
    std::uint32_t d_used = 0;
    std::array<std::array<stored_level, information_set::levels>, position_bits::sets> d_levels{};
};

} // namespace gr::harq
