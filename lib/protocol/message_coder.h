// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/harq/scheme.h>

namespace gr::harq {

//! Takes payloads to the symbols of a scheme, and decoded bits back to payloads.
class message_coder
{
public:
    //! The scheme must outlive the coder.
    explicit message_coder(const scheme& shared);

    //! Writes the symbols of all increments in the order they are sent, one bit a byte.
    void encode(const std::uint8_t* payload, std::uint8_t* symbols);

    //! Takes all the code's input bits. False if the scheme has a CRC and it does not check.
    bool extract(const std::uint8_t* bits, std::uint8_t* payload);

private:
    void append_crc();

    const scheme& d_scheme;
    std::vector<std::uint8_t> d_bits;
    std::vector<std::uint8_t> d_word;
};

} // namespace gr::harq
