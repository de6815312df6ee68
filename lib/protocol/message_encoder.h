// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/rules/rule.h"

namespace gr::harq {

//! Takes payloads to the symbols of a scheme.
class message_encoder
{
public:
    //! The scheme must outlive the encoder.
    explicit message_encoder(const scheme& shared);

    //! Writes the symbols of all increments in the order they are sent, one bit a byte.
    void encode(const message_key& key, const std::uint8_t* payload, std::uint8_t* symbols);

private:
    const scheme& d_scheme;
    std::unique_ptr<outer_encoder> d_outer;
    std::vector<std::uint8_t> d_bits;
    std::vector<std::uint8_t> d_word;
};

} // namespace gr::harq
