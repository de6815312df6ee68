// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_tracker.h"

#include "estimates.h"

#include <cmath>

namespace gr::harq::phy {
namespace {

// Es/N0 below which the pilots alone are too few to hold the phase.
constexpr double weak = 2;

// tanh to within 0.024: the expected symbol, given half its log-likelihood ratio.
float soft_decision(float x)
{
    x = std::clamp(x, -3.0F, 3.0F);
    return x * (27 + x * x) / (27 + 9 * x * x);
}

} // namespace

std::vector<gain_reading> read_known(const heard_burst& burst)
{
    std::vector<gain_reading> readings(burst.symbols.size() / segment_symbols);
    for (std::size_t first = 0; first < burst.symbols.size(); first += segment_symbols) {
        // Data fill a segment from its pilot on.
        const std::size_t end =
            first + (burst.known[first + segment_data] == sample() ? 1 : segment_symbols);
        gain_reading& reading = readings[first / segment_symbols];
        for (std::size_t at = first; at < end; ++at) {
            const float trust = burst.is_blanked(at) ? 1e-6F : 1;
            const float power = trust * power_of(burst.known[at]);
            reading.value += trust * times(burst.symbols[at], std::conj(burst.known[at]));
            reading.weight += power;
            reading.offset += power * static_cast<double>(at - first) / segment_symbols;
        }
    }
    // A weak signal's pilots are easily outvoted, so a segment of unusual power counts for less.
    const auto powers = segment_powers(burst);
    const double usual = median(powers);
    const bool wary = usual < 4 * weak * noise_between_known(burst);
    for (std::size_t index = 0; index < readings.size(); ++index) {
        gain_reading& reading = readings[index];
        reading.value /= reading.weight;
        reading.offset /= reading.weight;
        if (wary && powers[index] > 2.5 * usual) {
            reading.weight *= std::pow(1.5 * usual / powers[index], 2);
        }
    }
    return readings;
}

std::vector<double> segment_powers(const heard_burst& burst)
{
    std::vector<double> powers(burst.symbols.size() / segment_symbols);
    for (std::size_t index = 0; index < powers.size(); ++index) {
        std::array<float, 4> sums{};
        for (std::size_t first = 0; first < segment_symbols; first += sums.size()) {
            for (std::size_t i = 0; i < sums.size(); ++i) {
                sums[i] += power_of(burst.symbols[index * segment_symbols + first + i]);
            }
        }
        powers[index] = (sums[0] + sums[1] + sums[2] + sums[3]) / segment_symbols;
    }
    return powers;
}

double noise_between_known(const heard_burst& burst)
{
    std::vector<std::pair<double, double>> segments; // the mean, and how many it is of
    for (std::size_t first = 0; first < burst.symbols.size(); first += segment_symbols) {
        const sample* heard = &burst.symbols[first];
        const sample* known = &burst.known[first];
        double sum = 0, count = 0;
        for (std::size_t i = segment_symbols - 1; i > 0 && known[i - 1] != sample(); --i, ++count) {
            sum += power_of(times(heard[i], known[i - 1]) - times(heard[i - 1], known[i])) /
                   (power_of(known[i]) + power_of(known[i - 1]));
        }
        if (count >= 8) {
            segments.emplace_back(sum / count, count);
        }
    }
    std::sort(segments.begin(), segments.end());
    double sum = 0, total = 0;
    for (const auto& [mean, count] : segments) {
        if (mean <= 2.5 * segments[segments.size() / 2].first) { // or it is interference
            sum += mean * count;
            total += count;
        }
    }
    return std::max(sum / total, 1e-12);
}

double noise_between_pilots(const heard_burst& burst)
{
    constexpr std::size_t fewest = 16;
    const std::size_t count = burst.unread.segments();
    if (count < fewest) {
        return 0;
    }
    std::vector<float> misses;
    for (std::size_t middle = 1; middle + 1 < count; ++middle) {
        sample miss;
        float variance = 0;
        for (std::size_t i = middle - 1; i <= middle + 1; ++i) {
            const std::size_t at = (burst.unread.first_segment + i) * segment_symbols;
            const float share = i == middle ? 1 : -0.5F, weight = share / power_of(burst.known[at]);
            miss += times(burst.symbols[at], std::conj(burst.known[at])) * weight;
            variance += share * weight;
        }
        misses.push_back(power_of(miss) / variance);
    }
    return median(misses) / std::log(2);
}

double remove_carrier(heard_burst& burst, forward_transform& fft)
{
    const auto readings = read_known(burst);
    const std::size_t size = fft.size(), pooled = 1 + readings.size() * 4 / size;
    std::vector<sample> sums(readings.size() / pooled + 1), squares(sums.size());
    const double power = median(segment_powers(burst));
    const double noise = noise_between_known(burst);
    const double snr = std::max(power / noise - 1, 0.1);
    for (std::size_t index = 0; index < readings.size(); ++index) {
        sums[index / pooled] += sample(readings[index].value * readings[index].weight);
    }

    // The log-likelihood of each offset, but for a factor. Squared, weak BPSK adds a line of its
    // own.
    const auto reach = static_cast<int>(size / 5);
    std::vector<float> scores(2 * reach + 1);
    const auto add = [&](const std::vector<sample>& values, int harmonic, double weight) {
        const sample* bins = fft.run(values);
        for (int i = -reach; i <= reach; ++i) {
            const sample bin = bins[i < 0 ? static_cast<int>(size) + i * harmonic : i * harmonic];
            scores[i + reach] += static_cast<float>(weight) * std::sqrt(power_of(bin));
        }
    };
    add(sums, 1, 1);
    if (burst.unread.bits_per_symbol == 1 && snr < weak) {
        const burst_part& part = burst.unread;
        for (std::size_t done = 0; done < part.bits; done += segment_data) {
            const sample* data = &burst.symbols[part.position(done)];
            sample sum;
            std::for_each_n(data, std::min(segment_data, part.bits - done), [&](sample x) {
                sum += power_of(x) < 10 * power ? times(x, x) : sample();
            });
            squares[part.position(done) / segment_symbols / pooled] += sum;
        }
        add(squares, 2, std::sqrt(snr / noise) / (2 + 4 * snr));
    }
    const auto best = std::max_element(scores.begin() + 1, scores.end() - 1);
    const double bin =
        static_cast<double>(best - scores.begin() - reach) + peak_offset(best[-1], *best, best[1]);
    const double rate = 2 * pi * bin / static_cast<double>(size * pooled * segment_symbols);

    std::vector<sample> ramp(burst.symbols.size());
    phase_ramp(1, -rate, ramp.size(), ramp.data());
    std::transform(ramp.begin(),
                   ramp.end(),
                   burst.symbols.begin(),
                   burst.symbols.begin(),
                   [](sample a, sample b) { return times(a, b); });
    return rate;
}

void gain_tracker::track(const heard_burst& burst, const std::vector<double>& noise)
{
    auto readings = read_known(burst);
    for (std::size_t index = 0; index < readings.size(); ++index) {
        readings[index].weight /= noise[index];
    }
    const drift_model model = likeliest_drift(readings);
    d_gains = smooth(readings, model);
    if (burst.unread.bits > 0 && burst.unread.bits_per_symbol == 1 &&
        mean_power() < weak * *std::min_element(noise.begin(), noise.end())) {
        refine_phase(burst, noise, std::move(readings), model);
    }
}

// One Newton step on BPSK's likelihood. It says nothing of the gain's size, so half the error
// stays.
void gain_tracker::refine_phase(const heard_burst& burst,
                                const std::vector<double>& noise,
                                std::vector<gain_reading> readings,
                                drift_model model)
{
    const burst_part& part = burst.unread;
    for (std::size_t done = 0; done < part.bits / segment_data; ++done) {
        const std::size_t index = part.first_segment + done;
        if (readings[index].weight * noise[index] < 0.5) {
            continue; // under interference
        }
        const segment along = gains(index);
        const auto weight = static_cast<float>(2 / (noise[index] + variance(index)));
        double score = 0, certainty = 0;
        for (std::size_t i = 0; i < segment_symbols; ++i) {
            const sample seen =
                times(burst.symbols[index * segment_symbols + i], std::conj(along[i]));
            const float guess = i == 0 ? 1 : soft_decision(weight * seen.real());
            score += guess * seen.imag();
            certainty += guess * guess;
        }
        const std::complex<double> middle = along[segment_symbols / 2];
        const double turn = score / (certainty * std::norm(middle) + 1e-30);
        readings[index] = { middle * std::complex<double>(1, turn), certainty / noise[index], 0.5 };
    }
    const auto refined = smooth(readings, model);
    for (std::size_t i = 0; i < refined.size(); ++i) {
        d_gains[i] = { refined[i].value, (d_gains[i].variance + refined[i].variance) / 2 };
    }
}

gain_tracker::segment gain_tracker::gains(std::size_t index) const
{
    const sample start(d_gains[index].value);
    const sample slope = (sample(d_gains[index + 1].value) - start) / float{ segment_symbols };
    segment along;
    for (int i = 0; i < int{ segment_symbols }; ++i) {
        along[i] = start + slope * static_cast<float>(i);
    }
    return along;
}

double gain_tracker::mean_power() const
{
    double sum = 1e-30;
    for (const gain_estimate& gain : d_gains) {
        sum += std::norm(gain.value);
    }
    return sum / static_cast<double>(d_gains.size());
}

} // namespace gr::harq::phy
