// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_format.h"

#include <cmath>
#include <numeric>
#include <stdexcept>

namespace gr::harq::phy {
namespace {

constexpr std::size_t chip_period = (1U << 17U) - 1;

const std::vector<float>& chip_sequence()
{
    static const std::vector<float> chips = [] {
        std::vector<float> sequence(chip_period);
        std::uint32_t state = 0x1acf5;
        for (float& chip : sequence) {
            const std::uint32_t bit = ((state >> 16U) ^ (state >> 13U)) & 1U;
            state = (state << 1U) | bit;
            chip = bit != 0 ? 1.0F : -1.0F;
        }
        return sequence;
    }();
    return chips;
}

// A stride near the golden section sends neighbouring bits far apart, so that a fade or a pulse
// of interference costs each message a few symbols and no message all of them.
std::vector<std::uint32_t> interleave(std::size_t first_segment, std::size_t bits)
{
    std::vector<std::uint32_t> symbols(bits);
    std::size_t stride = bits * 618 / 1000;
    while (bits > 0 && std::gcd(stride, bits) != 1) {
        ++stride;
    }
    std::size_t slot = 0;
    for (auto& symbol : symbols) {
        const std::size_t segment = first_segment + slot / segment_data;
        symbol = static_cast<std::uint32_t>(segment * segment_symbols + 1 + slot % segment_data);
        slot += stride;
        if (slot >= bits) {
            slot -= bits;
        }
    }
    return symbols;
}

} // namespace

burst_map::burst_map(body_shape shape)
{
    if (shape.bits > max_body_bits) {
        throw std::invalid_argument("a burst's body holds at most 65535 bits");
    }
    header = interleave(preamble_segments, header_bits);
    body = interleave(body_start, shape.bits);

    const std::size_t symbols = burst_symbols(shape.bits);
    known.assign(symbols, 1);
    for (const auto symbol : header) {
        known[symbol] = 0;
    }
    for (const auto symbol : body) {
        known[symbol] = 0;
    }

    const auto& sequence = chip_sequence();
    chips.resize(symbols);
    std::size_t next = 0;
    for (std::size_t i = 0; i < symbols; ++i) {
        if (i == body_start * segment_symbols) {
            next = shape.scrambling % chip_period;
        }
        chips[i] = sequence[next];
        next = next + 1 == chip_period ? 0 : next + 1;
    }
}

double pulse(double offset)
{
    constexpr double roll_off = 0.35;
    double t = offset / samples_per_symbol;
    // The formula is 0/0 at three points, and smooth through them.
    if (std::abs(t) < 1e-7 || std::abs(std::abs(4 * roll_off * t) - 1) < 1e-7) {
        t += 1e-6;
    }
    const double x = 4 * roll_off * t;
    const double value = std::sin(pi * t * (1 - roll_off)) + x * std::cos(pi * t * (1 + roll_off));
    return value / (pi * t * (1 - x * x) * std::sqrt(double{ samples_per_symbol }));
}

} // namespace gr::harq::phy
