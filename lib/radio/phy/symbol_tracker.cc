// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_tracker.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::harq::phy {
namespace {

constexpr std::size_t filter_taps = 2 * pulse_reach;
constexpr std::size_t filter_phases = 32;
constexpr double middle = (segment_symbols - 1) / 2.0;

// Of the matched filter's response at its peak, per sample squared.
constexpr double peak_curvature = 0.88;

// Per segment. The phase may wander by 13 degrees in 1000 symbols, and the clock be 100 ppm off.
constexpr drift_filter::state phase_doubt{ 0.1, 2e-3 };
constexpr drift_filter::state phase_wander{ 1.6e-3, 1e-7 };
constexpr drift_filter::state delay_doubt{ 0.02, 2e-5 };
constexpr drift_filter::state delay_wander{ 2e-6, 1e-12 };

// Beyond these, a tracker is following noise and must not lead the filter out of the buffer.
constexpr double max_start_delay = 4;
constexpr double max_clock_offset = 3e-4;

struct filter_bank {
    using taps = std::array<float, filter_taps>;
    std::array<taps, filter_phases> value, slope;
};

const filter_bank& matched_filters()
{
    static const filter_bank bank = [] {
        filter_bank made{};
        for (std::size_t phase = 0; phase < filter_phases; ++phase) {
            for (std::size_t tap = 0; tap < filter_taps; ++tap) {
                const double offset = static_cast<double>(tap + 1) - pulse_reach -
                                      (static_cast<double>(phase) + 0.5) / filter_phases;
                made.value[phase][tap] = static_cast<float>(pulse(offset));
                made.slope[phase][tap] =
                    static_cast<float>((pulse(offset - 0.01) - pulse(offset + 0.01)) / 0.02);
            }
        }
        return made;
    }();
    return bank;
}

// Without std::complex's checks for infinities, which keep loops from being vectorised.
sample times(sample a, sample b)
{
    return { a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real() };
}

sample turn(double angle) { return sample(std::polar(1.0, angle)); }

// Removes a phase given at the segment's middle, and its change over the segment.
void unturn(sample* symbols, drift_filter::state phase)
{
    const sample step = turn(-phase.rate / segment_symbols);
    sample rotation = turn(phase.rate * middle / segment_symbols - phase.value);
    for (std::size_t i = 0; i < segment_symbols; ++i) {
        symbols[i] = times(symbols[i], rotation);
        rotation = times(rotation, step);
    }
}

// tanh to within 0.024: the expected symbol, given half its log-likelihood ratio.
float soft_decision(float x)
{
    x = std::clamp(x, -3.0F, 3.0F);
    return x * (27 + x * x) / (27 + 9 * x * x);
}

// The phase line that best fits the sums of the preamble's segments.
drift_filter::state fit_phase(const std::array<sample, preamble_segments>& sums)
{
    drift_filter::state best;
    float strongest = -1;
    for (int trial = -20; trial <= 20; ++trial) {
        const double rate = 0.025 * trial;
        const sample step = turn(-rate);
        sample total;
        for (auto sum = sums.rbegin(); sum != sums.rend(); ++sum) {
            total = times(total, step) + *sum;
        }
        if (std::norm(total) > strongest) {
            strongest = std::norm(total);
            best = { std::arg(total), rate };
        }
    }
    return best;
}

} // namespace

void symbol_tracker::set_level(const sample* burst)
{
    std::complex<double> sum;
    for (std::size_t i = 0; i < acquisition_samples; ++i) {
        sum += burst[i];
    }
    d_dc = sample(sum / double{ acquisition_samples });

    double energy = 1e-60;
    for (std::size_t i = 0; i < acquisition_samples; ++i) {
        energy += std::norm(std::complex<double>(burst[i] - d_dc));
    }
    std::complex<double> mixer = std::sqrt(acquisition_samples / energy);
    const auto step = std::polar(1.0, -d_frequency);
    for (sample& value : d_mixer) {
        value = sample(mixer);
        mixer *= step;
    }
}

symbol_tracker::filtered symbol_tracker::filter(const sample* burst,
                                                std::size_t index,
                                                double delay,
                                                drift_filter::state phase,
                                                const burst_map& map) const
{
    const double whole = std::floor(delay);
    const auto branch =
        std::min(static_cast<std::size_t>((delay - whole) * filter_phases), filter_phases - 1);
    const auto first = static_cast<std::ptrdiff_t>(index * segment_samples) +
                       static_cast<std::ptrdiff_t>(whole) + 1;

    // Samples beyond any headroom are a fault upstream, and their squares would overflow.
    constexpr float ceiling = 1e6F;
    std::array<sample, segment_span> mixed;
    for (std::size_t i = 0; i < segment_span; ++i) {
        const sample value = times((burst + first)[i] - d_dc, d_mixer[i]);
        mixed[i] = std::abs(value.real()) + std::abs(value.imag()) < ceiling ? value : 0;
    }

    const filter_bank& bank = matched_filters();
    const float* chips = &map.chips[index * segment_symbols];
    filtered out;
    for (std::size_t i = 0; i < segment_symbols; ++i) {
        const sample* in = &mixed[i * samples_per_symbol];
        volk_32fc_32f_dot_prod_32fc(&out.value[i], in, bank.value[branch].data(), filter_taps);
        volk_32fc_32f_dot_prod_32fc(&out.slope[i], in, bank.slope[branch].data(), filter_taps);
        out.value[i] *= chips[i];
        out.slope[i] *= chips[i];
    }
    phase.value += d_frequency * static_cast<double>(first);
    unturn(out.value.data(), phase);
    unturn(out.slope.data(), phase);
    return out;
}

void symbol_tracker::acquire(const sample* burst, double frequency, const burst_map& map)
{
    d_frequency = frequency;
    set_level(burst);
    d_symbols.clear();

    std::array<sample, preamble_segments> sums;
    for (std::size_t index = 0; index < preamble_segments; ++index) {
        const segment symbols = filter(burst, index, 0, {}, map).value;
        sums[index] = std::accumulate(symbols.begin(), symbols.end(), sample());
    }
    const auto phase = fit_phase(sums);

    // The first round finds the delay, and the second measures the levels there.
    double delay = 0;
    for (int round = 0; round < 2; ++round) {
        double sum = 0, slope = 0, energy = 0;
        for (std::size_t index = 0; index < preamble_segments; ++index) {
            const double angle = phase.value + phase.rate * static_cast<double>(index);
            const filtered symbols = filter(burst, index, delay, { angle, phase.rate }, map);
            for (std::size_t i = 0; i < segment_symbols; ++i) {
                sum += symbols.value[i].real();
                slope += symbols.slope[i].real();
                energy += std::norm(symbols.value[i]);
            }
        }
        const double amplitude = std::max(sum / preamble_symbols, 1e-6);
        delay += std::clamp(slope / (preamble_symbols * amplitude * peak_curvature), -0.7, 0.7);
        d_amplitude = static_cast<float>(amplitude);
        // Past 13 dB, the slope holds more of the neighbouring symbols than of noise.
        d_noise = static_cast<float>(std::max(
            (energy / preamble_symbols - amplitude * amplitude) / 2, amplitude * amplitude / 20));
    }
    d_phase.reset(phase, phase_doubt, phase_wander);
    d_delay.reset({ delay, 0 }, delay_doubt, delay_wander);
}

void symbol_tracker::weigh(const filtered& symbols, const std::uint8_t* known)
{
    // A segment under interference has more power than the preamble led us to expect.
    float power = 0;
    for (const sample& value : symbols.value) {
        power += std::norm(value) / segment_symbols;
    }
    const float noise = std::max(d_noise, power / 2 - d_amplitude * d_amplitude - d_noise / 2);

    const float weight = d_amplitude / noise;
    float phase_score = 0, delay_score = 0, certainty = 0;
    for (std::size_t i = 0; i < segment_symbols; ++i) {
        const float guess = known[i] != 0 ? 1 : soft_decision(weight * symbols.value[i].real());
        phase_score += guess * symbols.value[i].imag();
        delay_score += guess * symbols.slope[i].real();
        certainty += guess * guess;
    }
    const double information = weight * d_amplitude * certainty;
    d_phase.observe(weight * phase_score, information);
    d_delay.observe(weight * delay_score, information * peak_curvature);
}

bool symbol_tracker::track(const sample* burst, std::size_t available, const burst_map& map)
{
    static_assert(max_start_delay < history);
    while (d_symbols.size() < map.chips.size()) {
        const std::size_t index = d_symbols.size() / segment_symbols;
        const auto nominal = static_cast<double>(index * segment_samples);
        const double limit = max_start_delay + max_clock_offset * nominal;
        const double delay = std::clamp(d_delay.expected().value, -limit, limit);
        if (nominal + delay + 1 + segment_span > static_cast<double>(available)) {
            return false;
        }
        const filtered symbols = filter(burst, index, delay, d_phase.expected(), map);
        weigh(symbols, &map.known[d_symbols.size()]);
        d_symbols.insert(d_symbols.end(), symbols.value.begin(), symbols.value.end());
    }
    return true;
}

std::vector<sample> symbol_tracker::symbols() const
{
    std::vector<sample> result = d_symbols;
    const auto corrections = d_phase.corrections();
    for (std::size_t index = 0; index < corrections.size(); ++index) {
        unturn(&result[index * segment_symbols], corrections[index]);
    }
    return result;
}

std::size_t symbol_tracker::samples_used() const
{
    const auto nominal = static_cast<double>(d_symbols.size() * samples_per_symbol);
    return static_cast<std::size_t>(nominal * (1 - max_clock_offset) - max_start_delay);
}

double symbol_tracker::frequency_offset() const
{
    return (d_frequency * samples_per_symbol + d_phase.expected().rate / segment_symbols) /
           (2 * pi);
}

} // namespace gr::harq::phy
