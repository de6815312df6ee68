// SPDX-License-Identifier: GPL-3.0-or-later
#include "control_code.h"

#include "coding/crc.h"

namespace gr::harq::air {
namespace {

constexpr int crc_bits = 32;

std::vector<std::uint8_t> unpacked(const std::vector<std::uint8_t>& bytes)
{
    std::vector<std::uint8_t> bits(8 * bytes.size());
    unpack_bits(bytes.data(), static_cast<int>(bits.size()), bits.data());
    return bits;
}

std::vector<std::uint8_t> with_crc(std::vector<std::uint8_t> bytes)
{
    const std::uint32_t crc = crc32(bytes);
    for (int shift = crc_bits - 8; shift >= 0; shift -= 8) {
        bytes.push_back(static_cast<std::uint8_t>(crc >> shift));
    }
    return bytes;
}

} // namespace

std::uint32_t crc32(const std::vector<std::uint8_t>& bytes)
{
    const auto bits = unpacked(bytes);
    return ~static_cast<std::uint32_t>(
        crc_remainder(0x82608edb, bits.data(), static_cast<int>(bits.size())));
}

control_code::control_code(std::size_t bytes)
    : d_code(8 * static_cast<std::int64_t>(bytes) + crc_bits,
             { 0557, 0663, 0711 },
             termination::terminated),
      d_decoder(d_code)
{
}

std::vector<std::uint8_t> control_code::encode(const std::vector<std::uint8_t>& bytes) const
{
    const auto length = static_cast<std::size_t>(d_code.length());
    std::vector<std::uint8_t> word(2 * length);
    d_code.encode(unpacked(with_crc(bytes)).data(), word.data());
    std::copy_n(word.data(), length, word.data() + length);
    return word;
}

std::optional<std::vector<std::uint8_t>> control_code::decode(const std::vector<float>& llrs)
{
    std::vector<double> combined(static_cast<std::size_t>(d_code.length()));
    for (std::size_t i = 0; i < combined.size(); ++i) {
        combined[i] = double{ llrs.at(i) } + llrs.at(combined.size() + i);
    }

    question best_word;
    best_word.word = true;
    d_decoder.decode(combined.data(), best_word);
    std::vector<std::uint8_t> bits(static_cast<std::size_t>(d_code.k())), word(bits.size() / 8);
    d_decoder.word(bits.data());
    pack_bits(bits.data(), d_code.k(), word.data());

    std::vector<std::uint8_t> bytes(word.begin(), word.end() - crc_bits / 8);
    if (with_crc(bytes) != word) {
        return std::nullopt;
    }
    return bytes;
}

} // namespace gr::harq::air
