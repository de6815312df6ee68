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

constexpr std::size_t kept = hop / samples_per_symbol, skipped = overlap / samples_per_symbol;

// Sample clocks are usually this close. Evidence of this log-likelihood ratio proves any offset.
constexpr double usual_drift = 4e-5, proof = 12;
// Beyond it, the timing moves too far within one block.
constexpr double slight_drift = 1e-4;
// A step is then so short that the timing moves by no more symbols, which 256-QAM would feel.
constexpr double slight_slip = 0.02;
// Symbols from its centre at which the pulse has fallen by 40 dB.
constexpr double pulse_margin = 4;

// Interference is measured over a block, and so many segments more on both sides.
constexpr std::size_t surroundings = 12;

// A notch is fitted to the burst's own noise too, and so hides this share of it.
constexpr double notch_leverage = 0.06;

using profile = spectrogram::profile;
constexpr std::size_t band_bins = block / spectrogram::bands;

double energy_of(const std::vector<sample>& symbols)
{
    return std::transform_reduce(symbols.begin(), symbols.end(), 0.0, std::plus(), power_of);
}

float at_bin(const profile& bands, std::size_t bin)
{
    const float below = bands[bin / band_bins], above = bands[(bin / band_bins + 1) % bands.size()];
    return below + (above - below) * static_cast<float>(bin % band_bins) / band_bins;
}

//! The spectrum that a burst has through this response, and the power of its usual band.
template <typename Bin>
std::pair<profile, float> expected_from(const std::vector<Bin>& response, float noise)
{
    profile powers{};
    for (std::size_t bin = 0; bin < block; ++bin) {
        powers[(bin + band_bins / 2) % block / band_bins] +=
            (power_of(response[bin]) / 2 + noise) / band_bins;
    }
    const float level = spectrogram::level_of(powers);
    std::transform(
        powers.begin(), powers.end(), powers.begin(), [=](float x) { return x / level; });
    return { powers, level };
}

void turn_back(std::vector<sample>& samples, const std::vector<double>& phases)
{
    constexpr std::size_t width = segment_symbols * samples_per_symbol;
    std::array<sample, width> mixer;
    for (std::size_t first = 0; first < samples.size(); first += width) {
        const double place = (static_cast<double>(first) - overlap) / width;
        const double before = std::clamp(place, 0.0, static_cast<double>(phases.size() - 2));
        const double* line = &phases[static_cast<std::size_t>(before)];
        const double rate = line[1] - line[0], phase = line[0] + rate * (place - before);
        phase_ramp(std::polar(1.0, -phase), -rate / width, width, mixer.data());
        volk_32fc_x2_multiply_32fc(&samples[first], &samples[first], mixer.data(), width);
    }
}

// Turns the channel's spectrum into the linear MMSE equaliser's, and returns its output's SINR.
float invert(std::vector<sample>& response, float noise, float scale)
{
    std::array<float, half> errors;
    for (std::size_t i = 0; i < half; ++i) {
        const sample positive = response[i], negative = response[i + half];
        const float weight = 1 / ((power_of(positive) + power_of(negative)) / 2 + noise);
        response[i] = std::conj(positive) * (weight * scale);
        response[i + half] = std::conj(negative) * (weight * scale);
        errors[i] = noise * weight;
    }
    float sum = 0;
    volk_32f_accumulator_s32f(&sum, errors.data(), half);
    return std::max(half / sum - 1, 1e-6F);
}

// The same where each bin has this much `more` noise, in units of `level`. It is unbiased.
float invert(std::vector<sample>& response, float noise, const profile& more, float level)
{
    std::vector<float> trust(block); // the share of a bin's noise that is the white one
    for (std::size_t bin = 0; bin < block; ++bin) {
        trust[bin] = std::sqrt(noise / (noise + level * at_bin(more, bin)));
    }
    volk_32fc_32f_multiply_32fc(response.data(), response.data(), trust.data(), block);
    const float sinr = invert(response, noise, 1);
    for (std::size_t bin = 0; bin < block; ++bin) {
        response[bin] *= trust[bin] * (1 + 1 / sinr);
    }
    return sinr;
}

} // namespace

equaliser::equaliser()
    : d_forward(block), d_inverse(half), d_pulse(pulse_spectrum(d_forward)),
      d_matched(d_pulse.begin(), d_pulse.end()), d_flat(expected_from(d_pulse, 0).first)
{
}

void equaliser::load(const sample* burst, std::size_t symbols, const carrier_path& carrier)
{
    d_symbols = symbols;
    const std::size_t blocks = (symbols * samples_per_symbol + hop - 1) / hop;
    d_spectra.resize(blocks * block);
    // With room on both sides for whole blocks. The first symbol's place is at `overlap`.
    std::vector<sample> samples(blocks * hop + 2 * overlap);
    d_blanked = d_cleaner.clean(burst - history,
                                history + samples_needed(symbols),
                                &samples[overlap - pulse_reach - history]);
    if (!carrier.phases.empty()) {
        turn_back(samples, carrier.phases);
    }
    // A little early, so that the last column ends within the samples.
    const std::size_t segments = symbols / segment_symbols;
    d_excess = d_spectrogram.measure(
        &samples[overlap - segment_symbols + overhang], segments, carrier.frequency, d_flat);
    d_lift = 1;
    if (d_excess) {
        d_free.resize(block);
        for (std::size_t bin = 0; bin < block; ++bin) {
            d_free[bin] = 1 / (1 + at_bin(*d_excess, bin));
        }
        d_lift = std::sqrt(1 + std::reduce(d_excess->begin(), d_excess->end()) /
                                   (spectrogram::bands / 2.0F));
    }
    std::array<sample, block> mixer;
    for (std::size_t at = 0; at < blocks; ++at) {
        const double start = static_cast<double>(at * hop) - overlap, rate = -carrier.frequency;
        phase_ramp(std::polar(double{ d_lift } / block, rate * start), rate, block, mixer.data());
        volk_32fc_x2_multiply_32fc(d_forward.input(), &samples[at * hop], mixer.data(), block);
        std::copy_n(d_forward.run(), block, &d_spectra[at * block]);
    }
}

std::vector<bool> equaliser::blanked(const echo_profile& channel, symbol_timing timing) const
{
    if (d_blanked.empty()) {
        return {};
    }
    // The equaliser spreads a gap at least as far as the echoes reach.
    double margin = pulse_margin;
    const double faint = 0.02 * channel.power();
    for (int path = 0; path < path_count; ++path) {
        if (power_of(channel.paths[path]) > faint) {
            margin = std::max(margin, pulse_margin + std::abs(path - int{ path_reach }));
        }
    }
    std::vector<bool> marks(d_symbols);
    const auto bounded = [&](double symbol) {
        return static_cast<std::ptrdiff_t>(
            std::clamp(std::ceil(symbol), 0.0, static_cast<double>(d_symbols)));
    };
    for (const std::size_t at : d_blanked) {
        const double symbol = (static_cast<double>(at) - history - pulse_reach - timing.delay) /
                              (samples_per_symbol * (1 + timing.drift));
        std::fill(marks.begin() + bounded(symbol - margin),
                  marks.begin() + bounded(symbol + margin),
                  true);
    }
    return marks;
}

// With the pulse.
std::vector<sample> equaliser::spectrum_of(const echo_profile& channel)
{
    std::vector<sample> response(block);
    for (std::size_t path = 0; path < channel.paths.size(); ++path) {
        response[(block + path - path_reach) % block] = channel.paths[path];
    }
    volk_32fc_32f_multiply_32fc(response.data(), d_forward.run(response), d_pulse.data(), block);
    return response;
}

double equaliser::clock_drift(const echo_profile& channel, double max_drift, bool slips)
{
    // The two band edges carry the same symbols, and differ in phase by the delay.
    constexpr std::size_t first_edge = 160, edge = half - 2 * first_edge;
    const std::vector<sample> response = spectrum_of(channel);
    std::array<sample, edge> weights;
    double line_power = 1e-30, line_noise = 0;
    for (std::size_t i = 0; i < edge; ++i) {
        const sample upper = response[first_edge + i], lower = response[first_edge + i + half];
        weights[i] = times(upper, std::conj(lower)) / 2.0F;
        weights[i] *=
            d_excess && d_interfered ? d_free[first_edge + i] * d_free[first_edge + i + half] : 1;
        line_power += power_of(weights[i]);
        line_noise += power_of(weights[i]) * channel.noise *
                      (channel.noise + (power_of(upper) + power_of(lower)) / 2);
    }
    const std::size_t blocks = d_spectra.size() / block;
    std::vector<std::complex<double>> lines(blocks);
    std::vector<double> powers(blocks, 1e-30);
    for (std::size_t at = 0; at < blocks; ++at) {
        const sample* bins = &d_spectra[at * block];
        std::array<sample, edge> products;
        std::array<float, edge> sizes;
        // Hann's window keeps a strong interferer from leaking into the edges.
        const float beside = d_interfered ? -0.41F : 0, own = d_interfered ? 0.82F : 1;
        const auto windowed = [&](const sample* bin) {
            return own * *bin + beside * (bin[-1] + bin[1]);
        };
        for (std::size_t i = 0; i < edge; ++i) {
            const sample upper = windowed(&bins[first_edge + i]),
                         lower = windowed(&bins[first_edge + i + half]);
            products[i] = times(lower, std::conj(upper));
            sizes[i] = (power_of(upper) + power_of(lower)) * power_of(weights[i]);
        }
        sample line;
        float power = 0;
        volk_32fc_x2_dot_prod_32fc(&line, products.data(), weights.data(), edge);
        volk_32f_accumulator_s32f(&power, sizes.data(), edge);
        lines[at] = line;
        powers[at] += power;
    }
    const double usual = 2 * median(powers);
    for (std::size_t at = 0; at < blocks; ++at) {
        lines[at] *= std::min(1.0, std::pow(usual / powers[at], 2)); // interference counts less
        lines[at] *= slips ? std::polar(1.0, std::arg(lines[at])) : 1;
    }

    const double turn_per_drift = pi * hop * (slips ? 2 : 1); // from one block to the next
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
        line_power * (slips ? 4 : 1);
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
        scores[i + side] =
            scores[i + side] * weight - std::min(std::pow(i * spacing / usual_drift, 2) / 2, proof);
    }
    const auto best = std::max_element(scores.begin() + 1, scores.end() - 1);
    return spacing * (static_cast<double>(best - scores.begin() - side) +
                      peak_offset(best[-1], *best, best[1]));
}

// `lead` symbols before the first, then `count`, then `lead` more. `response_at(symbol)` is asked
// at the start of every piece of a moving channel if `moves`, and otherwise at least once a block.
template <typename Response>
std::vector<sample> equaliser::filter(
    Response response_at, bool moves, std::size_t lead, std::size_t count, symbol_timing timing)
{
    const double drift = std::abs(timing.drift);
    std::size_t step = moves || drift > slight_drift ? moving_channel::piece : kept;
    while (step <= moving_channel::piece && step > 16 &&
           drift * static_cast<double>(step) > slight_slip) {
        step /= 2;
    }
    const sample* response = nullptr;
    std::vector<sample> out(count + 2 * lead);
    std::array<sample, half> ramp;
    for (std::size_t first = 0; first < count; first += step) {
        const std::size_t wanted = std::min(step, count - first);
        const double delay = timing.delay + timing.drift * static_cast<double>(2 * first + wanted);
        phase_ramp(1, 2 * pi * delay / block, half, ramp.data());
        const sample wrap(std::polar(1.0, -pi * delay));
        const sample* bins = &d_spectra[first / kept * block];
        if (first % moving_channel::piece == 0) {
            response = response_at(first);
        }
        sample* folded = d_inverse.input();
        for (std::size_t i = 0; i < half; ++i) {
            const sample negative = times(wrap, times(bins[i + half], response[i + half]));
            folded[i] = times(ramp[i], times(bins[i], response[i]) + negative);
        }
        const std::size_t before = first == 0 ? lead : 0;
        std::copy_n(d_inverse.run() + skipped + first % kept - before,
                    before + wanted + lead,
                    &out[lead + first - before]);
    }
    return out;
}

filtered_opening equaliser::opening(std::size_t symbols, symbol_timing timing, bool sifted)
{
    constexpr std::size_t lead = filtered_opening::lead;
    std::vector<sample> weighed(sifted && d_excess ? block : 0);
    volk_32fc_32f_multiply_32fc(weighed.data(), d_matched.data(), d_free.data(), weighed.size());
    const auto matched = [&](std::size_t /*symbol*/) {
        return weighed.empty() ? d_matched.data() : weighed.data();
    };
    return { filter(matched, false, lead, symbols, timing),
             filter(matched, false, lead, symbols, { timing.delay + 1, timing.drift }) };
}

// What a sifted opening makes of these symbols, where the channel is flat.
std::vector<sample> equaliser::sift(const std::vector<sample>& known)
{
    constexpr std::size_t reach = 32;
    for (std::size_t i = 0; i < half; ++i) {
        const float positive = d_pulse[i] * d_pulse[i],
                    negative = d_pulse[i + half] * d_pulse[i + half];
        d_inverse.input()[i] =
            (positive * d_free[i] + negative * d_free[i + half]) / (positive + negative) / half;
    }
    const sample* taps = d_inverse.run();
    std::vector<sample> sifted(known.size());
    for (std::size_t at = 0; at < known.size(); ++at) {
        for (std::size_t i = at - std::min(at, reach); i <= at + reach && i < known.size(); ++i) {
            sifted[at] += times(taps[(half + at - i) % half], known[i]);
        }
    }
    return sifted;
}

// With both sides sifted alike, the least squares are weighted, and still of the channel alone.
// Echoes raise peaks in the spectrum too, and then the plain fit is the better one.
echo_profile equaliser::fit(const std::vector<sample>& known, symbol_timing& timing)
{
    const auto fitted = [&](const std::vector<sample>& sent, bool sifted) {
        symbol_timing found = timing;
        found.delay += timing_error(opening(sent.size(), found, sifted), sent);
        // What is left of an interferer is densest at the edges of its notch.
        double peak = 0;
        for (std::size_t bin = 0; sifted && bin < block; ++bin) {
            peak = std::max<double>(peak,
                                    d_pulse[bin] * d_pulse[bin] * d_free[bin] * (1 - d_free[bin]));
        }
        return std::pair(fit_echoes(opening(sent.size(), found, sifted), sent, peak), found);
    };
    auto best = fitted(known, false);
    d_interfered = false;
    if (d_excess) {
        const std::vector<sample> sifted = sift(known);
        const auto other = fitted(sifted, true);
        // Sifting takes as much from white noise as from the symbols.
        d_interfered =
            2 * other.first.noise * energy_of(known) < best.first.noise * energy_of(sifted);
        // No echo reaches beyond the signal's band.
        d_interfered |= *std::min_element(&d_free[3 * block / 8], &d_free[5 * block / 8]) < 0.1F;
        best = d_interfered ? other : best;
    }
    timing = best.second;
    return best.first;
}

// `narrow` is for each block.
noise_map equaliser::noise_of(const echo_profile& channel, const std::vector<float>& narrow) const
{
    noise_map found{ d_spectrogram.noise(d_excess.value_or(profile{})), {} };
    std::vector<float>& wide = found.wide;
    if (wide.empty()) {
        return {};
    }
    const auto scale = static_cast<float>(d_lift * d_lift / channel.power());
    std::transform(
        wide.begin(), wide.end(), wide.begin(), [=](float x) { return x * scale + 1e-4F; });
    for (std::size_t at = 0; at < wide.size(); ++at) {
        found.all.push_back(wide[at] + narrow[at * segment_symbols / kept]);
    }
    return is_even(found.all) ? noise_map{} : found;
}

equalised_symbols equaliser::symbols(const echo_profile& channel, symbol_timing timing)
{
    const std::vector<sample> heard = spectrum_of(channel);
    const double power = channel.power();
    const auto noise = static_cast<float>(channel.noise + 1e-4 * power);
    // Keeps the symbols near unit size, even where the paths explain next to nothing.
    const auto scale = static_cast<float>(std::sqrt(1 + noise / power));
    std::vector<sample> usual = heard, wary;
    const float sinr = invert(usual, noise, scale);

    const auto expected = expected_from(heard, noise);
    std::vector<float> added(d_spectra.size() / block);
    const sample* response = nullptr;
    const auto response_at = [&](std::size_t symbol) {
        if (symbol % kept != 0) {
            return response;
        }
        const std::size_t first = symbol / segment_symbols;
        const auto excess = d_spectrogram.excess(first - std::min(first, surroundings),
                                                 first + kept / segment_symbols + surroundings,
                                                 expected.first);
        // A short burst's own spectrum is ragged, so there the known symbols must bear it out.
        if (!excess || (!d_interfered && d_symbols < 4 * kept)) {
            return response = usual.data();
        }
        wary = heard;
        added[symbol / kept] =
            std::max(1 / invert(wary, noise, *excess, expected.second) - 1 / sinr, 0.0F);
        for (sample& bin : wary) {
            bin *= scale * sinr / (1 + sinr); // so that the gain is the same in every block
        }
        return response = wary.data();
    };
    std::vector<sample> found = filter(response_at, false, 0, d_symbols, timing);
    const bool notched = std::any_of(added.begin(), added.end(), [](float x) { return x > 0; });
    return { std::move(found), noise_of(channel, added), notched ? notch_leverage : 0 };
}

whitened_symbols
equaliser::symbols(const moving_channel& channel, double noise, symbol_timing timing)
{
    whitened_symbols found;
    std::vector<sample> response;
    const auto response_at = [&](std::size_t symbol) {
        const echo_profile& piece = channel.pieces[symbol / moving_channel::piece];
        response = spectrum_of(piece);
        const auto all_noise = static_cast<float>(noise + piece.noise + 1e-4 * piece.power());
        found.gains.push_back(std::sqrt(invert(response, all_noise, 1)));
        return response.data();
    };
    found.symbols = filter(response_at, true, 0, d_symbols, timing);
    for (std::size_t at = 0; at < d_symbols; ++at) {
        const float gain = found.gains[at / moving_channel::piece];
        found.symbols[at] *= gain + 1 / gain;
    }
    return found;
}

} // namespace gr::harq::phy
