// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame.h"

#include "modulation/constellation.h"

#include <algorithm>
#include <cmath>

namespace gr::harq::link {
namespace {

std::uint32_t read(const header_bytes& bytes, std::size_t first, std::size_t count)
{
    std::uint32_t value = 0;
    for (std::size_t i = first; i < first + count; ++i) {
        value = value << 8U | bytes[i];
    }
    return value;
}

void write(header_bytes& bytes, std::size_t first, std::size_t count, std::uint32_t value)
{
    for (std::size_t i = first + count; i-- > first; value >>= 8U) {
        bytes[i] = static_cast<std::uint8_t>(value);
    }
}

bool fits(const frame_header& header)
{
    const std::size_t length = header.length;
    switch (header.kind) {
    case frame_kind::data:
        return length > 0;
    case frame_kind::feedback:
        return header.format() == 1 ? length == feedback_symbols
                                    : length > 0 && length <= max_increments;
    case frame_kind::query:
    case frame_kind::missed:
        return length == 0 && header.format() > 1;
    case frame_kind::open:
    case frame_kind::idle:
    case frame_kind::close:
    case frame_kind::ready:
    case frame_kind::busy:
    case frame_kind::unknown_session:
    case frame_kind::other_scheme:
    case frame_kind::complete:
    case frame_kind::failed:
        return length == 0;
    }
    return false;
}

} // namespace

header_bytes pack(const frame_header& header)
{
    header_bytes bytes(header_size(header.format()));
    write(bytes, 0, 1, header.format() << 4U | (static_cast<unsigned>(header.kind) & 15U));
    write(bytes, 1, 2, header.length);
    write(bytes, 3, 3, header.session << 4U | (header.group & 15U));
    write(bytes, 6, 2, header.detail);
    write(bytes, 8, 2, header.progress);
    write(bytes, 10, 4, header.check);
    if (header.format() > 1) {
        bytes[14] = (header.length >> 16U) << 6U | static_cast<unsigned>(header.mcs) << 3U |
                    static_cast<unsigned>(header.reply_mcs);
        bytes[15] = header.bits_per_symbol << 4U | (header.again ? 1U : 0U);
        bytes[16] = header.information;
        bytes[17] = header.goal;
        bytes[18] = header.credit;
    }
    return bytes;
}

std::optional<frame_header> parse(const header_bytes& bytes)
{
    const unsigned format = version_of(bytes);
    if (format < 1 || format > latest_format || bytes.size() != header_size(format)) {
        return std::nullopt;
    }
    frame_header header{ static_cast<frame_kind>(bytes[0] & 15U),
                         read(bytes, 1, 2),
                         read(bytes, 3, 3) >> 4U,
                         static_cast<std::uint8_t>(bytes[5] & 15U),
                         static_cast<std::uint16_t>(read(bytes, 6, 2)),
                         static_cast<std::uint16_t>(read(bytes, 8, 2)),
                         read(bytes, 10, 4) };
    if (format > 1) {
        header.length |= read(bytes, 14, 1) >> 6U << 16U;
        header.mcs = static_cast<header_mcs>(bytes[14] >> 3U & 7U);
        header.reply_mcs = static_cast<header_mcs>(bytes[14] & 7U);
        header.bits_per_symbol = bytes[15] >> 4U;
        header.again = (bytes[15] & 1U) != 0;
        header.information = bytes[16];
        header.goal = bytes[17];
        header.credit = bytes[18];
        if (std::max(header.mcs, header.reply_mcs) > header_mcs::most_robust ||
            !is_constellation(header.bits_per_symbol) || (bytes[15] & 14U) != 0) {
            return std::nullopt;
        }
    }
    return fits(header) ? std::optional(header) : std::nullopt;
}

std::uint16_t encode_snr(double snr_db)
{
    const double bounded = std::isnan(snr_db) ? 0 : std::clamp(snr_db, -300.0, 300.0);
    return static_cast<std::uint16_t>(std::lround(100 * bounded));
}

double decode_snr(std::uint16_t detail) { return static_cast<std::int16_t>(detail) / 100.0; }

std::optional<std::uint64_t> unwrap(std::uint16_t low_bits, std::uint64_t near)
{
    const std::int64_t ahead = static_cast<std::int16_t>(low_bits - (near & 0xffffU));
    if (ahead < 0 && static_cast<std::uint64_t>(-ahead) > near) {
        return std::nullopt;
    }
    return near + static_cast<std::uint64_t>(ahead);
}

} // namespace gr::harq::link
