// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/message_coder.h"
#include "coding/bits.h"

namespace gr::harq {

message_coder::message_coder(const scheme& shared)
    : d_scheme(shared), d_rule(rule::of(shared)), d_bits(shared.code().k()),
      d_word(shared.code().length())
{
}

void message_coder::encode(const message_key& key,
                           const std::uint8_t* payload,
                           std::uint8_t* symbols)
{
    unpack_bits(payload, d_scheme.k(), d_bits.data());
    d_rule->begin(key);
    d_rule->append(d_bits.data());
    d_scheme.code().encode(d_bits.data(), d_word.data());
    for (std::size_t i = 0; d_scheme.inverted() != 0 && i < d_word.size(); ++i) {
        d_word[i] ^= d_scheme.inverts(i) ? 1 : 0;
    }
    const std::uint8_t* word = d_word.data();
    for (const std::uint32_t position : d_scheme.order()) {
        *symbols++ = word[position];
    }
}

} // namespace gr::harq
