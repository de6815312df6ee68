// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/packet_framing.h"
#include "coding/require.h"

#include <algorithm>

namespace gr::harq {
namespace {

// A header is 10 and seven bits, or 11 and sixteen, which hold the length less one. A 0 in its
// place pads the rest of the message.
constexpr std::size_t short_header_bits = 9, long_header_bits = 18;
constexpr std::size_t max_short_bytes = 128;

std::size_t header_bits(std::size_t bytes)
{
    return bytes <= max_short_bytes ? short_header_bits : long_header_bits;
}

std::size_t header_of(std::size_t bytes)
{
    return (bytes <= max_short_bytes ? 2U << 7U : 3U << 16U) | (bytes - 1);
}

//! The length, once these first bits are a whole header, and otherwise 0.
std::size_t length_in(std::uint32_t header, std::size_t bits)
{
    if (bits == short_header_bits && header >> 7U == 2) {
        return (header & 0x7fU) + 1;
    }
    return bits == long_header_bits ? (header & 0xffffU) + 1 : 0;
}

std::size_t pointer_bits(int k)
{
    require(k >= 8, "packets need messages of at least 8 bits, not k = ", k);
    std::size_t bits = 0;
    while (1 << bits < k) {
        ++bits;
    }
    return bits;
}

unsigned bit_at(const std::uint8_t* bytes, std::size_t index)
{
    return bytes[index / 8] >> (7 - index % 8) & 1U;
}

} // namespace

std::size_t framed_bits(std::size_t bytes) { return header_bits(bytes) + 8 * bytes; }

packet_packer::packet_packer(int k)
    : d_k(k), d_pointer_bits(pointer_bits(k)), d_payload((d_k + 7) / 8)
{
}

void packet_packer::put(std::size_t value, std::size_t bits)
{
    for (; bits-- > 0; ++d_filled) {
        d_payload[d_filled / 8] |= (value >> bits & 1U) << (7 - d_filled % 8);
    }
}

void packet_packer::continue_packet()
{
    for (; d_done < d_end && d_filled < d_k; ++d_done) {
        const std::size_t head = header_bits(d_packet.size());
        put(d_done < head ? header_of(d_packet.size()) >> (head - 1 - d_done)
                          : bit_at(d_packet.data(), d_done - head),
            1);
    }
}

const std::uint8_t* packet_packer::pack(const supplier& next)
{
    std::fill(d_payload.begin(), d_payload.end(), 0);
    d_filled = 0;

    const std::size_t carried = bits_left();
    const auto* following = 1 + d_pointer_bits + carried < d_k ? next() : nullptr;
    // Mere padding has a pointer too, or it would pass for the rest of an abandoned packet.
    const bool points = following != nullptr || carried == 0;
    put(points ? 1 : 0, 1);
    put(carried, points ? d_pointer_bits : 0);
    continue_packet();
    while (following != nullptr) {
        d_packet = *following;
        d_done = 0;
        d_end = framed_bits(d_packet.size());
        continue_packet();
        following = d_filled < d_k ? next() : nullptr;
    }
    return d_payload.data();
}

packet_unpacker::packet_unpacker(int k, handler deliver)
    : d_k(k), d_pointer_bits(pointer_bits(k)), d_deliver(std::move(deliver))
{
}

// True if the packet is whole. It stops there.
bool packet_unpacker::read(const std::uint8_t* payload, std::size_t& position, std::size_t end)
{
    while (position < end) {
        const unsigned bit = bit_at(payload, position++);
        if (d_packet.empty()) {
            d_header = d_header << 1U | bit;
            d_packet.resize(length_in(d_header, ++d_done));
            d_done = d_packet.empty() ? d_done : 0;
            continue;
        }
        d_packet[d_done / 8] |= bit << (7 - d_done % 8);
        if (++d_done == 8 * d_packet.size()) {
            return true;
        }
    }
    return false;
}

void packet_unpacker::deliver()
{
    d_deliver(d_packet, std::min(d_error_probability, 1.0));
    d_header = 0;
    discard();
}

void packet_unpacker::discard()
{
    d_discarded += d_header != 0 ? 1 : 0;
    d_done = d_header = 0;
    d_packet.clear();
}

void packet_unpacker::add(const delivery& fate)
{
    // A new session numbers from 0 again.
    if (fate.lost != 0 || fate.sequence != d_next_sequence) {
        discard();
    }
    d_next_sequence = fate.sequence + std::max<std::uint64_t>(fate.lost, 1);
    if (fate.lost != 0) {
        return;
    }

    const bool points = bit_at(fate.payload, 0) != 0;
    std::size_t position = 1, carried = 0;
    for (; points && position <= d_pointer_bits; ++position) {
        carried = carried << 1U | bit_at(fate.payload, position);
    }
    const std::size_t first_start = points ? std::min(position + carried, d_k) : d_k;

    if (d_header != 0) {
        d_error_probability += fate.error_probability;
        const bool whole = read(fate.payload, position, first_start);
        while (!points && position < d_k && bit_at(fate.payload, position) == 0) {
            ++position;
        }
        if (whole && position == first_start) {
            deliver();
        } else if (whole || points) {
            discard();
        }
    }
    for (position = first_start; position < d_k && bit_at(fate.payload, position) != 0;) {
        d_error_probability = fate.error_probability;
        if (read(fate.payload, position, d_k)) {
            deliver();
        }
    }
}

} // namespace gr::harq
