// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem.h"

#include "coding/bits.h"
#include "coding/require.h"
#include "radio/phy/modulation.h"

#include <cmath>
#include <utility>

namespace gr::harq::air {
namespace {

constexpr std::size_t header_size = std::tuple_size_v<header_bytes>;
constexpr std::size_t bitmap_size = max_increments / 8;
static_assert(control_code::symbols(header_size) == phy::header_bits);
static_assert(control_code::symbols(bitmap_size) == feedback_symbols);

} // namespace

modulator::modulator() : d_header_code(header_size), d_feedback_code(bitmap_size) {}

std::vector<phy::sample> modulator::modulate(const header_bytes& header,
                                             const std::vector<std::uint8_t>& bits) const
{
    const std::vector<std::uint8_t> bytes(header.begin(), header.end());
    const auto fields = parse(header).value_or(frame_header{});
    const bool feedback = fields.kind == frame_kind::feedback;
    const std::size_t expected = feedback ? max_increments : fields.length;
    require(bits.size() == expected, "this header needs ", expected, " bits, not ", bits.size());
    if (!feedback) {
        return phy::modulate(d_header_code.encode(bytes), bits, crc32(bytes));
    }

    std::vector<std::uint8_t> bitmap(bitmap_size);
    pack_bits(bits.data(), max_increments, bitmap.data());
    return phy::modulate(d_header_code.encode(bytes), d_feedback_code.encode(bitmap), crc32(bytes));
}

demodulator::demodulator()
    : d_header_code(header_size), d_feedback_code(bitmap_size),
      d_receiver([this](const std::vector<float>& llrs) { return read_header(llrs); },
                 [this](phy::received_burst burst) { read_body(std::move(burst)); })
{
}

std::vector<frame> demodulator::push(const phy::sample* samples, std::size_t count)
{
    d_receiver.push(samples, count);
    return std::exchange(d_frames, {});
}

std::optional<phy::body_shape> demodulator::read_header(const std::vector<float>& llrs)
{
    ++d_counts.preambles;
    const auto decoded = d_header_code.decode(llrs);
    if (!decoded) {
        return std::nullopt;
    }
    header_bytes bytes{};
    std::copy(decoded->begin(), decoded->end(), bytes.begin());
    if (version_of(bytes) != format_version) {
        ++d_counts.other_version;
    }
    const auto header = parse(bytes);
    if (!header) {
        return std::nullopt;
    }
    ++d_counts.bursts;
    d_header = *header;
    return phy::body_shape{ header->length, crc32(*decoded) };
}

void demodulator::read_body(phy::received_burst burst)
{
    d_symbols = std::move(burst.symbols);
    frame received{ d_header, {}, {}, 10 * std::log10(burst.snr), burst.frequency_offset };
    bool sound = burst.in_step;
    if (d_header.kind == frame_kind::feedback) {
        const auto bitmap = d_feedback_code.decode(burst.body);
        sound = bitmap.has_value();
        if (bitmap) {
            received.bits.resize(max_increments);
            unpack_bits(bitmap->data(), max_increments, received.bits.data());
        }
    } else {
        received.llrs = std::move(burst.body);
    }
    if (sound) {
        d_frames.push_back(std::move(received));
    } else {
        ++d_counts.damaged;
    }
}

} // namespace gr::harq::air
