// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/word_lister.h"

#include <algorithm>

namespace gr::harq {

// NOLINTBEGIN(*-make-unique)
word_lister::word_lister(std::size_t capacity)
    : d_plane_size(capacity + sieve::overread), d_words(new position_bits[capacity]),
      d_planes(new std::uint8_t[4 * d_plane_size]), d_found(new sieve::find[capacity]),
      d_sifted(new position_bits[capacity])
{
}
// NOLINTEND(*-make-unique)

void word_lister::clear() { d_used = 0; }

word_lister::sifted word_lister::list(
    const information_set& from, int level, const information_set& other, int limit, int near_limit)
{
    d_levels[from.index()][level] = { d_used, 0 };
    position_bits* next = d_sifted.get();
    if (level == 0) {
        *next++ = from.agreeing();
        d_words[d_used] = from.agreeing();
        for (int byte = 0; byte < 4; ++byte) {
            d_planes[byte * d_plane_size + d_used] =
                from.agreeing().of_set[other.index()] >> (8 * byte);
        }
    }
    d_used += from.words_at(level);

    std::array<sieve::run, information_set::max_k> runs{};
    for (int row = 0; row < from.rows(); ++row) {
        const int lower = level - from.cost(row);
        if (const std::uint32_t count = from.words_before(row, lower); count > 0) {
            runs[row] = { store(from, lower, row, other),
                          count,
                          from.row(row).of_set[other.index()] };
        }
    }
    sieve with{ other.bytes(), {}, other.nibble_costs(), limit, near_limit };
    for (int byte = 0; byte < 4; ++byte) {
        with.planes[byte] = d_planes.get() + byte * d_plane_size;
    }
    const sieve::outcome passed = d_sift(with, runs.data(), from.rows(), d_found.get());
    next =
        std::transform(d_found.get(), d_found.get() + passed.found, next, [&](sieve::find found) {
            return d_words[found.stored] ^ from.row(found.run);
        });
    return { d_sifted.get(), next, passed.near };
}

std::uint32_t
word_lister::store(const information_set& from, int level, int rows, const information_set& other)
{
    stored_level& stored = d_levels[from.index()][level];
    while (stored.rows < rows) {
        const int row = stored.rows;
        const int lower = level - from.cost(row);
        if (const std::uint32_t count = from.words_before(row, lower); count > 0) {
            const std::uint32_t source = store(from, lower, row, other);
            const std::uint32_t target = stored.first + from.words_before(row, level);
            const position_bits added = from.row(row);
            std::transform(&d_words[source],
                           &d_words[source] + count,
                           &d_words[target],
                           [added](const position_bits& word) { return word ^ added; });
            for (int byte = 0; byte < other.bytes(); ++byte) {
                std::uint8_t* plane = d_planes.get() + byte * d_plane_size;
                const auto part =
                    static_cast<std::uint8_t>(added.of_set[other.index()] >> (8 * byte));
                std::transform(plane + source,
                               plane + source + count,
                               plane + target,
                               [part](std::uint8_t bits) { return bits ^ part; });
            }
        }
        ++stored.rows;
    }
    return stored.first;
}

} // namespace gr::harq
