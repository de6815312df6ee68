// SPDX-License-Identifier: GPL-3.0-or-later
// What a burst says, apart from how it is modulated. docs/air-format.md is the specification.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::harq::link {

constexpr unsigned latest_format = 2;

constexpr std::size_t max_groups = 16;
constexpr std::size_t max_increments = 256; // in one burst
constexpr std::uint32_t session_mask = 0xfffff;

//! The `group` of `ready` and `unknown_session` once the session has carried more than `open`.
constexpr std::uint8_t session_in_use = 1;

//! In format 1, the coded length of a feedback bitmap.
constexpr std::size_t feedback_symbols = 1776;

enum class frame_kind : std::uint8_t {
    // From the sender
    open = 0,
    data = 1,
    idle = 2,
    close = 3,
    query = 4,
    // From the receiver
    feedback = 8,
    ready = 9,
    busy = 10,
    unknown_session = 11,
    other_scheme = 12,
    complete = 13,
    failed = 14,
    missed = 15,
};

constexpr bool from_sender(frame_kind kind) { return kind < frame_kind::feedback; }

//! How well a burst's header is protected, cheapest first. Format 1 has only the original header
//! MCS.
enum class header_mcs : std::uint8_t { briefest, brief, plain, robust, most_robust, original };

//! Information is counted in this many parts of a bit.
constexpr unsigned information_unit = 255;

struct frame_header {
    frame_kind kind = frame_kind::open;
    //! Body bits. In feedback of format 2, those of the bitmap before it is coded.
    std::uint32_t length = 0;
    std::uint32_t session = 0;
    std::uint8_t group = 0;
    //! The sender's first new sequence number or, in `open`, the latest format that it offers.
    //! The receiver's SNR, as encode_snr() gives it.
    std::uint16_t detail = 0;
    //! The sender's oldest open sequence number, or the next one that the receiver will deliver.
    std::uint16_t progress = 0;
    //! The layout's check in data and feedback, and otherwise the scheme's fingerprint.
    std::uint32_t check = 0;

    // Format 1 has none of what follows, and behaves as these defaults do.
    link::header_mcs mcs = header_mcs::original;
    //! The header MCS that the sender asks to be answered in.
    link::header_mcs reply_mcs = header_mcs::most_robust;
    std::uint8_t bits_per_symbol = 1;
    //! This feedback has been sent before.
    bool again = false;
    //! What one bit of data carries: as the sender expects it, or as the receiver measured it.
    std::uint8_t information = 0;
    //! How much information each message is to have after this burst. 0 sends single increments.
    std::uint8_t goal = 0;
    //! What the receiver measured of the group's previous burst.
    std::uint8_t credit = 0;

    //! What the sender of data expects a symbol to carry, or 0 if it does not say.
    double expected_rate() const { return 1.0 * bits_per_symbol * information / information_unit; }
    unsigned format() const { return mcs == header_mcs::original ? 1 : 2; }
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

using header_bytes = std::vector<std::uint8_t>;

constexpr std::size_t header_size(unsigned format) { return format == 1 ? 14 : 19; }

header_bytes pack(const frame_header& header);

inline unsigned version_of(const header_bytes& bytes) { return bytes.empty() ? 0 : bytes[0] >> 4U; }

//! Nothing for another version or size, an unknown kind, or a field that the kind cannot have.
std::optional<frame_header> parse(const header_bytes& bytes);

std::uint16_t encode_snr(double snr_db);
double decode_snr(std::uint16_t detail);

//! The number with these low bits that is nearest to `near`, unless that would be negative.
std::optional<std::uint64_t> unwrap(std::uint16_t low_bits, std::uint64_t near);

} // namespace gr::harq::link
