// SPDX-License-Identifier: GPL-3.0-or-later
#include "control_code.h"

#include "coding/crc.h"

namespace gr::harq::link {
namespace {

constexpr std::size_t code_streams = 3;

std::vector<std::uint8_t> unpacked(const std::vector<std::uint8_t>& bytes)
{
    std::vector<std::uint8_t> bits(8 * bytes.size());
    unpack_bits(bytes.data(), static_cast<int>(bits.size()), bits.data());
    return bits;
}

code code_for(std::size_t bytes)
{
    return { static_cast<std::int64_t>(8 * bytes), { 0557, 0663, 0711 }, termination::terminated };
}

// Which bit of the codeword is sent as bit i: whole copies, then an even choice.
std::size_t source_of(std::size_t i, std::size_t length, std::size_t word)
{
    const std::size_t whole = length / word * word;
    return i < whole ? i % word : (i - whole) * word / (length - whole);
}

} // namespace

std::uint32_t crc32(const std::vector<std::uint8_t>& bytes, crc_polynomial polynomial)
{
    const auto bits = unpacked(bytes);
    return ~static_cast<std::uint32_t>(crc_remainder(
        static_cast<std::uint32_t>(polynomial), bits.data(), static_cast<int>(bits.size())));
}

std::vector<std::uint8_t>
with_crc(std::vector<std::uint8_t> bytes, crc_polynomial polynomial, std::size_t size)
{
    const std::uint32_t crc = crc32(bytes, polynomial);
    for (int shift = 8 * static_cast<int>(size - 1); shift >= 0; shift -= 8) {
        bytes.push_back(static_cast<std::uint8_t>(crc >> shift));
    }
    return bytes;
}

std::optional<std::vector<std::uint8_t>>
without_crc(const std::vector<std::uint8_t>& bytes, crc_polynomial polynomial, std::size_t size)
{
    std::vector<std::uint8_t> bare(bytes.begin(), bytes.end() - static_cast<std::ptrdiff_t>(size));
    if (with_crc(bare, polynomial, size) != bytes) {
        return std::nullopt;
    }
    return bare;
}

std::vector<std::uint8_t> control_code::encode(const std::vector<std::uint8_t>& bytes,
                                               std::size_t length)
{
    std::vector<std::uint8_t> word(code_streams * input_bits(bytes.size() - crc_bytes)),
        sent(length);
    // Making a code takes far longer than using it.
    thread_local std::map<std::size_t, code> codes;
    auto known = codes.find(bytes.size());
    if (known == codes.end()) {
        known = codes.emplace(bytes.size(), code_for(bytes.size())).first;
    }
    known->second.encode(unpacked(bytes).data(), word.data());
    for (std::size_t i = 0; i < length; ++i) {
        sent[i] = word[source_of(i, length, word.size())];
    }
    return sent;
}

std::vector<std::uint8_t> control_code::decode(const std::vector<float>& llrs, std::size_t bytes)
{
    std::vector<double> combined(code_streams * input_bits(bytes - crc_bytes));
    for (std::size_t i = 0; i < llrs.size(); ++i) {
        combined[source_of(i, llrs.size(), combined.size())] += llrs[i];
    }

    auto known = d_decoders.find(bytes);
    if (known == d_decoders.end()) {
        known = d_decoders.emplace(bytes, code_for(bytes)).first;
    }
    decode_request best_word;
    best_word.word = true;
    known->second.decode(combined.data(), best_word);
    std::vector<std::uint8_t> word(bytes), bits(8 * word.size());
    known->second.word(bits.data());
    pack_bits(bits.data(), static_cast<int>(bits.size()), word.data());
    return word;
}

} // namespace gr::harq::link
