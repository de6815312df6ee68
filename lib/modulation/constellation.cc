// SPDX-License-Identifier: GPL-3.0-or-later
#include "modulation/constellation.h"

#include "coding/require.h"
#include "modulation/levels.h"

#include <algorithm>
#include <cmath>

namespace gr::harq {
namespace {

using row = std::array<float, segment_symbols>;

constexpr int lowest_db = -20, highest_db = 40;
using curve = std::array<double, highest_db - lowest_db + 1>;

// Integrates over the noise by the trapezoid rule, at the points of one segment.
double integrate_information(unsigned bits_per_symbol, double snr_db)
{
    const unsigned bits = axis_bits(bits_per_symbol);
    row noise;
    for (std::size_t i = 0; i < segment_symbols; ++i) {
        noise[i] = (static_cast<float>(i) - 15.5F) * 0.3F;
    }
    double information = 0, total = 0;
    for (unsigned level = 0; level < 1U << bits; ++level) {
        const auto density = axis_density(bits_per_symbol, snr_db, level, noise);
        for (std::size_t i = 0; i < segment_symbols; ++i) {
            const double weight = std::exp(-noise[i] * noise[i] / 2);
            information += weight * density[i];
            total += weight;
        }
    }
    return information / total / bits;
}

const curve& information_curve(unsigned bits_per_symbol)
{
    static const auto curves = [] {
        std::array<curve, constellations.size()> made{};
        for (const unsigned bits : constellations) {
            double most = 0;
            for (int db = lowest_db; db <= highest_db; ++db) {
                most = std::max(most, integrate_information(bits, db));
                made[constellation_index(bits)][db - lowest_db] = most;
            }
        }
        return made;
    }();
    return curves.at(constellation_index(bits_per_symbol));
}

} // namespace

const char* constellation_name(unsigned bits_per_symbol)
{
    constexpr std::array names{ "bpsk", "qpsk", "16qam", "64qam", "256qam" };
    return names.at(constellation_index(bits_per_symbol));
}

int constellation_named(const std::string& name)
{
    for (const unsigned bits : constellations) {
        if (name == constellation_name(bits)) {
            return static_cast<int>(bits);
        }
    }
    require(name.empty(), "constellation must be bpsk, qpsk, 16qam, 64qam or 256qam, not ", name);
    return 0;
}

std::vector<sample> map_labels(const std::vector<std::uint8_t>& labels, unsigned bits_per_symbol)
{
    const unsigned bits = axis_bits(bits_per_symbol);
    std::array<float, 16> amplitudes{};
    for (unsigned level = 0; level < 1U << bits; ++level) {
        amplitudes[gray(level)] = amplitude(level, bits_per_symbol);
    }
    const std::uint8_t* next = labels.data();
    const auto axis = [&] {
        unsigned label = 0;
        for (unsigned bit = 0; bit < bits; ++bit) {
            label = label << 1U | *next++;
        }
        return amplitudes[label];
    };
    std::vector<sample> symbols(labels.size() / bits_per_symbol);
    for (sample& symbol : symbols) {
        symbol.real(axis());
        symbol.imag(bits_per_symbol > 1 ? axis() : 0);
    }
    return symbols;
}

std::array<double, segment_symbols>
axis_density(unsigned bits_per_symbol, double snr_db, unsigned level, const row& noise)
{
    const unsigned bits = axis_bits(bits_per_symbol);
    const auto snr = static_cast<float>(std::pow(10, snr_db / 10) / 2);
    segment_view seen{};
    seen.snr.fill(snr);
    for (std::size_t i = 0; i < segment_symbols; ++i) {
        seen.real[i] = snr * amplitude(level, bits_per_symbol) + std::sqrt(snr / 2) * noise[i];
    }
    segment_beliefs beliefs;
    demap(seen, bits_per_symbol, beliefs);
    std::array<double, segment_symbols> density{};
    for (unsigned bit = 0; bit < bits; ++bit) {
        const double sign = (gray(level) >> (bits - 1 - bit) & 1U) != 0 ? 1 : -1;
        for (std::size_t i = 0; i < segment_symbols; ++i) {
            density[i] += 1 - std::log2(1 + std::exp(-sign * beliefs.llrs[bit][i]));
        }
    }
    return density;
}

double information_per_bit(unsigned bits_per_symbol, double snr_db)
{
    const curve& points = information_curve(bits_per_symbol);
    const double at = std::clamp<double>(snr_db, lowest_db, highest_db - 1e-9) - lowest_db;
    const auto below = static_cast<std::size_t>(at);
    return points[below] + (at - std::floor(at)) * (points[below + 1] - points[below]);
}

double snr_db_for(unsigned bits_per_symbol, double information)
{
    const curve& points = information_curve(bits_per_symbol);
    const auto* above = std::lower_bound(points.begin(), points.end(), information);
    if (above == points.begin() || above == points.end()) {
        return above == points.begin() ? lowest_db : highest_db;
    }
    return lowest_db + static_cast<double>(above - points.begin()) -
           (*above - information) / (*above - above[-1]);
}

} // namespace gr::harq
