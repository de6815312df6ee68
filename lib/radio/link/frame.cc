// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame.h"

#include "modulation/constellation.h"

#include <algorithm>
#include <cmath>

namespace gr::harq::link {
namespace {

class field_reader
{
public:
    explicit field_reader(const header_bytes& bytes) : d_bytes(bytes) {}

    template <typename Field>
    void operator()(Field& field, unsigned bits)
    {
        std::uint64_t value = 0;
        for (; bits > 0; --bits, ++d_next) {
            value = value << 1U | (d_bytes[d_next / 8] >> (7 - d_next % 8) & 1U);
        }
        field = static_cast<Field>(value);
    }

private:
    const header_bytes& d_bytes;
    std::size_t d_next = 0;
};

class field_writer
{
public:
    explicit field_writer(header_bytes& bytes) : d_bytes(bytes) {}

    template <typename Field>
    void operator()(Field field, unsigned bits)
    {
        for (; bits-- > 0; ++d_next) {
            d_bytes[d_next / 8] |= (static_cast<std::uint64_t>(field) >> bits & 1U)
                                   << (7 - d_next % 8);
        }
    }

private:
    header_bytes& d_bytes;
    std::size_t d_next = 0;
};

//! The fields that go on the air in another form than they have in a frame_header.
struct spelled_fields {
    unsigned format = 0, length_high = 0, constellation = 0, spare = 0;
};

// Each format's fields in their order, for reading and for writing alike.
template <typename Visit>
void visit_fields(unsigned format, frame_header& header, spelled_fields& spelled, Visit visit)
{
    visit(spelled.format, 4);
    visit(header.kind, 4);
    visit(header.length, 16);
    if (format < 3) {
        visit(header.session, 20);
        visit(header.group, 4);
    }
    visit(header.detail, 16);
    visit(header.progress, 16);
    if (format < 3) {
        visit(header.check, 32);
    }
    if (format == 1) {
        return;
    }
    visit(spelled.length_high, 2);
    visit(header.mcs, 3);
    visit(header.reply_mcs, 3);
    if (format == 2) {
        visit(header.bits_per_symbol, 4);
        visit(spelled.spare, 3);
        visit(header.again, 1);
    } else {
        visit(spelled.constellation, 3);
        visit(header.group, 5);
    }
    visit(header.information, 8);
    visit(header.goal, 8);
    visit(header.credit, 8);
    if (format == 3) {
        visit(header.more, 1);
        visit(header.again, 1);
        visit(header.exclusive, 1);
        visit(header.damaged, 1);
        visit(header.tag, 60);
    }
}

bool fits(const frame_header& header)
{
    const std::size_t length = header.length;
    const bool bare = length == 0, keyed = header.format() == 3;
    switch (header.kind) {
    case frame_kind::data:
        return !bare;
    case frame_kind::feedback:
        return header.format() == 1 ? length == feedback_symbols
                                    : !bare && length <= max_increments + (keyed ? digest_bits : 0);
    case frame_kind::query:
    case frame_kind::missed:
        return bare && header.format() > 1;
    case frame_kind::open:
    case frame_kind::ready:
        return keyed ? length <= max_handshake_bits && length % 8 == 0 : bare;
    case frame_kind::bye:
        return bare && keyed;
    case frame_kind::unknown_session:
        return bare && !keyed;
    case frame_kind::idle:
    case frame_kind::close:
    case frame_kind::busy:
    case frame_kind::other_scheme:
    case frame_kind::complete:
    case frame_kind::failed:
        return bare;
    }
    return false;
}

} // namespace

header_bytes pack(frame_header header)
{
    header_bytes bytes(header_size(header.format()));
    spelled_fields spelled{ header.format(), header.length >> 16U, header.bits_per_symbol / 2U };
    visit_fields(header.format(), header, spelled, field_writer(bytes));
    return bytes;
}

std::optional<frame_header> parse(const header_bytes& bytes)
{
    const unsigned format = version_of(bytes);
    if (format < 1 || format > latest_format || bytes.size() != header_size(format)) {
        return std::nullopt;
    }
    frame_header header;
    spelled_fields spelled;
    visit_fields(format, header, spelled, field_reader(bytes));
    header.length |= spelled.length_high << 16U;
    if (format == 3) {
        header.version = 3;
        header.bits_per_symbol = std::max(2 * spelled.constellation, 1U);
    }
    const bool known =
        format == 1 || (std::max(header.mcs, header.reply_mcs) <= header_mcs::most_robust &&
                        is_constellation(header.bits_per_symbol) && spelled.spare == 0);
    return known && fits(header) ? std::optional(header) : std::nullopt;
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
