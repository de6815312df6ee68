// SPDX-License-Identifier: GPL-3.0-or-later
#include "identity.h"

#include "coding/random.h"
#include "coding/require.h"

#include <numeric>

namespace gr::harq::link {
namespace {

std::uint64_t absorb(std::uint64_t state, std::uint64_t word)
{
    return split_mix(split_mix(state).next() ^ word).next();
}

octets big_endian(const std::vector<std::uint64_t>& words)
{
    octets bytes;
    for (const std::uint64_t word : words) {
        for (int shift = 56; shift >= 0; shift -= 8) {
            bytes.push_back(word >> shift);
        }
    }
    return bytes;
}

} // namespace

void append(frame& into, std::uint64_t value, unsigned bits)
{
    while (bits-- > 0) {
        into.bits.push_back(value >> bits & 1U);
    }
    into.header.length = static_cast<std::uint32_t>(into.bits.size());
}

std::uint64_t number_at(const frame& from, std::size_t first, std::size_t bits)
{
    std::uint64_t value = 0;
    for (std::size_t i = first; i < first + bits; ++i) {
        value = value << 1U | (i < from.bits.size() ? from.bits[i] & 1U : 0);
    }
    return value;
}

identity identity::of_link(const link_options& options)
{
    const std::string& name = options.link;
    require(name.size() <= max_name_bytes,
            "a link's name has at most ",
            max_name_bytes,
            " bytes, not ",
            name.size());
    std::uint64_t key = 0;
    for (const char letter : name) {
        key = absorb(key, static_cast<std::uint8_t>(letter));
    }
    if (options.downlink) {
        key = absorb(key, 256 + *options.downlink); // which is no letter of a name
    }
    return { key,
             0,
             options.key ? std::optional(subkey(*options.key, "gr-harq link " + name))
                         : std::nullopt };
}

identity identity::called_by(std::uint64_t nonce, std::optional<int> station) const
{
    return { absorb(absorb(key, nonce), station_field(station)), 0, tag_secret };
}

// It begins with another word than any tag's message does.
std::uint64_t identity::digest(std::uint64_t sequence, const octets& payload) const
{
    if (!tag_secret) {
        return 0;
    }
    octets message = big_endian({ ~key, sequence });
    message.insert(message.end(), payload.begin(), payload.end());
    return authenticator(*tag_secret, message);
}

std::uint64_t identity::tag(const frame& content, std::uint32_t burst) const
{
    // Whoever takes turns sets `more` later, and does not know the key.
    frame_header covered = content.header;
    covered.more = false;
    covered.tag = 0;
    const header_bytes bytes = pack(covered);
    std::vector<std::uint64_t> words{ key, burst, 0, 0 };
    for (std::size_t i = 0; i < 16; ++i) {
        words[2 + i / 8] = words[2 + i / 8] << 8U | bytes[i];
    }
    for (std::size_t first = 0; covered.has_control_body() && first < covered.length; first += 64) {
        words.push_back(number_at(content, first, 64));
    }
    const std::uint64_t hash = tag_secret
                                   ? authenticator(*tag_secret, big_endian(words))
                                   : std::accumulate(words.begin() + 1, words.end(), key, absorb);
    return (hash ^ offset) & tag_mask;
}

} // namespace gr::harq::link
