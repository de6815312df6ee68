// SPDX-License-Identifier: GPL-3.0-or-later
#include "path_tracker.h"

#include "drift_filter.h"
#include "estimates.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::harq::phy {
namespace {

using complex = std::complex<double>;

constexpr std::size_t most_components = 12;
// To be chosen, a path is taken to be fixed over so many segments.
constexpr std::size_t window = 12;

struct correlations {
    path_values sums{};
    double energy = 0;
    //! Of the middle of that energy, in segments.
    double offset = 0;
};

std::vector<correlations> correlate(const filtered_opening& heard, const symbol_beliefs& beliefs)
{
    constexpr std::size_t skipped = 2 * filtered_opening::lead - path_reach;
    std::vector<sample> samples(2 * heard.on.size());
    for (std::size_t i = 0; i < heard.on.size(); ++i) {
        samples[2 * i] = heard.on[i];
        samples[2 * i + 1] = heard.between[i];
    }
    std::vector<correlations> found(beliefs.means.size() / segment_symbols);
    for (std::size_t index = 0; index < found.size(); ++index) {
        correlations& segment = found[index];
        path_gains sums{};
        for (std::size_t i = 0, at = index * segment_symbols; i < segment_symbols; ++i, ++at) {
            if (const float energy = beliefs.energies[at]; energy > 0) {
                const sample weight = std::conj(beliefs.means[at]);
                for (std::size_t path = 0; path < sums.size(); ++path) {
                    sums[path] += times(samples[2 * at + skipped + path], weight);
                }
                segment.energy += energy;
                segment.offset += energy * static_cast<double>(i) / segment_symbols;
            }
        }
        std::copy(sums.begin(), sums.end(), segment.sums.begin());
        segment.offset /= segment.energy;
    }
    return found;
}

// Each sum has the signal's whole power for its noise, since the other paths bring other symbols.
path_basis choose_paths(const std::vector<correlations>& segments, double power, double& focus)
{
    std::vector<path_values> windows;
    for (std::size_t first = 0; first < segments.size(); first += window) {
        correlations total;
        for (std::size_t index = first; index < std::min(first + window, segments.size());
             ++index) {
            total.energy += segments[index].energy;
            for (int path = 0; path < path_count; ++path) {
                total.sums[path] += segments[index].sums[path];
            }
        }
        for (complex& sum : total.sums) {
            sum /= std::sqrt(total.energy * power);
        }
        windows.push_back(total.sums);
    }

    path_values products;
    for (int lag = 0; lag < path_count; ++lag) {
        products[lag] = pulse_response(lag);
    }
    path_basis basis(products);
    const auto count = static_cast<double>(windows.size());
    while (basis.size() < most_components) {
        std::array<double, path_count> scores{};
        for (const path_values& sums : windows) {
            for (int path = 0; path < path_count; ++path) {
                scores[path] += std::norm(sums[path]) * basis.worth(path);
            }
        }
        const auto* best = std::max_element(scores.cbegin(), scores.cend());
        if (basis.size() > 0 && *best < count + 3.5 * std::sqrt(count) + 3) {
            break;
        }
        focus += basis.size() < 2 ? *best : 0;
        basis.take(static_cast<int>(best - scores.cbegin()));
        for (path_values& sums : windows) {
            basis.explain(basis.size() - 1, sums);
        }
    }
    return basis;
}

// Their weights are energies. Their noise shows in how far each lies off its neighbours' line.
std::vector<gain_estimate> smoothed(std::vector<gain_reading> readings, double& leverage)
{
    double sum = 1e-9;
    for (std::size_t i = 1; i + 1 < readings.size(); ++i) {
        const gain_reading &before = readings[i - 1], &here = readings[i], &after = readings[i + 1];
        sum += std::norm(here.value - (before.value + after.value) / 2.0) /
               (1 / here.weight + (1 / before.weight + 1 / after.weight) / 4);
    }
    const double noise = sum / static_cast<double>(readings.size() - 2);
    for (gain_reading& reading : readings) {
        reading.weight /= noise;
    }
    std::vector<gain_estimate> track = smooth(readings, likeliest_drift(readings));
    for (std::size_t i = 0; i < readings.size(); ++i) {
        leverage += std::min(track[i].variance * readings[i].weight, 1.0) /
                    static_cast<double>(readings.size());
    }
    return track;
}

bool has_jump(const std::vector<std::vector<gain_estimate>>& tracks, double power)
{
    constexpr std::size_t span = 4;
    std::vector<double> changes(tracks.front().size() - span);
    for (const auto& track : tracks) {
        for (std::size_t i = 0; i < changes.size(); ++i) {
            changes[i] += std::norm(track[i + span].value - track[i].value);
        }
    }
    return *std::max_element(changes.begin(), changes.end()) >
           std::max(20 * median(changes), 0.03 * power);
}

std::pair<float, float> soft_level(float seen, float noise, int levels, float unit)
{
    const float place = std::clamp(seen / (2 * unit) + 0.5F * static_cast<float>(levels - 1),
                                   0.0F,
                                   static_cast<float>(levels - 1));
    const auto level = [&](int index) { return static_cast<float>(2 * index + 1 - levels) * unit; };
    const float nearest = seen - level(static_cast<int>(std::lround(place)));
    float total = 0, mean = 0, energy = 0;
    for (int index = 0; index < levels; ++index) {
        const float value = level(index);
        const float excess = ((seen - value) * (seen - value) - nearest * nearest) / noise;
        const float weight = excess < 12 ? std::exp(-std::max(excess, 0.0F)) : 0;
        total += weight;
        mean += weight * value;
        energy += weight * value * value;
    }
    return total > 0 ? std::pair(mean / total, energy / total) : std::pair(0.0F, unit * unit);
}

} // namespace

moving_channel track_paths(const filtered_opening& heard, const symbol_beliefs& beliefs)
{
    std::vector<correlations> segments = correlate(heard, beliefs);
    const double power =
        std::accumulate(heard.on.begin(),
                        heard.on.end(),
                        1e-30,
                        [](double sum, sample value) { return sum + power_of(value); }) /
        static_cast<double>(heard.on.size());
    moving_channel found;
    const path_basis basis = choose_paths(segments, power, found.focus);

    std::vector<std::vector<gain_estimate>> tracks;
    for (std::size_t component = 0; component < basis.size(); ++component) {
        std::vector<gain_reading> readings;
        readings.reserve(segments.size());
        for (auto& [sums, energy, offset] : segments) {
            readings.push_back({ basis.explain(component, sums) / energy, energy, offset });
        }
        tracks.push_back(smoothed(std::move(readings), found.leverage));
    }

    constexpr std::size_t step = moving_channel::piece / segment_symbols;
    std::vector<complex> components(basis.size());
    for (std::size_t middle = step / 2; middle < segments.size() + step / 2; middle += step) {
        echo_profile& piece = found.pieces.emplace_back();
        for (std::size_t component = 0; component < basis.size(); ++component) {
            components[component] = tracks[component][middle].value;
            piece.noise += tracks[component][middle].variance;
        }
        piece.paths = basis.paths(components);
    }
    found.jumps = has_jump(tracks, power);
    return found;
}

std::pair<sample, float> soft_symbol(sample seen, float noise, unsigned bits_per_symbol)
{
    const int levels = 1 << bits_per_symbol / 2;
    const float unit = std::sqrt(1.5F / static_cast<float>(levels * levels - 1));
    const auto real = soft_level(seen.real(), noise, levels, unit);
    const auto imaginary = soft_level(seen.imag(), noise, levels, unit);
    return { { real.first, imaginary.first }, real.second + imaginary.second };
}

} // namespace gr::harq::phy
