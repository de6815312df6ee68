// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/message_encoder.h"
#include "coding/bits.h"
#include "coding/inversion.h"

namespace gr::harq {

message_encoder::message_encoder(const scheme& shared)
    : d_scheme(shared), d_outer(kind_of(shared.rule()).make_encoder(shared)),
      d_bits(shared.mother().k()), d_word(shared.mother().length())
{
}

void message_encoder::encode(const message_key& key,
                             const std::uint8_t* payload,
                             std::uint8_t* symbols)
{
    unpack_bits(payload, d_scheme.k(), d_bits.data());
    if (d_outer) {
        d_outer->append(key, d_bits.data());
    }
    d_scheme.mother().encode(d_bits.data(), d_word.data());
    if (d_scheme.inverted() != 0) {
        flip_inverted(d_scheme.code(), d_scheme.inverted(), d_word.data(), d_word.size());
    }
    const std::uint8_t* word = d_word.data();
    for (const std::uint32_t position : d_scheme.order()) {
        *symbols++ = word[position];
    }
}

} // namespace gr::harq
