// SPDX-License-Identifier: GPL-3.0-or-later
#include "equaliser.h"

#include "estimates.h"

#include <volk/volk.h>

#include <cmath>
#include <numeric>

namespace gr::harq::phy {
namespace {

constexpr std::size_t block = 1024;
constexpr std::size_t half = block / samples_per_symbol;
constexpr std::size_t overlap = 128; // on each side
constexpr std::size_t hop = block - 2 * overlap;

// No signal that fades reaches this multiple of its median power.
constexpr double spike = 100;

constexpr double max_drift = 3e-4;
constexpr double usual_drift = 4e-5;

} // namespace

equaliser::equaliser()
    : d_forward(block), d_inverse(half), d_pulse(pulse_spectrum(d_forward)),
      d_matched(d_pulse.begin(), d_pulse.end())
{
}

// With room on both sides for whole blocks. The first symbol's place is at `overlap`.
std::vector<sample> equaliser::cleaned(const sample* first, std::size_t count) const
{
    constexpr std::size_t piece = 64;
    std::vector<std::complex<double>> means(count / piece);
    std::vector<double> powers(means.size());
    for (std::size_t at = 0; at < means.size(); ++at) {
        double real = 0, imaginary = 0, energy = 0;
        for (const sample* x = first + at * piece; x < first + (at + 1) * piece; ++x) {
            real += x->real();
            imaginary += x->imag();
            energy += double{ x->real() } * x->real() + double{ x->imag() } * x->imag();
        }
        means[at] = { real / piece, imaginary / piece };
        powers[at] = std::max(energy / piece - std::norm(means[at]), 0.0);
    }
    const double level = std::max(median(powers), 1e-60);
    std::complex<double> sum;
    double calm = 0;
    for (std::size_t at = 0; at < means.size(); ++at) {
        if (powers[at] <= spike * level) {
            sum += means[at];
            ++calm;
        }
    }

    const sample dc(sum / calm);
    const auto scale = static_cast<float>(1 / std::sqrt(level));
    std::vector<sample> samples(d_spectra.size() / block * hop + 2 * overlap);
    std::transform(first, first + count, &samples[overlap - pulse_reach - history], [=](sample x) {
        const sample value = (x - dc) * scale;
        const bool sound = power_of(value) < float{ spike };
        return sample(sound ? value.real() : 0, sound ? value.imag() : 0);
    });
    return samples;
}

void equaliser::load(const sample* burst, std::size_t symbols, double frequency)
{
    d_symbols = symbols;
    const std::size_t blocks = (symbols * samples_per_symbol + hop - 1) / hop;
    d_spectra.resize(blocks * block);
    std::vector<sample> samples = cleaned(burst - history, history + samples_needed(symbols));
    std::array<sample, block> mixer;
    for (std::size_t at = 0; at < blocks; ++at) {
        const double start = static_cast<double>(at * hop) - overlap;
        phase_ramp(std::polar(1.0 / block, -frequency * start), -frequency, block, mixer.data());
        volk_32fc_x2_multiply_32fc(d_forward.input(), &samples[at * hop], mixer.data(), block);
        std::copy_n(d_forward.run(), block, &d_spectra[at * block]);
    }
}

// With the pulse.
std::vector<sample> equaliser::spectrum_of(const echo_profile& channel)
{
    std::vector<sample> response(block);
    for (std::size_t path = 0; path < channel.paths.size(); ++path) {
        response[(block + path - echo_profile::reach) % block] = channel.paths[path];
    }
    volk_32fc_32f_multiply_32fc(response.data(), d_forward.run(response), d_pulse.data(), block);
    return response;
}

double equaliser::clock_drift(const echo_profile& channel)
{
    // The two band edges carry the same symbols, and differ in phase by the delay.
    constexpr std::size_t first_edge = 160, edge = half - 2 * first_edge;
    const std::vector<sample> response = spectrum_of(channel);
    std::array<sample, edge> weights;
    double line_power = 1e-30, line_noise = 0;
    for (std::size_t i = 0; i < edge; ++i) {
        const sample upper = response[first_edge + i], lower = response[first_edge + i + half];
        weights[i] = times(upper, std::conj(lower)) / 2.0F;
        line_power += power_of(weights[i]);
        line_noise += power_of(weights[i]) * channel.noise *
                      (channel.noise + (power_of(upper) + power_of(lower)) / 2);
    }
    const std::size_t blocks = d_spectra.size() / block;
    std::vector<std::complex<double>> lines(blocks);
    std::vector<double> powers(blocks, 1e-30);
    for (std::size_t at = 0; at < blocks; ++at) {
        const sample* bins = &d_spectra[at * block];
        for (std::size_t i = 0; i < edge; ++i) {
            const sample upper = bins[first_edge + i], lower = bins[first_edge + i + half];
            lines[at] += times(times(lower, std::conj(upper)), weights[i]);
            powers[at] += (power_of(upper) + power_of(lower)) * power_of(weights[i]);
        }
    }
    const double usual = 2 * median(powers);
    for (std::size_t at = 0; at < blocks; ++at) {
        lines[at] *= std::min(1.0, std::pow(usual / powers[at], 2)); // interference counts less
    }

    constexpr double turn_per_drift = pi * hop; // from one block to the next
    const auto strength = [&](double drift) {
        const auto step = std::polar(1.0, -drift * turn_per_drift);
        std::complex<double> sum;
        for (auto line = lines.rbegin(); line != lines.rend(); ++line) {
            sum = sum * step + *line;
        }
        return std::abs(sum);
    };
    // Of one block's phase: the noise, and what leaks in from the rest of the band.
    const double variance =
        (line_noise / line_power * block / (2 * hop) + 0.004 * std::pow(channel.power(), 2)) /
        line_power;
    const auto count = static_cast<double>(blocks);
    const double spacing = std::min(0.3 / (count * turn_per_drift), usual_drift);
    const int side = static_cast<int>(max_drift / spacing);
    std::vector<double> scores(2 * side + 1);
    for (int i = -side; i <= side; ++i) {
        scores[i + side] = strength(i * spacing);
    }
    const double weight =
        count / (variance * (*std::max_element(scores.begin(), scores.end()) + 1e-30));
    for (int i = -side; i <= side; ++i) {
        scores[i + side] = scores[i + side] * weight - std::pow(i * spacing / usual_drift, 2) / 2;
    }
    const auto best = std::max_element(scores.begin() + 1, scores.end() - 1);
    return spacing * (static_cast<double>(best - scores.begin() - side) +
                      peak_offset(best[-1], *best, best[1]));
}

// `lead` symbols before the first, then `count`, then `lead` more.
std::vector<sample> equaliser::filter(const std::vector<sample>& response,
                                      std::size_t lead,
                                      std::size_t count,
                                      symbol_timing timing)
{
    constexpr std::size_t kept = hop / samples_per_symbol, skipped = overlap / samples_per_symbol;
    std::vector<sample> out(count + 2 * lead);
    std::array<sample, half> ramp;
    for (std::size_t at = 0; at * kept < count; ++at) {
        const std::size_t wanted = std::min(kept, count - at * kept);
        const double delay = timing.delay + timing.drift * static_cast<double>(at * hop + wanted);
        phase_ramp(1, 2 * pi * delay / block, half, ramp.data());
        const sample wrap(std::polar(1.0, -pi * delay));
        const sample* bins = &d_spectra[at * block];
        sample* folded = d_inverse.input();
        for (std::size_t i = 0; i < half; ++i) {
            const sample negative = times(wrap, times(bins[i + half], response[i + half]));
            folded[i] = times(ramp[i], times(bins[i], response[i]) + negative);
        }
        const std::size_t before = at == 0 ? lead : 0;
        std::copy_n(d_inverse.run() + skipped - before,
                    before + wanted + lead,
                    &out[lead + at * kept - before]);
    }
    return out;
}

filtered_opening equaliser::opening(std::size_t symbols, symbol_timing timing)
{
    constexpr std::size_t lead = filtered_opening::lead;
    return { filter(d_matched, lead, symbols, timing),
             filter(d_matched, lead, symbols, { timing.delay + 1, timing.drift }) };
}

std::vector<sample> equaliser::symbols(const echo_profile& channel, symbol_timing timing)
{
    std::vector<sample> response = spectrum_of(channel);
    const double power = channel.power();
    const auto noise = static_cast<float>(channel.noise + 1e-4 * power);
    // Keeps the symbols near unit size, even where the paths explain next to nothing.
    const auto scale = static_cast<float>(std::sqrt(1 + noise / power));
    for (std::size_t i = 0; i < half; ++i) {
        const sample positive = response[i], negative = response[i + half];
        const float weight = scale / ((power_of(positive) + power_of(negative)) / 2 + noise);
        response[i] = std::conj(positive) * weight;
        response[i + half] = std::conj(negative) * weight;
    }
    return filter(response, 0, d_symbols, timing);
}

} // namespace gr::harq::phy
