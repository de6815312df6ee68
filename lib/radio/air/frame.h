// SPDX-License-Identifier: GPL-3.0-or-later
// What a burst says, apart from how it is modulated. docs/air-format.md is the specification.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::harq::air {

constexpr unsigned format_version = 1;

constexpr std::size_t max_lanes = 16;
constexpr std::size_t max_increments = 256; // in one burst
constexpr std::uint32_t session_mask = 0xfffff;

//! The coded length of a feedback bitmap.
constexpr std::size_t feedback_symbols = 1776;

enum class frame_kind : std::uint8_t {
    // From the sender
    open = 0,
    data = 1,
    idle = 2,
    close = 3,
    // From the receiver
    feedback = 8,
    ready = 9,
    busy = 10,
    unknown_session = 11,
    other_scheme = 12,
    complete = 13,
    failed = 14,
};

constexpr bool from_sender(frame_kind kind) { return kind < frame_kind::feedback; }

struct frame_header {
    frame_kind kind = frame_kind::open;
    std::uint16_t length = 0; //!< body symbols
    std::uint32_t session = 0;
    std::uint8_t lane = 0;
    //! The sender's first new sequence number, or the receiver's SNR as encode_snr() gives it.
    std::uint16_t detail = 0;
    //! The sender's oldest open sequence number, or the next one that the receiver will deliver.
    std::uint16_t progress = 0;
    //! The layout's check in data and feedback, and otherwise the scheme's fingerprint.
    std::uint32_t check = 0;
};

struct frame {
    frame_header header;
    //! One a byte: the coded bits of a data frame to be sent, or a feedback frame's bitmap.
    std::vector<std::uint8_t> bits;
    //! A received data frame's body.
    std::vector<float> llrs;
    //! As measured on a received frame.
    double snr_db = 0, frequency_offset = 0;
};

using header_bytes = std::array<std::uint8_t, 14>;

header_bytes pack(const frame_header& header);

constexpr unsigned version_of(const header_bytes& bytes) { return bytes[0] >> 4U; }

//! Nothing for another version, an unknown kind, or a length that the kind cannot have.
std::optional<frame_header> parse(const header_bytes& bytes);

std::uint16_t encode_snr(double snr_db);
double decode_snr(std::uint16_t detail);

//! The number with these low bits that is nearest to `near`, unless that would be negative.
std::optional<std::uint64_t> unwrap(std::uint16_t low_bits, std::uint64_t near);

} // namespace gr::harq::air
