// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_format.h"

#include "modulation/constellation.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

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

// Where in the sequence the brief preamble, the labels' scrambling and the pilots' labels begin.
constexpr std::size_t brief_start = 12000; // unlike any stretch of the full preamble's chips
constexpr std::size_t label_start = 65536;
constexpr std::size_t pilot_start = 32768;

// Calls visit(i, chip) for `count` chips from `start` on, in runs that can be vectorised.
template <typename Visitor>
void for_chips(std::size_t start, std::size_t count, Visitor visit)
{
    start %= chip_period;
    for (std::size_t done = 0; done < count; start = 0) {
        const float* chips = chip_sequence().data() + start;
        const std::size_t run = std::min(count - done, chip_period - start);
        for (std::size_t i = 0; i < run; ++i) {
            visit(done + i, chips[i]);
        }
        done += run;
    }
}

// Calls visit(bit, slot). A stride near the golden section sends neighbouring bits far apart, so
// that a fade or a pulse of interference costs each message a few symbols and no message all.
template <typename Visitor>
void interleave(std::size_t bits, Visitor visit)
{
    std::size_t stride = bits * 618 / 1000;
    while (bits > 0 && std::gcd(stride, bits) != 1) {
        ++stride;
    }
    // Each slot waits for the last, so a few run side by side.
    constexpr std::size_t ways = 4;
    std::array<std::size_t, ways> slots{};
    for (std::size_t way = 0; way < std::min(ways, bits); ++way) {
        slots[way] = way * stride % bits;
    }
    const std::size_t leap = bits > 0 ? ways * stride % bits : 0;
    for (std::size_t first = 0; first + ways <= bits; first += ways) {
        for (std::size_t way = 0; way < ways; ++way) {
            visit(first + way, slots[way]);
            slots[way] += leap;
            slots[way] = std::min(slots[way], slots[way] - bits); // wraps without a branch
        }
    }
    for (std::size_t bit = bits / ways * ways; bit < bits; ++bit) {
        visit(bit, bit * stride % bits);
    }
}

std::size_t first_chip(preamble kind) { return kind == preamble::full ? 0 : brief_start; }

} // namespace

// Chips only turn a symbol. Unless its label is scrambled too, the data would set the mean power.
std::vector<std::uint8_t> burst_part::spread(const std::vector<std::uint8_t>& values) const
{
    std::vector<std::uint8_t> labels(data_symbols() * bits_per_symbol, 1);
    std::uint8_t* out = labels.data();
    interleave(bits, [out, in = values.data()](auto bit, auto slot) { out[slot] = in[bit] & 1U; });
    if (bits_per_symbol > 1) {
        for_chips(scrambling + label_start, labels.size(), [out](std::size_t slot, float chip) {
            out[slot] ^= chip < 0 ? 1U : 0U;
        });
    }
    return labels;
}

std::vector<float> burst_part::gather(std::vector<float> labels) const
{
    if (bits_per_symbol > 1) {
        for_chips(scrambling + label_start, bits, [&](std::size_t slot, float chip) {
            labels[slot] *= chip;
        });
    }
    std::vector<float> values(bits);
    interleave(bits, [&](auto bit, auto slot) { values[bit] = labels[slot]; });
    return values;
}

burst_plan::burst_plan(const burst_framing& framing, body_shape shape)
    : framing(framing), header{ preamble_symbols(framing.opens_with) / segment_symbols,
                                framing.header_bits,
                                framing.bits_per_symbol },
      body{ header.first_segment + header.segments(),
            shape.bits,
            shape.bits_per_symbol,
            shape.scrambling }
{
    const std::size_t rest =
        body.bits > 0 ? body.data_symbols() + body.segments() + framing.postamble : 0;
    symbols =
        (body.first_segment + (rest + segment_symbols - 1) / segment_symbols) * segment_symbols;
}

std::vector<sample> burst_plan::chips() const
{
    std::vector<sample> all(symbols);
    const std::size_t opening = body.first_segment * segment_symbols;
    for_chips(first_chip(framing.opens_with), opening, [&](auto i, float chip) { all[i] = chip; });
    for_chips(
        body.scrambling, symbols - opening, [&](auto i, float chip) { all[opening + i] = chip; });
    for (std::size_t symbol = 0; framing.turned && symbol < header.data_symbols(); ++symbol) {
        if (symbol / segment_data % 2 == 1) {
            sample& chip = all[header.position(symbol)];
            chip = { 0, chip.real() };
        }
    }
    // Pilots drawn from the body's constellation suffer what its data suffers, compression too.
    if (body.bits_per_symbol > 1) {
        std::vector<std::uint8_t> labels(body.segments() * body.bits_per_symbol);
        for_chips(body.scrambling + pilot_start, labels.size(), [&](auto i, float chip) {
            labels[i] = chip > 0 ? 1 : 0;
        });
        const auto pilots = map_labels(labels, body.bits_per_symbol);
        for (std::size_t i = 0; i < pilots.size(); ++i) {
            sample& chip = all[opening + i * segment_symbols];
            chip = times(chip, pilots[i]);
        }
    }
    return all;
}

std::vector<float> preamble_chips(preamble kind)
{
    const float* first = chip_sequence().data() + first_chip(kind);
    return { first, first + preamble_symbols(kind) };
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

void phase_ramp(std::complex<double> scale, double rate, std::size_t count, sample* out)
{
    std::array<sample, segment_symbols> fine;
    const std::complex<double> step = std::polar(1.0, rate);
    std::complex<double> turn = 1;
    for (sample& value : fine) {
        value = sample(turn);
        turn *= step;
    }
    for (std::size_t first = 0; first < count; first += fine.size(), scale *= turn) {
        const sample coarse(scale);
        for (std::size_t i = 0; i < fine.size(); ++i) {
            out[first + i] = times(coarse, fine[i]);
        }
    }
}

} // namespace gr::harq::phy
