// SPDX-License-Identifier: GPL-3.0-or-later
#include "modulation/constellation.h"

#include "coding/require.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace gr::harq {
namespace {

// Further out, what disturbs a symbol is never Gaussian.
constexpr float max_llr = 30;

using row = std::array<float, segment_symbols>;

constexpr unsigned gray(unsigned level) { return level ^ (level >> 1U); }

unsigned axis_bits(unsigned bits_per_symbol) { return (bits_per_symbol + 1) / 2; }

float amplitude(unsigned level, unsigned bits_per_symbol)
{
    const auto levels = static_cast<float>(1U << axis_bits(bits_per_symbol));
    const float unit = bits_per_symbol == 1 ? 1 : std::sqrt(1.5F / (levels * levels - 1));
    return (2 * static_cast<float>(level) + 1 - levels) * unit;
}

template <typename To, typename From>
To same_bits(From from)
{
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
}

// These two are good to 10^-3, and unlike the library's they vectorise. x is at most 0.
float quick_exp(float x)
{
    constexpr float rounder = 12582912; // 1.5·2²³: adding it leaves a whole number in the low bits
    const float power = (x > -60 ? x : -60) * 1.442695F;
    const float rounded = power + rounder;
    const float rest = power - (rounded - rounder);
    const float near_one = 1 + rest * (0.693121F + rest * (0.242226F + rest * 0.055922F));
    return same_bits<float>(same_bits<std::uint32_t>(near_one) +
                            (same_bits<std::uint32_t>(rounded) << 23U));
}

float quick_log(float x)
{
    const auto bits = same_bits<std::int32_t>(x);
    const std::int32_t exponent = (bits - 0x3f3504f3) >> 23; // leaves the rest within √2 of 1
    const auto rest = same_bits<float>(bits - exponent * (1 << 23));
    const float z = (rest - 1) / (rest + 1);
    return 0.693147F * static_cast<float>(exponent) + z * (2 + 0.68F * z * z);
}

//! From the likelihoods of one axis's levels, which it uses up.
template <unsigned Bits>
void bit_llrs(std::array<row, 1U << Bits>& weights, row* llrs)
{
    // Gray labels are mirrored: after each bit, the two halves fold onto each other.
    for (unsigned bit = 0, count = 1U << Bits; bit < Bits; ++bit, count /= 2) {
        row low{}, high{};
        for (unsigned level = 0; level < count / 2; ++level) {
            const row mirrored = weights[count - 1 - level];
            for (std::size_t i = 0; i < segment_symbols; ++i) {
                low[i] += weights[level][i];
                high[i] += mirrored[i];
                weights[level][i] += mirrored[i];
            }
        }
        for (std::size_t i = 0; i < segment_symbols; ++i) {
            const float llr = quick_log(high[i] / low[i]);
            const float floored = llr > -max_llr ? llr : -max_llr;
            llrs[bit][i] = floored < max_llr ? floored : max_llr;
        }
    }
}

template <unsigned Bits>
void demap_axis(
    const row& seen, const row& snr, unsigned bits_per_symbol, row* llrs, row& explained)
{
    constexpr unsigned levels = 1U << Bits;
    std::array<row, levels> weights;
    row best, total{}, mean{};
    best.fill(-1e30F);
    for (unsigned level = 0; level < levels; ++level) {
        const float a = amplitude(level, bits_per_symbol);
        for (std::size_t i = 0; i < segment_symbols; ++i) {
            const float metric = 2 * a * seen[i] - a * a * snr[i];
            weights[level][i] = metric;
            best[i] = best[i] > metric ? best[i] : metric;
        }
    }
    for (row& weight : weights) {
        for (std::size_t i = 0; i < segment_symbols; ++i) {
            const float below = weight[i] - best[i];
            weight[i] = quick_exp(below);
            total[i] += weight[i];
            mean[i] += weight[i] * below;
        }
    }
    for (std::size_t i = 0; i < segment_symbols; ++i) {
        explained[i] += best[i] + mean[i] / total[i];
    }
    bit_llrs<Bits>(weights, llrs);
}

template <unsigned Bits>
void demap_points(const segment_view& seen, float gain_error, row* llrs)
{
    constexpr unsigned levels = 1U << Bits;
    std::array<float, levels> amplitudes;
    std::array<row, levels> across, up; // squared distances on each axis, over the noise
    row inverse;
    for (std::size_t i = 0; i < segment_symbols; ++i) {
        inverse[i] = 1 / (seen.snr[i] > 1e-30F ? seen.snr[i] : 1e-30F);
    }
    for (unsigned level = 0; level < levels; ++level) {
        const float a = amplitudes[level] = amplitude(level, 2 * Bits);
        for (std::size_t i = 0; i < segment_symbols; ++i) {
            const float x = seen.real[i] - a * seen.snr[i];
            const float y = seen.imaginary[i] - a * seen.snr[i];
            across[level][i] = x * x * inverse[i];
            up[level][i] = y * y * inverse[i];
        }
    }
    std::array<row, std::size_t{ levels } * levels> metrics;
    row best;
    best.fill(-1e30F);
    for (unsigned point = 0; point < metrics.size(); ++point) {
        const unsigned p = point / levels, q = point % levels;
        const float energy = amplitudes[p] * amplitudes[p] + amplitudes[q] * amplitudes[q];
        const float precision = 1 / (1 + gain_error * energy), offset = quick_log(precision);
        for (std::size_t i = 0; i < segment_symbols; ++i) {
            const float metric = offset - precision * (across[p][i] + up[q][i]);
            metrics[point][i] = metric;
            best[i] = best[i] > metric ? best[i] : metric;
        }
    }
    std::array<row, levels> real{}, imaginary{};
    for (unsigned point = 0; point < metrics.size(); ++point) {
        for (std::size_t i = 0; i < segment_symbols; ++i) {
            const float weight = quick_exp(metrics[point][i] - best[i]);
            real[point / levels][i] += weight;
            imaginary[point % levels][i] += weight;
        }
    }
    bit_llrs<Bits>(real, llrs);
    bit_llrs<Bits>(imaginary, llrs + Bits);
}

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

void demap(const segment_view& seen, unsigned bits_per_symbol, segment_beliefs& out)
{
    constexpr std::array by_size{ demap_axis<1>, demap_axis<2>, demap_axis<3>, demap_axis<4> };
    const unsigned bits = axis_bits(bits_per_symbol);
    const auto axis = by_size.at(bits - 1);
    out.explained.fill(0);
    axis(seen.real, seen.snr, bits_per_symbol, out.llrs.data(), out.explained);
    if (bits_per_symbol > 1) {
        axis(seen.imaginary, seen.snr, bits_per_symbol, out.llrs.data() + bits, out.explained);
    }
}

void demap_with_gain_error(const segment_view& seen,
                           float gain_error,
                           unsigned bits_per_symbol,
                           segment_llrs& out)
{
    constexpr std::array by_size{ demap_points<2>, demap_points<3>, demap_points<4> };
    by_size.at(axis_bits(bits_per_symbol) - 2)(seen, gain_error, out.data());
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
