// SPDX-License-Identifier: GPL-3.0-or-later
#include "modulation.h"

#include "coding/require.h"
#include "modulation/constellation.h"

#include <array>

namespace gr::harq::phy {
namespace {

void shape_symbols(std::vector<sample> symbols, std::vector<sample>& samples)
{
    static const auto taps = [] {
        std::array<float, 2 * pulse_reach + 1> values{};
        for (std::size_t i = 0; i < values.size(); ++i) {
            values[i] = static_cast<float>(pulse(static_cast<double>(i) - pulse_reach));
        }
        return values;
    }();

    // One tap at a time over a segment, which the compiler vectorises.
    constexpr std::size_t span = 2 * pulse_reach / samples_per_symbol;
    const std::size_t length = symbols.size() + span;
    symbols.insert(symbols.begin(), span, 0);
    symbols.resize(span + length + segment_symbols);
    for (std::size_t first = 0; first < length; first += segment_symbols) {
        for (std::size_t phase = 0; phase < samples_per_symbol; ++phase) {
            std::array<sample, segment_symbols> branch{};
            for (std::size_t tap = phase; tap < taps.size(); tap += samples_per_symbol) {
                const sample* in = &symbols[span + first - tap / samples_per_symbol];
                for (std::size_t i = 0; i < segment_symbols; ++i) {
                    branch[i] += taps[tap] * in[i];
                }
            }
            for (std::size_t i = 0; i < segment_symbols; ++i) {
                samples[(first + i) * samples_per_symbol + phase] = branch[i];
            }
        }
    }
}

} // namespace

void place(const burst_part& part,
           const std::vector<std::uint8_t>& bits,
           std::vector<sample>& chips)
{
    require(bits.size() == part.bits, "expected ", part.bits, " bits, not ", bits.size());
    const auto symbols = map_labels(part.spread(bits), part.bits_per_symbol);
    for (std::size_t i = 0; i < symbols.size(); ++i) {
        sample& chip = chips[part.position(i)];
        chip = times(chip, symbols[i]);
    }
}

std::vector<sample> modulate(const burst_plan& plan,
                             const std::vector<std::uint8_t>& header,
                             const std::vector<std::uint8_t>& body)
{
    std::vector<sample> symbols = plan.chips();
    place(plan.header, header, symbols);
    place(plan.body, body, symbols);
    std::vector<sample> samples(plan.samples());
    shape_symbols(std::move(symbols), samples);
    return samples;
}

} // namespace gr::harq::phy
