// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace gr::harq {

//! Cuts a byte stream into payloads of k bits. k need not be a multiple of 8: no bit is skipped.
class segmenter
{
public:
    explicit segmenter(int k) : d_k(k), d_payload((k + 7) / 8) {}

    //! Takes bytes until a payload is full, and returns how many it took.
    int feed(const std::uint8_t* bytes, int count)
    {
        int taken = 0;
        while (!full() && (d_spare_bits > 0 || taken < count)) {
            if (d_spare_bits == 0) {
                d_spare = bytes[taken++];
                d_spare_bits = 8;
            }
            const int moved = std::min({ d_spare_bits, d_k - d_filled, 8 - d_filled % 8 });
            d_payload[d_filled / 8] |= (d_spare >> (8 - moved)) << (8 - moved - d_filled % 8);
            d_spare <<= moved;
            d_spare_bits -= moved;
            d_filled += moved;
        }
        return taken;
    }

    bool full() const { return d_filled == d_k; }
    bool empty() const { return d_filled == 0 && d_spare_bits == 0; }

    //! Padded with zeros if it is not full.
    const std::uint8_t* payload() const { return d_payload.data(); }

    void next()
    {
        std::fill(d_payload.begin(), d_payload.end(), 0);
        d_filled = 0;
    }

private:
    int d_k;
    std::vector<std::uint8_t> d_payload;
    int d_filled = 0;
    std::uint8_t d_spare = 0; //!< the rest of the last byte, at the top
    int d_spare_bits = 0;
};

} // namespace gr::harq
