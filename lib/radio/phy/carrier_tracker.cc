// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier_tracker.h"

#include "estimates.h"

#include <cmath>

namespace gr::harq::phy {
namespace {

// In segments, and in radians a segment.
constexpr std::size_t window = 16, hop = 4;
constexpr double spacing = 2 * pi / (4 * window);
constexpr int first_reach = 16, reach = 3;

// Against a peak's own error of unit variance, from one window to the next.
constexpr drift_model steadiness{ 0, 1e-3, 1e4 };
constexpr double peak_error = 0.02;

double peak_near(const gain_reading* readings, std::size_t count, double expected, int side)
{
    std::vector<double> scores;
    for (int i = -side - 1; i <= side + 1; ++i) {
        const auto step = std::polar(1.0, -(expected + i * spacing));
        std::complex<double> sum;
        for (auto at = count; at-- > 0;) {
            // A segment of known symbols must not drown the pilots around it.
            sum = sum * step + readings[at].value * std::min(readings[at].weight, 2.0);
        }
        scores.push_back(std::abs(sum));
    }
    const auto best = std::max_element(scores.begin() + 1, scores.end() - 1);
    return expected + spacing * (static_cast<double>(best - scores.begin() - side - 1) +
                                 peak_offset(best[-1], *best, best[1]));
}

} // namespace

std::vector<double> track_carrier(const heard_burst& burst)
{
    const std::vector<gain_reading> readings = read_known(burst);
    const std::size_t width = std::min(window, readings.size());
    std::vector<gain_reading> peaks;
    double expected = 0, slope = 0;
    for (std::size_t first = 0; first + width <= readings.size(); first += hop) {
        const bool begins = peaks.empty();
        const double peak =
            peak_near(&readings[first], width, expected, begins ? first_reach : reach);
        peaks.push_back({ peak / peak_error, 1, 0 });
        slope += begins ? 0 : 0.06 * (peak - expected);
        expected += (begins ? 1 : 0.5) * (peak - expected) + slope;
    }
    const std::vector<gain_estimate> rates = smooth(peaks, steadiness);

    std::vector<double> phases{ 0 };
    for (std::size_t index = 0; index < readings.size(); ++index) {
        const double place =
            (static_cast<double>(index + 1) - static_cast<double>(width) / 2) / hop;
        const auto last = static_cast<double>(rates.size() - 2);
        const double before = std::clamp(std::floor(place), 0.0, last);
        const gain_estimate* line = &rates[static_cast<std::size_t>(before)];
        const auto rate = line[0].value + (line[1].value - line[0].value) * (place - before);
        phases.push_back(phases.back() + peak_error * rate.real());
    }
    return phases;
}

} // namespace gr::harq::phy
