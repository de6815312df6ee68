// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>

namespace gr::harq {

inline int bit_length(std::uint64_t value) { return value == 0 ? 0 : 64 - __builtin_clzll(value); }

template <typename To, typename From>
To same_bits(From from)
{
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
}

inline int bytes_for(int bits) { return (bits + 7) / 8; }

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

//! Most significant bit first; the last byte's spare bits are zero.
inline void pack_bits(const std::uint8_t* bits, int count, std::uint8_t* bytes)
{
    const auto pack = [&](int first, int size) {
        std::uint64_t eight = 0;
        std::memcpy(&eight, bits + first, size);
        bytes[first / 8] = static_cast<std::uint8_t>(eight * 0x8040201008040201 >> 56);
    };
    for (int first = 0; first + 8 <= count; first += 8) {
        pack(first, 8);
    }
    if (count % 8 != 0) {
        pack(count / 8 * 8, count % 8);
    }
}

inline void unpack_bits(const std::uint8_t* bytes, int count, std::uint8_t* bits)
{
    const auto unpack = [&](int first, int size) {
        const std::uint64_t eight =
            bytes[first / 8] * 0x8040201008040201U >> 7 & 0x0101010101010101;
        std::memcpy(bits + first, &eight, size);
    };
    for (int first = 0; first + 8 <= count; first += 8) {
        unpack(first, 8);
    }
    if (count % 8 != 0) {
        unpack(count / 8 * 8, count % 8);
    }
}

} // namespace gr::harq
