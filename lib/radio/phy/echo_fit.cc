// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo_fit.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>

namespace gr::harq::phy {
namespace {

using complex = std::complex<double>;

constexpr int reach = path_reach;
constexpr int pulse_span = 2 * pulse_reach;
constexpr int lead = filtered_opening::lead;

// Noise alone adds a path to one fit in fifty.
constexpr double significance = 7.5;

complex correlate(const sample* heard, const sample* known, std::size_t count)
{
    sample sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, heard, known, count);
    return sum;
}

complex correlate(const filtered_opening& heard, const std::vector<sample>& known, int delay)
{
    const int from_lead = delay + 2 * lead;
    const auto& phase = from_lead % 2 == 0 ? heard.on : heard.between;
    return correlate(&phase[from_lead / 2], known.data(), known.size());
}

path_values self_products(const std::vector<sample>& known)
{
    path_values products{};
    for (int shift = 0; shift < (path_count + pulse_span) / 2; ++shift) {
        const complex sum = correlate(&known[shift], known.data(), known.size() - shift);
        for (int lag = 0; lag < path_count; ++lag) {
            products[lag] += sum * pulse_response(lag - 2 * shift);
            products[lag] += shift > 0 ? std::conj(sum) * pulse_response(lag + 2 * shift) : 0;
        }
    }
    return products;
}

// On the symbols that no unknown one reaches.
double
noise_left(const filtered_opening& heard, const std::vector<sample>& known, const path_gains& paths)
{
    const int count = static_cast<int>(known.size()) - lead;
    std::vector<sample> rest(&heard.on[lead], &heard.on[lead + count]);
    for (int shift = -lead; shift <= lead; ++shift) {
        sample tap;
        for (int path = 0; path < path_count; ++path) {
            tap += paths[path] * static_cast<float>(pulse_response(2 * shift - (path - reach)));
        }
        if (power_of(tap) > 1e-5F * power_of(paths[reach])) {
            for (int i = std::max(shift, 0); i < count; ++i) {
                rest[i] -= times(tap, known[i - shift]);
            }
        }
    }
    int heeded = 0;
    for (int i = 0; i < count; ++i) {
        heeded += known[i] != sample() ? 1 : 0;
        rest[i] *= known[i] != sample() ? 1 : 0;
    }
    return correlate(rest.data(), rest.data(), rest.size()).real() / std::max(heeded, 1);
}

} // namespace

double timing_error(const filtered_opening& heard, const std::vector<sample>& known)
{
    // Of the ratio below, for each sample of error.
    constexpr double slope = 1.34;
    const complex middle = correlate(heard, known, 0);
    const complex tilt = correlate(heard, known, 1) - correlate(heard, known, -1);
    const double ratio = (tilt * std::conj(middle)).real() / (std::norm(middle) + 1e-30);
    return std::clamp(ratio / slope, -0.7, 0.7);
}

echo_profile
fit_echoes(const filtered_opening& heard, const std::vector<sample>& known, double peak)
{
    // The unknown symbols that follow disturb a late path's estimate.
    const double spill = correlate(&heard.on[lead], &heard.on[lead], known.size()).real() /
                         static_cast<double>(known.size() * known.size() * samples_per_symbol);
    path_values unexplained;
    for (int path = 0; path < path_count; ++path) {
        unexplained[path] = correlate(heard, known, path - reach);
    }
    path_basis basis(self_products(known));
    std::vector<complex> components;
    const auto take = [&](int path) {
        basis.take(path);
        components.push_back(basis.explain(components.size(), unexplained));
    };
    take(reach);
    echo_profile found;
    for (bool grown = true; grown;) {
        found.paths = basis.paths(components);
        found.noise = noise_left(heard, known, found.paths);
        const double densest = found.noise + peak * found.power();
        for (grown = false;; grown = true) {
            int best = 0;
            double most = 0;
            for (int path = 0; path < path_count; ++path) {
                const double doubt = densest + spill * std::max(path - reach, 0) + 1e-5;
                const double score = std::norm(unexplained[path]) * basis.worth(path) / doubt;
                if (score > most) {
                    most = score;
                    best = path;
                }
            }
            if (most < significance) {
                break;
            }
            take(best);
        }
    }
    return found;
}

} // namespace gr::harq::phy
