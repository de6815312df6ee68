// SPDX-License-Identifier: GPL-3.0-or-later
#include "soft_demapper.h"

#include <algorithm>
#include <cmath>

namespace gr::harq::phy {
namespace {

// Ratios never claim more than 13 dB, since what distortion is left there is not Gaussian.
constexpr double max_snr = 20;
constexpr double tiny = 1e-12;

// Mild interference and fades show only over several segments.
constexpr std::size_t wide_window = 8;

// Gaussian noise passes these multiples of its power about once in 10^4 segments, or windows.
constexpr double segment_alarm = 2.2;
constexpr double window_alarm = 1.37;

double square(double x) { return x * x; }

} // namespace

soft_demapper::soft_demapper(const std::vector<sample>& symbols, const burst_map& map)
    : d_symbols(symbols), d_powers(symbols.size() / segment_symbols)
{
    for (std::size_t i = 0; i < symbols.size(); ++i) {
        d_powers[i / segment_symbols].real += square(symbols[i].real()) / segment_symbols;
        d_powers[i / segment_symbols].imaginary += square(symbols[i].imag()) / segment_symbols;
    }
    measure_burst(map);
    for (std::size_t i = 0; i < symbols.size(); ++i) {
        d_powers[i / segment_symbols].miss +=
            square(std::abs(symbols[i].real()) - d_amplitude) / segment_symbols;
    }
    weigh_segments();
}

// BPSK leaves the imaginary axis to the noise, so every symbol measures both levels.
void soft_demapper::measure_burst(const burst_map& map)
{
    auto sorted = d_powers;
    const auto median = sorted.begin() + static_cast<std::ptrdiff_t>(sorted.size() / 2);
    std::nth_element(sorted.begin(), median, sorted.end(), [](const auto& a, const auto& b) {
        return a.imaginary < b.imaginary;
    });

    double real = 0, imaginary = 0, segments = 0, known_sum = 0, known = 0;
    for (std::size_t index = 0; index < d_powers.size(); ++index) {
        if (d_powers[index].imaginary > segment_alarm * median->imaginary) {
            continue;
        }
        real += d_powers[index].real;
        imaginary += d_powers[index].imaginary;
        ++segments;
        for (std::size_t i = index * segment_symbols; i < (index + 1) * segment_symbols; ++i) {
            known_sum += d_symbols[i].real() * static_cast<float>(map.known[i]);
            known += map.known[i];
        }
    }
    real /= segments;
    d_noise = std::max(imaginary / segments, tiny);
    d_amplitude = std::sqrt(std::max(real - d_noise, tiny));

    // An echo, or an interferer in phase with us, passes for signal except on the known symbols.
    const double proven = std::max(known_sum / known, tiny);
    if (proven + 3.5 * std::sqrt(d_noise / known) < d_amplitude) {
        d_amplitude = proven;
        d_noise = std::max(d_noise, real - square(proven));
    }

    // One standard error of amplitude / noise.
    const double variance = (2 + 3 / snr() + 1 / square(snr())) / (segments * segment_symbols);
    d_caution = 1 / (1 + std::sqrt(variance));
}

void soft_demapper::weigh_segments()
{
    const std::size_t count = d_powers.size();
    const double floor = std::max(d_noise, square(d_amplitude) / max_snr);
    std::vector<double> noise(count, floor), amplitude(count, d_amplitude);

    // Each alarm covers a segment more on both sides, where the trouble may have begun unseen.
    const auto distrust = [&](std::size_t first, std::size_t width, double power, double level) {
        const std::size_t end = std::min(first + width + 1, count);
        for (std::size_t index = first > 0 ? first - 1 : 0; index < end; ++index) {
            noise[index] = std::max(noise[index], power);
            amplitude[index] = std::min(amplitude[index], level);
        }
    };

    // The standard error, over a window, of the power on the real axis.
    const double spread = std::sqrt((4 * square(d_amplitude) * floor + 2 * square(floor)) /
                                    (wide_window * segment_symbols));
    for (std::size_t first = 0; first < count; ++first) {
        const double worst = std::max(d_powers[first].imaginary, d_powers[first].miss);
        if (worst > segment_alarm * floor) {
            distrust(first, 1, worst, d_amplitude);
        }
        if (first + wide_window > count) {
            continue;
        }

        segment_power mean;
        for (std::size_t index = first; index < first + wide_window; ++index) {
            const segment_power& power = d_powers[index];
            mean.real += power.real / wide_window;
            mean.imaginary += std::min(power.imaginary, segment_alarm * floor) / wide_window;
            mean.miss += std::min(power.miss, segment_alarm * floor) / wide_window;
        }
        if (const double power = std::max(mean.imaginary, mean.miss);
            power > window_alarm * floor) {
            distrust(first, wide_window, power, d_amplitude);
        }
        if (const double signal = mean.real - d_noise;
            signal < square(d_amplitude) - 3.7 * spread) {
            distrust(first, wide_window, floor, std::sqrt(std::max(signal, 0.0)));
        }
    }

    d_weights.resize(count);
    for (std::size_t index = 0; index < count; ++index) {
        d_weights[index] = static_cast<float>(2 * d_caution * amplitude[index] / noise[index]);
    }
}

std::vector<float> soft_demapper::llrs(const std::vector<std::uint32_t>& positions) const
{
    std::vector<float> result(positions.size());
    std::transform(positions.begin(), positions.end(), result.begin(), [&](std::uint32_t symbol) {
        return d_weights[symbol / segment_symbols] * d_symbols[symbol].real();
    });
    return result;
}

bool soft_demapper::ends_in_step() const
{
    double sum = 0, energy = 0;
    for (auto i = d_symbols.size() - postamble_segments * segment_symbols; i < d_symbols.size();
         ++i) {
        sum += d_symbols[i].real();
        energy += square(d_symbols[i].real());
    }
    // Anything else passes about once in 10^5 tries; the postamble scores 8 ± 0.6 at 0 dB.
    return sum > 4.2 * std::sqrt(energy);
}

} // namespace gr::harq::phy
