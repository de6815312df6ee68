// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/harq/decoder.h>

#include <optional>

namespace gr::harq::air {

//! CRC-32/CKSUM. It inverts the remainder, so that silence does not pass.
std::uint32_t crc32(const std::vector<std::uint8_t>& bytes);

//! Protects headers and feedback: a CRC-32, then a terminated 256-state code of rate 1/3, sent
//! twice.
class control_code
{
public:
    explicit control_code(std::size_t bytes);

    static constexpr std::size_t symbols(std::size_t bytes) { return 6 * (8 * bytes + 32 + 8); }

    std::vector<std::uint8_t> encode(const std::vector<std::uint8_t>& bytes) const;

    //! Nothing unless the CRC holds.
    std::optional<std::vector<std::uint8_t>> decode(const std::vector<float>& llrs);

private:
    code d_code;
    decoder d_decoder;
};

} // namespace gr::harq::air
