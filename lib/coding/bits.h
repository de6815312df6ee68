// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>

namespace gr::harq {

inline int bit_length(std::uint64_t value) { return value == 0 ? 0 : 64 - __builtin_clzll(value); }

inline int bytes_for(int bits) { return (bits + 7) / 8; }

//! Most significant bit first; the last byte's spare bits are zero.
inline void pack_bits(const std::uint8_t* bits, int count, std::uint8_t* bytes)
{
    for (int first = 0; first < count; first += 8) {
        unsigned byte = 0;
        for (int i = 0; i < std::min(8, count - first); ++i) {
            byte |= static_cast<unsigned>(bits[first + i]) << (7 - i);
        }
        bytes[first / 8] = static_cast<std::uint8_t>(byte);
    }
}

inline void unpack_bits(const std::uint8_t* bytes, int count, std::uint8_t* bits)
{
    for (int i = 0; i < count; ++i) {
        bits[i] = (bytes[i >> 3] >> (7 - (i & 7))) & 1;
    }
}

} // namespace gr::harq
