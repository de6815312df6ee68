// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace gr::harq {

//! Picks the cheap patterns from many, where a pattern has up to 32 bits and each bit a cost.
struct sieve {
    //! A kernel may read this far past a run.
    static constexpr std::size_t overread = 64;

    //! Stored patterns [first, first + count), each XORed with `added`.
    struct run {
        std::uint32_t first;
        std::uint32_t count;
        std::uint32_t added;
    };

    //! A pattern that passed.
    struct find {
        std::uint32_t stored : 27;
        std::uint32_t run : 5;
    };

    int bytes;                                                //!< of a pattern
    std::array<const std::uint8_t*, 4> planes;                //!< [byte][pattern]
    std::array<std::array<std::uint8_t, 16>, 8> nibble_costs; //!< at most 255

    int limit;      //!< at least the patterns that cost less are found
    int near_limit; //!< of the others, at least those that cost less than this are counted

    struct outcome {
        std::uint32_t found;
        std::uint32_t near;
    };

    using kernel = outcome (*)(const sieve&, const run* runs, int count, find* found);
    //! For the SIMD target in use.
    static kernel choose();
};

} // namespace gr::harq
