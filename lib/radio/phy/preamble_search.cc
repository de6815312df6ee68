// SPDX-License-Identifier: GPL-3.0-or-later
#include "preamble_search.h"

#include "modulation.h"

#include <gnuradio/fft/fft.h>
#include <volk/volk.h>

#include <algorithm>
#include <cmath>

namespace gr::harq::phy {
namespace {

// In FFT bins: ±2.5 % of the symbol rate, in steps of half a turn over the preamble.
constexpr int max_shift = 26;
constexpr int shift_step = 2;

// Noise scores 1 on average and passes once in about 10^7 samples; a preamble scores 85 at 0 dB
// and 29 at −6 dB.
constexpr float threshold = 20.0F;

constexpr std::size_t peak_reach = 2;
constexpr std::size_t lags = preamble_search::margin + preamble_search::step + peak_reach;
constexpr std::size_t preamble_samples = preamble_symbols * samples_per_symbol;
static_assert(lags + preamble_samples + 2 * pulse_reach <= preamble_search::window);
// Or the shortest burst would wait for a later one to fill the window.
static_assert(preamble_search::window <= burst_symbols(0) * samples_per_symbol);

} // namespace

struct preamble_search::transforms {
    fft::fft_complex_fwd forward{ window };
    fft::fft_complex_rev inverse{ window };

    std::vector<sample> spectrum(std::vector<sample> samples)
    {
        samples.resize(window);
        std::copy(samples.begin(), samples.end(), forward.get_inbuf());
        forward.execute();
        return { forward.get_outbuf(), forward.get_outbuf() + window };
    }
};

preamble_search::preamble_search()
    : d_fft(std::make_unique<transforms>()), d_spectrum(2 * window), d_power(window), d_score(lags),
      d_energy(lags), d_shift(lags)
{
    auto chips = burst_map().chips;
    chips.resize(preamble_symbols);
    d_preamble = d_fft->spectrum(shape_symbols(chips));
    d_pulse = d_fft->spectrum(shape_symbols({ 1.0F }));
}

preamble_search::~preamble_search() = default;

// Scales to unit energy first, so that no gain overflows a square. False for silence.
bool preamble_search::transform(const sample* samples)
{
    double energy = 0;
    for (std::size_t i = 0; i < window; ++i) {
        energy += std::norm(std::complex<double>(samples[i]));
    }
    if (energy < 1e-60) {
        return false;
    }
    const auto scale = static_cast<float>(1 / std::sqrt(energy));
    std::transform(samples, samples + window, d_fft->forward.get_inbuf(), [=](sample value) {
        return value * scale;
    });
    d_fft->forward.execute();
    std::copy_n(d_fft->forward.get_outbuf(), window, d_spectrum.begin());
    std::copy_n(d_fft->forward.get_outbuf(), window, d_spectrum.begin() + window);
    return true;
}

void preamble_search::correlate(const std::vector<sample>& reference, int shift)
{
    const sample* shifted = d_spectrum.data() + (shift < 0 ? int{ window } + shift : shift);
    volk_32fc_x2_multiply_conjugate_32fc(
        d_fft->inverse.get_inbuf(), shifted, reference.data(), window);
    d_fft->inverse.execute();
    volk_32fc_magnitude_squared_32f(d_power.data(), d_fft->inverse.get_outbuf(), window);
}

// The matched filter's energy on the symbols that a preamble at each lag would cover. It is the
// most of three tunings, or a tone that one of them rejects would pass for a preamble at every lag.
void preamble_search::measure_energy()
{
    // Well above the FFT's rounding, which is all there is in the silence before a burst.
    constexpr double floor = 1e-9 * window * window;
    std::fill(d_energy.begin(), d_energy.end(), 0.0F);
    for (const int shift : { -max_shift, 0, max_shift }) {
        correlate(d_pulse, shift);
        for (std::size_t phase = 0; phase < samples_per_symbol; ++phase) {
            double sum = floor;
            for (std::size_t i = phase; i < preamble_samples; i += samples_per_symbol) {
                sum += d_power[i];
            }
            for (std::size_t lag = phase; lag < lags; lag += samples_per_symbol) {
                d_energy[lag] = std::max(d_energy[lag], static_cast<float>(sum));
                sum += double{ d_power[lag + preamble_samples] } - d_power[lag];
            }
        }
    }
}

std::vector<preamble_hit> preamble_search::scan(const sample* samples)
{
    if (!transform(samples)) {
        return {};
    }
    measure_energy();

    std::fill(d_score.begin(), d_score.end(), 0.0F);
    for (int shift = -max_shift; shift <= max_shift; shift += shift_step) {
        correlate(d_preamble, shift);
        for (std::size_t lag = 0; lag < lags; ++lag) {
            const int better = -static_cast<int>(d_power[lag] > d_score[lag]);
            d_shift[lag] = (shift & better) | (d_shift[lag] & ~better); // a mask vectorises
            d_score[lag] = std::max(d_score[lag], d_power[lag]);
        }
    }
    for (std::size_t lag = 0; lag < lags; ++lag) {
        d_score[lag] /= d_energy[lag];
    }

    std::vector<preamble_hit> hits;
    for (std::size_t lag = margin; lag < margin + step; ++lag) {
        const float* here = &d_score[lag];
        if (*here > threshold &&
            here == std::max_element(here - peak_reach, here + peak_reach + 1)) {
            hits.push_back({ lag, 2 * pi * d_shift[lag] / window });
        }
    }
    return hits;
}

} // namespace gr::harq::phy
