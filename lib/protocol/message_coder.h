// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/rule.h"

namespace gr::harq {

//! Takes payloads to the symbols of a scheme.
class message_coder
{
public:
    //! The scheme must outlive the coder.
    explicit message_coder(const scheme& shared);

    //! Writes the symbols of all increments in the order they are sent, one bit a byte.
    void encode(const message_key& key, const std::uint8_t* payload, std::uint8_t* symbols);

private:
    const scheme& d_scheme;
    std::unique_ptr<rule> d_rule;
    std::vector<std::uint8_t> d_bits;
    std::vector<std::uint8_t> d_word;
};

} // namespace gr::harq
