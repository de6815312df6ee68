// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrogram.h"

#include "estimates.h"

#include <volk/volk.h>

#include <numeric>

namespace gr::harq::phy {
namespace {

constexpr std::size_t bands = spectrogram::bands, hop = bands / 2;
static_assert(hop == segment_symbols * samples_per_symbol);

// Standard deviations above its expected power at which a band has interference, and to which its
// neighbours then count as the skirts of that.
constexpr float proof = 7, skirt = 1;
// Hann's window passes so much of the power.
constexpr float window_power = 0.375F * bands;
// Neighbouring measurements of the noise within this ratio are of the same noise.
constexpr float alike = 2;
constexpr std::size_t first_empty = 3 * bands / 8, empty_bands = bands / 4;
// Of a burst with so many segments, one in so many shows whether the rest are worth measuring.
constexpr std::size_t long_burst = 64, glance = 5;

} // namespace

spectrogram::spectrogram() : d_transform(bands)
{
    for (std::size_t i = 0; i < bands; ++i) {
        d_window[i] = static_cast<float>(0.5 - 0.5 * std::cos(2 * pi * (i + 0.5) / bands));
    }
}

std::optional<spectrogram::profile> spectrogram::measure(const sample* samples,
                                                         std::size_t segments,
                                                         double frequency,
                                                         const profile& expected)
{
    std::array<sample, bands> mixer;
    phase_ramp(1, -frequency, bands, mixer.data());
    volk_32fc_32f_multiply_32fc(mixer.data(), mixer.data(), d_window.data(), bands);
    const auto take_every = [&](std::size_t stride) {
        d_columns.resize(segments / stride);
        for (std::size_t at = 0; at < d_columns.size(); ++at) {
            const sample* first = samples + at * stride * hop - hop / 2;
            volk_32fc_x2_multiply_32fc(d_transform.input(), first, mixer.data(), bands);
            volk_32fc_magnitude_squared_32f(d_columns[at].data(), d_transform.run(), bands);
        }
        return excess(0, segments, expected);
    };
    if (segments >= long_burst && !take_every(glance) && is_steady()) {
        d_columns.clear();
        return std::nullopt;
    }
    return take_every(1);
}

bool spectrogram::is_steady() const
{
    std::vector<float> all, empty;
    for (const profile& column : d_columns) {
        all.push_back(std::reduce(column.begin(), column.end()));
        empty.push_back(std::reduce(&column[first_empty], &column[first_empty + empty_bands]));
    }
    // The whole has more bands, so chance moves it less.
    return is_even(empty) && *std::max_element(all.begin(), all.end()) < 1.9F * median(all);
}

bool is_even(const std::vector<float>& noise)
{
    // White noise reaches this multiple of its median in one segment of 10^5.
    constexpr float most_ratio = 2.5;
    const auto [least, most] = std::minmax_element(noise.begin(), noise.end());
    const float usual = median(noise);
    return *most <= most_ratio * usual && *least * most_ratio * most_ratio >= usual;
}

float spectrogram::level_of(const profile& powers)
{
    std::vector<float> middle(powers.begin(), powers.begin() + bands / 4);
    middle.insert(middle.end(), powers.end() - bands / 4, powers.end());
    return median(std::move(middle)) + 1e-30F;
}

std::optional<spectrogram::profile>
spectrogram::excess(std::size_t first, std::size_t end, const profile& expected) const
{
    if (d_columns.empty()) {
        return std::nullopt;
    }
    profile heard{};
    double sum = 0, squares = 1e-60;
    for (std::size_t at = first; at < std::min(end, d_columns.size()); ++at) {
        const profile& column = d_columns[at];
        std::transform(heard.begin(), heard.end(), column.begin(), heard.begin(), std::plus());
        const double power = std::reduce(column.begin(), column.end());
        sum += power;
        squares += power * power;
    }
    // A few loud columns make the sum as ragged as if there were no others.
    const auto deviation = static_cast<float>(std::sqrt(squares) / (sum + 1e-30));
    const auto stands_out = [&](std::size_t band, float level) {
        return heard[band] > level * std::max(expected[band], 1.0F) * (1 + proof * deviation);
    };
    const float level = level_of(heard);
    std::optional<profile> found;
    for (std::size_t band = 0; band < bands; ++band) {
        if (!stands_out(band, level) || (found && (*found)[band] > 0)) {
            continue;
        }
        found = found.value_or(profile{});
        for (const std::size_t step : { std::size_t{ 1 }, bands - 1 }) {
            for (std::size_t i = 0, at = band; i < bands; ++i, at = (at + step) % bands) {
                if (heard[at] <= level * std::max(expected[at], 0.1F) * (1 + skirt * deviation)) {
                    break;
                }
                (*found)[at] = heard[at] / level - expected[at];
            }
        }
    }
    return found;
}

std::vector<float> spectrogram::noise(const profile& excess) const
{
    constexpr std::size_t first = first_empty, count = empty_bands, reach = 2;
    std::array<float, count> weights;
    std::transform(&excess[first], &excess[first + count], weights.begin(), [](float more) {
        return more > 0 ? 0 : 1;
    });
    const float total = std::reduce(weights.begin(), weights.end());
    std::vector<float> raw(d_columns.size()), smooth(raw.size());
    for (std::size_t at = 0; at < raw.size() && 2 * total > count; ++at) {
        raw[at] =
            std::transform_reduce(weights.begin(), weights.end(), &d_columns[at][first], 0.F) /
            (total * window_power);
    }
    for (std::size_t at = 0; at < raw.size(); ++at) {
        float sum = 0, taken = 0;
        for (std::size_t i = at - std::min(at, reach); i <= at + reach && i < raw.size(); ++i) {
            const bool same = raw[i] <= alike * raw[at] && raw[at] <= alike * raw[i];
            sum += same ? raw[i] : 0;
            taken += same ? 1 : 0;
        }
        smooth[at] = sum / std::max(taken, 1.0F);
    }
    // Noise may begin or end where the window hardly sees it.
    for (std::size_t at = 0; at < raw.size(); ++at) {
        const float beside =
            std::max(smooth[at - (at > 0 ? 1 : 0)], smooth[std::min(at + 1, raw.size() - 1)]);
        raw[at] = std::max(smooth[at], beside / 2);
    }
    return raw;
}

} // namespace gr::harq::phy
