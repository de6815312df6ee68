// SPDX-License-Identifier: GPL-3.0-or-later
#include "preamble_search.h"

#include "estimates.h"

#include <volk/volk.h>

#include <cmath>

namespace gr::harq::phy {
namespace {

struct tuning {
    //! No longer than the shortest burst, or that would wait for a later one to fill it.
    std::size_t window;
    //! Noise scores 1 for each spacing in the first test. The best few delays that pass it go on.
    std::size_t spacings;
    float likely;
    std::size_t most_delays;
    //! Noise scores 1 in the second, and passes about once in 10^6 samples.
    float found;
};

constexpr tuning tuning_for(preamble kind)
{
    return kind == preamble::full ? tuning{ 2048, 7, 13, 12, 18 } : tuning{ 320, 3, 12, 2, 17 };
}

constexpr float line_over_mean = 24, deepest_cancellation = 1e-7F;
constexpr float clear_margin = 10;
constexpr std::size_t carriers_per_symbol = 4;

// Well above the FFT's rounding, which is all there is in the silence before a burst.
constexpr double power_floor = 1e-6;

} // namespace

preamble_search::preamble_search(preamble kind)
    : d_kind(kind), d_chips(preamble_chips(kind)), d_forward(tuning_for(kind).window),
      d_carriers(d_chips.size() * carriers_per_symbol), d_inverse(window()), d_tones(window()),
      d_pulse(pulse_spectrum(d_forward)), d_filtered(window()), d_score(step() + 2 * margin),
      d_power(window())
{
    for (std::size_t apart = 1; apart <= tuning_for(kind).spacings; ++apart) {
        std::vector<sample> products(window());
        for (std::size_t i = 0; i + apart < d_chips.size(); ++i) {
            products[pulse_reach + i * samples_per_symbol] =
                d_chips[i] * d_chips[i + apart] / static_cast<float>(window());
        }
        const sample* bins = d_forward.run(products);
        d_products.emplace_back(bins, bins + window());
    }
}

// Cuts down the peaks that many echoes, or a narrow signal, raise in the spectrum. They would drown
// the rest.
void preamble_search::flatten(const sample* bins)
{
    constexpr std::size_t band = 16;
    std::vector<float> powers(window() / band);
    for (std::size_t i = 0; i < window(); ++i) {
        powers[i / band] += power_of(bins[i]);
    }
    std::vector<float> inner(powers.begin(), powers.begin() + powers.size() / 4);
    inner.insert(inner.end(), powers.end() - powers.size() / 4, powers.end());
    const float most = 2 * median(inner);
    for (std::size_t at = 0; at < powers.size(); ++at) {
        if (powers[at] > most) {
            sample* first = d_inverse.input() + at * band;
            const float scale = std::sqrt(most / powers[at]);
            std::transform(first, first + band, first, [=](const sample& x) { return x * scale; });
        }
    }
}

// Of the samples at the transform's input, whose bins sum to unit power. Null if nothing is left.
const sample* preamble_search::without_tones(const sample* bins)
{
    const std::size_t count = window();
    const float line = line_over_mean / static_cast<float>(count);
    sample* samples = d_forward.input();
    d_heard_tone =
        std::count_if(bins, bins + count, [=](sample x) { return power_of(x) > line; }) > 0 &&
        d_tones.cancel(samples, count);
    if (!d_heard_tone) {
        return bins;
    }
    sample left;
    volk_32fc_x2_conjugate_dot_prod_32fc(&left, samples, samples, count);
    const float share = left.real() * static_cast<float>(count);
    if (share < deepest_cancellation) {
        return nullptr;
    }
    const float scale = 1 / std::sqrt(share);
    std::transform(samples, samples + count, samples, [=](sample x) { return x * scale; });
    return d_forward.run();
}

// Removes DC and scales to unit power first, so that no gain overflows a square. False for silence.
bool preamble_search::filter(const sample* samples)
{
    const std::size_t count = window();
    std::complex<double> sum;
    double energy = 0;
    for (std::size_t i = 0; i < count; ++i) {
        const std::complex<double> value = samples[i];
        sum += value;
        energy += value.real() * value.real() + value.imag() * value.imag();
    }
    const auto size = static_cast<double>(count);
    const double varying = energy - std::norm(sum) / size;
    if (varying <= std::max(1e-60, 1e-11 * energy)) {
        return false;
    }
    const auto scale = static_cast<float>(1 / std::sqrt(varying * size));
    const sample mean(sum / size * double{ scale });
    std::transform(samples, samples + count, d_forward.input(), [=](const sample& x) {
        return x * scale - mean;
    });
    const sample* bins = without_tones(d_forward.run());
    if (bins == nullptr) {
        return false;
    }
    volk_32fc_32f_multiply_32fc(d_inverse.input(), bins, d_pulse.data(), count);
    flatten(bins);
    std::copy_n(d_inverse.run(), count, d_filtered.begin());
    return true;
}

void preamble_search::score_delays()
{
    const std::size_t count = window();
    std::fill(d_score.begin(), d_score.end(), 0.0F);
    sample* products = d_forward.input();
    for (std::size_t apart = d_products.size(); apart > 0; --apart) {
        const std::size_t shift = apart * samples_per_symbol;
        volk_32fc_x2_multiply_conjugate_32fc(
            products, d_filtered.data() + shift, d_filtered.data(), count - shift);
        std::fill_n(products + count - shift, shift, 0);
        if (apart == 1) {
            volk_32fc_magnitude_squared_32f(d_power.data(), products, count);
        }
        volk_32fc_x2_multiply_conjugate_32fc(
            d_inverse.input(), d_forward.run(), d_products[apart - 1].data(), count);
        const sample* sums = d_inverse.run();
        for (std::size_t delay = 0; delay < d_score.size(); ++delay) {
            d_score[delay] += power_of(sums[delay]);
        }
    }

    const std::size_t span = d_chips.size() * samples_per_symbol;
    const float* power = d_power.data() + pulse_reach;
    for (std::size_t phase = 0; phase < samples_per_symbol; ++phase) {
        double energy = power_floor * power_floor * static_cast<double>(span);
        for (std::size_t i = phase; i < span; i += samples_per_symbol) {
            energy += power[i];
        }
        for (std::size_t delay = phase; delay < d_score.size(); delay += samples_per_symbol) {
            d_score[delay] /= static_cast<float>(energy);
            energy += double{ power[delay + span] } - power[delay];
        }
    }
}

// Best first.
std::vector<std::size_t> preamble_search::likely_delays() const
{
    const tuning tuned = tuning_for(d_kind);
    std::vector<std::size_t> delays;
    for (std::size_t delay = margin; delay < margin + step(); ++delay) {
        const float* here = &d_score[delay];
        if (*here > tuned.likely && *here > here[-1] && *here >= here[1]) {
            delays.push_back(delay);
        }
    }
    std::sort(
        delays.begin(), delays.end(), [&](auto a, auto b) { return d_score[a] > d_score[b]; });
    delays.resize(std::min(delays.size(), tuned.most_delays));
    return delays;
}

// The score, and the carrier in radians a sample.
std::pair<float, double> preamble_search::best_carrier(std::size_t delay)
{
    std::vector<sample> symbols(d_chips.size());
    double energy = power_floor * static_cast<double>(symbols.size());
    for (std::size_t i = 0; i < symbols.size(); ++i) {
        symbols[i] = d_filtered[delay + pulse_reach + i * samples_per_symbol] * d_chips[i];
        energy += power_of(symbols[i]);
    }
    const std::size_t count = d_carriers.size();
    volk_32fc_magnitude_squared_32f(d_power.data(), d_carriers.run(symbols), count);
    const auto best = static_cast<std::size_t>(
        std::max_element(d_power.data(), d_power.data() + count) - d_power.data());
    const double bin = static_cast<double>(best) + peak_offset(d_power[(best + count - 1) % count],
                                                               d_power[best],
                                                               d_power[(best + 1) % count]);
    return { static_cast<float>(d_power[best] / energy),
             2 * pi * std::remainder(bin / static_cast<double>(count), 1) / samples_per_symbol };
}

std::vector<preamble_hit> preamble_search::scan(const sample* samples)
{
    if (!filter(samples)) {
        return {};
    }
    score_delays();
    const float threshold = tuning_for(d_kind).found;
    const std::size_t span = d_chips.size() * samples_per_symbol;
    std::vector<preamble_hit> hits;
    for (const std::size_t delay : likely_delays()) {
        const auto overlaps = [&](const preamble_hit& hit) { // so is its echo or its sidelobe
            return delay < hit.start + span && hit.start < delay + span;
        };
        if (std::any_of(hits.begin(), hits.end(), overlaps)) {
            continue;
        }
        std::size_t start = delay;
        auto best = best_carrier(delay);
        for (const std::size_t beside : { delay - 1, delay + 1 }) {
            // The first test is too noisy to tell neighbours apart.
            if (best.first > threshold / 2 && best.first < threshold + clear_margin) {
                if (const auto other = best_carrier(beside); other.first > best.first) {
                    best = other;
                    start = beside;
                }
            }
        }
        if (best.first > threshold) {
            hits.push_back(
                { d_kind, start, best.second, best.first, best.first > threshold + clear_margin });
        }
    }
    std::sort(hits.begin(), hits.end(), [](auto& a, auto& b) { return a.start < b.start; });
    return hits;
}

} // namespace gr::harq::phy
