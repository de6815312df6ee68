// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/message_coder.h"
#include "coding/crc.h"

namespace gr::harq {

message_coder::message_coder(const scheme& shared)
    : d_scheme(shared), d_bits(shared.code().k()), d_word(shared.code().length())
{
}

void message_coder::append_crc()
{
    if (const auto& polynomial = d_scheme.rule().crc) {
        // Inverted, or the all-zero word that a tie gives would always pass.
        std::uint64_t check = ~crc_remainder(*polynomial, d_bits.data(), d_scheme.k());
        for (int i = d_scheme.code().k() - 1; i >= d_scheme.k(); --i, check >>= 1) {
            d_bits[i] = check & 1;
        }
    }
}

void message_coder::encode(const std::uint8_t* payload, std::uint8_t* symbols)
{
    unpack_bits(payload, d_scheme.k(), d_bits.data());
    append_crc();
    d_scheme.code().encode(d_bits.data(), d_word.data());
    const std::uint8_t* word = d_word.data();
    for (const std::uint32_t position : d_scheme.order()) {
        *symbols++ = word[position];
    }
}

bool message_coder::extract(const std::uint8_t* bits, std::uint8_t* payload)
{
    pack_bits(bits, d_scheme.k(), payload);
    std::copy_n(bits, d_bits.size(), d_bits.begin());
    append_crc();
    return std::equal(d_bits.begin(), d_bits.end(), bits);
}

} // namespace gr::harq
