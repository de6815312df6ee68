// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/bits.h"

namespace gr::harq {

/*!
 * The remainder of the bits times x^degree, first bit highest, with no preset or inversion.
 * The polynomial is in Koopman's notation, which leaves out the +1 term.
 */
inline std::uint64_t crc_remainder(std::uint64_t polynomial, const std::uint8_t* bits, int count)
{
    const int degree = bit_length(polynomial);
    const std::uint64_t mask = (std::uint64_t{ 1 } << degree) - 1;
    const std::uint64_t taps = (polynomial << 1) | 1;
    std::uint64_t remainder = 0;
    for (int i = 0; i < count; ++i) {
        remainder <<= 1;
        const std::uint64_t carry = ((remainder >> degree) ^ bits[i]) & 1;
        remainder = (remainder ^ (carry * taps)) & mask;
    }
    return remainder;
}

} // namespace gr::harq
