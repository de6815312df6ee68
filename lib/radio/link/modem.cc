// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem.h"

#include "coding/bits.h"
#include "coding/require.h"
#include "coding/simd/flush_denormals.h"
#include "header_mcs.h"
#include "radio/phy/modulation.h"

#include <cmath>
#include <utility>

namespace gr::harq::link {
namespace {

// Shortest first, so that no header waits for samples that its burst does not have.
constexpr std::array tried{ header_mcs::briefest, header_mcs::brief,    header_mcs::plain,
                            header_mcs::robust,   header_mcs::original, header_mcs::most_robust };

std::vector<phy::burst_framing> tried_forms()
{
    std::vector<phy::burst_framing> bursts;
    bursts.reserve(tried.size());
    for (const header_mcs which : tried) {
        bursts.push_back(traits_of(which).burst);
    }
    return bursts;
}

std::size_t bitmap_bits(const frame_header& header)
{
    return header.format() == 1 ? max_increments : header.length;
}

// Format 3 gives a byte of its CRC to its tag, so one decoding serves it and format 2 alike.
std::size_t coded_size(unsigned format) { return header_size(std::min(format, 2U)) + crc_bytes; }

std::vector<std::uint8_t> with_header_crc(const header_bytes& header)
{
    return with_crc(
        header, crc_polynomial::cksum, crc_bytes - (header.size() == header_size(3) ? 1 : 0));
}

} // namespace

std::vector<sample> modulate(const header_bytes& header, const std::vector<std::uint8_t>& bits)
{
    const auto parsed = parse(header);
    require(parsed || header.size() == header_size(1), "not a valid header");
    const frame_header fields = parsed.value_or(frame_header{});
    const bool control = fields.has_control_body();
    const std::size_t expected = control ? bitmap_bits(fields) : fields.length;
    require(bits.size() == expected, "this header needs ", expected, " bits, not ", bits.size());

    const phy::burst_plan plan(traits_of(fields.mcs).burst, body_of(fields));
    const auto coded_header = control_code::encode(with_header_crc(header), plan.header.bits);
    if (!control) {
        return phy::modulate(plan, coded_header, bits);
    }
    std::vector<std::uint8_t> bitmap((bits.size() + 7) / 8);
    pack_bits(bits.data(), static_cast<int>(bits.size()), bitmap.data());
    if (fields.format() == 2) {
        // With the control code's own, this makes a false ACK rarer than the smallest epsilon.
        bitmap = with_crc(std::move(bitmap), crc_polynomial::castagnoli);
    }
    return phy::modulate(
        plan, coded_header, control_code::encode(with_crc(bitmap), plan.body.bits));
}

demodulator::demodulator()
    : d_receiver(
          tried_forms(),
          [this](std::size_t index, const auto& llrs) {
              return read_header(tried.at(index), llrs);
          },
          [this](phy::received_burst burst) { read_body(std::move(burst)); })
{
}

std::vector<frame> demodulator::push(const sample* samples, std::size_t count)
{
    const flush_denormals flushing; // and leaves the thread as it was, which VOLK does not
    d_receiver.push(samples, count);
    static_cast<phy::receiver_counts&>(d_counts) = d_receiver.counts();
    return std::exchange(d_frames, {});
}

std::optional<carrier> demodulator::take_carrier()
{
    const auto under_way = d_receiver.under_way();
    const std::pair stage(d_receiver.counts().preambles, under_way && under_way->has_header);
    if (!under_way || std::exchange(d_told, stage) == stage) {
        return std::nullopt;
    }
    return carrier{ under_way->has_header ? std::optional(d_header) : std::nullopt,
                    under_way->samples_left / phy::samples_per_symbol };
}

std::optional<phy::decoded_header> demodulator::read_header(header_mcs which,
                                                            const std::vector<float>& llrs)
{
    const unsigned format = which == header_mcs::original ? 1 : 2;
    const auto word = d_code.decode(llrs, coded_size(format));
    const bool keyed = format == 2 && version_of(word) == 3;
    const auto bytes = without_crc(word, crc_polynomial::cksum, crc_bytes - (keyed ? 1 : 0));
    if (!bytes) {
        return std::nullopt;
    }
    if (version_of(*bytes) != format && !keyed) {
        ++d_counts.other_version;
    }
    const auto header = parse(*bytes);
    if (!header || header->mcs != which) {
        return std::nullopt;
    }
    ++d_counts.bursts;
    d_header = *header;
    return phy::decoded_header{ control_code::encode(word, llrs.size()), body_of(d_header) };
}

std::optional<std::vector<std::uint8_t>> demodulator::read_bitmap(const std::vector<float>& llrs)
{
    auto bytes = without_crc(d_code.decode(llrs, control_body_size(d_header) + crc_bytes));
    if (bytes && d_header.format() == 2) {
        bytes = without_crc(*bytes, crc_polynomial::castagnoli);
    }
    if (!bytes) {
        return std::nullopt;
    }
    std::vector<std::uint8_t> bits(bitmap_bits(d_header));
    unpack_bits(bytes->data(), static_cast<int>(bits.size()), bits.data());
    return bits;
}

void demodulator::read_body(phy::received_burst burst)
{
    d_symbols = std::move(burst.points);
    frame received{ d_header, {}, {}, 10 * std::log10(burst.snr), burst.frequency_offset };
    received.outrun = burst.outrun;
    bool sound = burst.in_step || d_header.length == 0; // a header can be read without its end
    if (d_header.has_control_body()) {
        auto bitmap = read_bitmap(burst.body);
        sound = bitmap.has_value();
        received.bits = std::move(bitmap).value_or(received.bits);
    } else if (sound) {
        received.llrs = std::move(burst.body);
    }
    d_counts.damaged += sound ? 0 : 1;
    if (sound || (d_header.format() == 3 && d_header.kind == frame_kind::data)) {
        d_frames.push_back(std::move(received));
    }
}

} // namespace gr::harq::link
