// SPDX-License-Identifier: GPL-3.0-or-later
#include "modulation.h"

#include <array>
#include <stdexcept>

namespace gr::harq::phy {

std::vector<sample> shape_symbols(const std::vector<float>& symbols)
{
    static const auto taps = [] {
        std::array<float, 2 * pulse_reach + 1> values{};
        for (std::size_t i = 0; i < values.size(); ++i) {
            values[i] = static_cast<float>(pulse(static_cast<double>(i) - pulse_reach));
        }
        return values;
    }();

    // One tap at a time over all symbols, which the compiler vectorises.
    const std::size_t length = symbols.size() + 2 * pulse_reach / samples_per_symbol;
    std::vector<sample> samples(length * samples_per_symbol);
    std::vector<float> branch;
    for (std::size_t phase = 0; phase < samples_per_symbol; ++phase) {
        branch.assign(length, 0.0F);
        for (std::size_t tap = phase; tap < taps.size(); tap += samples_per_symbol) {
            float* out = branch.data() + tap / samples_per_symbol;
            const float weight = taps[tap];
            for (std::size_t i = 0; i < symbols.size(); ++i) {
                out[i] += weight * symbols[i];
            }
        }
        for (std::size_t i = 0; i < length; ++i) {
            samples[i * samples_per_symbol + phase] = branch[i];
        }
    }
    return samples;
}

std::vector<sample> modulate(const std::vector<std::uint8_t>& header,
                             const std::vector<std::uint8_t>& body,
                             std::uint32_t scrambling)
{
    if (header.size() != header_bits) {
        throw std::invalid_argument("a coded header has 912 bits");
    }
    const burst_map map({ body.size(), scrambling });
    std::vector<float> symbols = map.chips;
    const auto place = [&](const auto& bits, const auto& positions) {
        for (std::size_t i = 0; i < bits.size(); ++i) {
            symbols[positions[i]] *= static_cast<float>(2 * (bits[i] & 1) - 1);
        }
    };
    place(header, map.header);
    place(body, map.body);

    auto samples = shape_symbols(symbols);
    samples.resize(burst_samples(body.size()));
    return samples;
}

} // namespace gr::harq::phy
