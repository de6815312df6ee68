// SPDX-License-Identifier: GPL-3.0-or-later
// What a burst says, apart from how it is modulated. docs/air-format.md is the specification.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::harq::link {

constexpr unsigned latest_format = 3;

constexpr std::size_t max_lanes = 16; // groups in formats 1 and 2
constexpr std::size_t max_groups = 32;
constexpr std::size_t max_increments = 256;     // in one burst
constexpr std::size_t max_handshake_bits = 640; // in the body of an `open` or a `ready`
constexpr std::size_t digest_bits = 64;         // after the bitmap of a link with a key
constexpr std::uint32_t session_mask = 0xfffff;
//! In half duplex before format 3, the sessions from here up number the polls.
constexpr std::uint32_t first_poll = 0xfff00;
constexpr std::uint64_t tag_mask = (std::uint64_t{ 1 } << 60U) - 1;

//! In format 1, the coded length of a feedback bitmap.
constexpr std::size_t feedback_symbols = 1776;

enum class frame_kind : std::uint8_t {
    // From the sender
    open = 0,
    data = 1,
    idle = 2,
    close = 3,
    query = 4,
    bye = 5,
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
    //! Body bits. From format 2 on, those of a control body before it is coded.
    std::uint32_t length = 0;
    std::uint32_t session = 0;
    std::uint8_t group = 0;
    //! The sender's first new sequence number or, in `open`, the latest format that it offers; in
    //! format 3, its station plus 1.
    //! The receiver's SNR, as encode_snr() gives it.
    std::uint16_t detail = 0;
    //! The sender's oldest open sequence number, or the next one that the receiver will deliver.
    std::uint16_t progress = 0;
    //! The layout's check in data and feedback, and otherwise the scheme's fingerprint. In
    //! format 3 it is the burst's number in its group, which only the tag carries.
    std::uint32_t check = 0;

    // Format 1 has none of what follows, and behaves as these defaults do.
    link::header_mcs mcs = header_mcs::original;
    //! The header MCS that the sender asks to be answered in.
    link::header_mcs reply_mcs = header_mcs::most_robust;
    std::uint8_t bits_per_symbol = 1;
    //! This feedback has been sent before. In `open`: only the caller's peer is to answer.
    bool again = false;
    //! What one bit of data carries: as the sender expects it, or as the receiver measured it.
    std::uint8_t information = 0;
    //! How much information each message is to have after this burst. 0 sends single increments.
    std::uint8_t goal = 0;
    //! What the receiver measured of the group's previous burst.
    std::uint8_t credit = 0;

    //! The format, unless the header MCS is the original one.
    std::uint8_t version = 2;
    // Format 3 has these in the place of `session` and `check`.
    //! Another burst follows in this turn.
    bool more = false;
    //! In `open`: the sender wants to hear every receiver, and goes on only if there is one.
    bool exclusive = false;
    //! In `missed` and feedback: the burst's header arrived, and its body was not followed well.
    //! In `open`: it is a roll call.
    bool damaged = false;
    std::uint64_t tag = 0;

    //! Outside data and feedback, the three bytes above are one number, for the session's own use.
    std::uint32_t aside() const { return information << 16U | goal << 8U | credit; }
    void set_aside(std::uint32_t value)
    {
        information = value >> 16U;
        goal = value >> 8U;
        credit = value;
    }
    //! Several nodes may answer this `open`, so each waits at random.
    bool contended() const
    {
        return kind == frame_kind::open && (exclusive || (aside() != 0 && !again && detail == 0));
    }
    //! What the sender of data expects a symbol to carry, or 0 if it does not say.
    double expected_rate() const { return 1.0 * bits_per_symbol * information / information_unit; }
    unsigned format() const { return mcs == header_mcs::original ? 1 : version; }
    //! Its body is under the control code: a bitmap, or what opens a session.
    bool has_control_body() const { return kind != frame_kind::data && length > 0; }
    //! Feedback that counts as no attempt, since nothing of the body could be read.
    bool erases() const { return damaged && information == 0; }
    bool is_poll() const
    {
        return format() < 3 && session >= first_poll &&
               (kind == frame_kind::idle || kind == frame_kind::unknown_session);
    }
};

struct frame {
    frame_header header;
    //! One a byte: the coded bits of a data frame to be sent, or a control body.
    std::vector<std::uint8_t> bits;
    //! A received data frame's body.
    std::vector<float> llrs;
    //! As measured on a received frame.
    double snr_db = 0, frequency_offset = 0;
    //! The channel changed too fast, so its body carries far less than that SNR promises.
    bool outrun = false;
    //! It comes from stored samples, so its sender will hear no answer.
    bool recorded = false;

    //! A received data frame of format 3 whose body could not be followed to its end.
    bool lacks_body() const { return header.kind == frame_kind::data && llrs.empty(); }
};

//! In Morse. Each element keys a tone on or off for `dit` symbols.
struct call_sign {
    std::vector<std::uint8_t> keying;
    std::size_t dit = 0;
};

//! A burst that has begun to arrive.
struct carrier {
    std::optional<frame_header> header;
    //! Until its end or, without a header, until that could be read.
    std::size_t symbols_left = 0;
};

using header_bytes = std::vector<std::uint8_t>;

constexpr std::size_t header_size(unsigned format)
{
    return format == 1 ? 14 : format == 2 ? 19 : 20;
}

header_bytes pack(frame_header header);

inline unsigned version_of(const header_bytes& bytes) { return bytes.empty() ? 0 : bytes[0] >> 4U; }

//! Nothing for another version or size, an unknown kind, or a field that the kind cannot have.
std::optional<frame_header> parse(const header_bytes& bytes);

std::uint16_t encode_snr(double snr_db);
double decode_snr(std::uint16_t detail);

//! The number with these low bits that is nearest to `near`, unless that would be negative.
std::optional<std::uint64_t> unwrap(std::uint16_t low_bits, std::uint64_t near);

} // namespace gr::harq::link
