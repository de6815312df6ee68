// SPDX-License-Identifier: GPL-3.0-or-later
// Packets of any length in messages of k bits. docs/air-format.md gives the format.
#pragma once

#include "protocol/reorder_buffer.h"

#include <optional>
#include <utility>

namespace gr::harq {

constexpr std::size_t max_packet_bytes = 65535;

//! The bits that a packet takes, with its header.
std::size_t framed_bits(std::size_t bytes);

//! One end of one session, where packets are encrypted and authenticated.
class packet_cipher
{
public:
    //! The bytes that sealing adds.
    static constexpr std::size_t overhead = 18;

    virtual ~packet_cipher() = default;
    virtual std::vector<std::uint8_t> seal(const std::vector<std::uint8_t>& packet) = 0;
    //! Nothing unless the other end sealed it, later than all that have been opened.
    virtual std::optional<std::vector<std::uint8_t>>
    open(const std::vector<std::uint8_t>& sealed) = 0;
    //! How many were sealed between the last two that it has opened.
    virtual std::uint64_t skipped() const = 0;
};

//! Fills messages with packets, end to end. Each message says where its first new packet starts,
//! so that a receiver needs nothing from a message that it has lost.
class packet_packer
{
public:
    //! Gives the next packet, or null.
    using supplier = std::function<const std::vector<std::uint8_t>*()>;

    explicit packet_packer(int k);

    //! The next message, padded if the packets run out. Valid until the next call.
    const std::uint8_t* pack(const supplier& next);

    //! Of the packet that the last message left unfinished.
    std::size_t bits_left() const { return d_end - d_done; }
    void abandon() { d_done = d_end; }

private:
    void put(std::size_t value, std::size_t bits);
    void continue_packet();

    std::size_t d_k, d_pointer_bits;
    std::vector<std::uint8_t> d_payload;
    std::size_t d_filled = 0;
    std::vector<std::uint8_t> d_packet; //!< a copy, since the supplier's queue may move it
    std::size_t d_done = 0, d_end = 0;
};

//! Undoes a packet_packer. Give it the fate of every message, in order.
class packet_unpacker
{
public:
    //! Gets each whole packet, and the sum of the error probabilities of its messages.
    using handler = std::function<void(const std::vector<std::uint8_t>&, double)>;

    packet_unpacker(int k, handler deliver);

    void add(const delivery& fate);

    //! Gives up the packet under way.
    void discard();
    //! Counts the packets that had begun and were given up, since the last call.
    std::uint64_t take_discarded() { return std::exchange(d_discarded, 0); }

private:
    bool read(const std::uint8_t* payload, std::size_t& position, std::size_t end);
    void deliver();

    std::size_t d_k, d_pointer_bits;
    handler d_deliver;
    std::uint64_t d_next_sequence = 0;
    std::uint64_t d_discarded = 0;

    // The packet under way. It stays empty until its header is whole.
    std::size_t d_done = 0;
    std::uint32_t d_header = 0;
    std::vector<std::uint8_t> d_packet;
    double d_error_probability = 0;
};

} // namespace gr::harq
