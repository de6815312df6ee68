// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/harq/decoder.h>

#include <map>
#include <optional>

namespace gr::harq::link {

constexpr std::size_t crc_bytes = 4;

//! In Koopman's notation.
enum class crc_polynomial : std::uint32_t { cksum = 0x82608edb, castagnoli = 0x8f6e37a0 };

//! No preset, and the remainder inverted, so that silence does not pass.
std::uint32_t crc32(const std::vector<std::uint8_t>& bytes,
                    crc_polynomial polynomial = crc_polynomial::cksum);

//! Appends the CRC's last `size` bytes.
std::vector<std::uint8_t> with_crc(std::vector<std::uint8_t> bytes,
                                   crc_polynomial polynomial = crc_polynomial::cksum,
                                   std::size_t size = crc_bytes);
//! Nothing unless the CRC holds.
std::optional<std::vector<std::uint8_t>>
without_crc(const std::vector<std::uint8_t>& bytes,
            crc_polynomial polynomial = crc_polynomial::cksum,
            std::size_t size = crc_bytes);

//! Protects headers and control bodies, with their CRC: a terminated 256-state code of rate 1/3,
//! repeated or punctured to any length.
class control_code
{
public:
    //! For so many bytes with a whole CRC, and the tail.
    static constexpr std::size_t input_bits(std::size_t bytes)
    {
        return 8 * (bytes + crc_bytes) + 8;
    }

    static std::vector<std::uint8_t> encode(const std::vector<std::uint8_t>& bytes,
                                            std::size_t length);

    //! The likeliest word of so many bytes.
    std::vector<std::uint8_t> decode(const std::vector<float>& llrs, std::size_t bytes);

private:
    std::map<std::size_t, decoder> d_decoders; // by the number of bytes
};

} // namespace gr::harq::link
