// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo_fit.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>

namespace gr::harq::phy {
namespace {

using complex = std::complex<double>;

constexpr int reach = echo_profile::reach;
constexpr int path_count = 2 * reach + 1;
constexpr int pulse_span = 2 * pulse_reach;
constexpr int lead = filtered_opening::lead;

// Noise alone adds a path to one fit in fifty.
constexpr double significance = 7.5;

// The pulse after the matched filter.
double response(int offset)
{
    static const auto values = [] {
        std::array<double, pulse_span + 1> made{};
        for (int lag = 0; lag <= pulse_span; ++lag) {
            for (int i = lag - pulse_span / 2; i <= pulse_span / 2; ++i) {
                made[lag] += pulse(i) * pulse(i - lag);
            }
        }
        return made;
    }();
    return std::abs(offset) <= pulse_span ? values[std::abs(offset)] : 0;
}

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

// The inner products of the known waveform with itself, 0 to path_count − 1 samples later.
std::array<complex, path_count> self_products(const std::vector<sample>& known)
{
    std::array<complex, path_count> products{};
    for (int shift = 0; shift < (path_count + pulse_span) / 2; ++shift) {
        const complex sum = correlate(&known[shift], known.data(), known.size() - shift);
        for (int lag = 0; lag < path_count; ++lag) {
            products[lag] += sum * response(lag - 2 * shift);
            products[lag] += shift > 0 ? std::conj(sum) * response(lag + 2 * shift) : 0;
        }
    }
    return products;
}

// Least squares that takes in one path at a time: a Cholesky factorisation with pivoting.
class growing_fit
{
public:
    growing_fit(const filtered_opening& heard, const std::vector<sample>& known)
        : d_products(self_products(known))
    {
        for (int path = 0; path < path_count; ++path) {
            d_unexplained[path] = correlate(heard, known, path - reach);
        }
        d_novelty.fill(d_products[0].real());
    }

    //! The energy that the path would explain. Nothing, if the others can stand in for it.
    double worth(int path) const
    {
        const bool novel = d_novelty[path] > 0.01 * d_products[0].real();
        return novel ? std::norm(d_unexplained[path]) / d_novelty[path] : 0;
    }

    void take(int path)
    {
        const double size = std::sqrt(std::max(d_novelty[path], 1e-30));
        step next{ path, d_unexplained[path] / size, {} };
        for (int other = 0; other < path_count; ++other) {
            complex product =
                other >= path ? d_products[other - path] : std::conj(d_products[path - other]);
            for (const step& earlier : d_steps) {
                product -= earlier.column[other] * std::conj(earlier.column[path]);
            }
            next.column[other] = product / size;
            d_unexplained[other] -= next.column[other] * next.weight;
            d_novelty[other] -= std::norm(next.column[other]);
        }
        next.column[path] = size;
        d_steps.push_back(next);
    }

    std::array<sample, path_count> paths() const
    {
        std::array<sample, path_count> gains{};
        for (auto at = d_steps.rbegin(); at != d_steps.rend(); ++at) {
            complex rest = at->weight;
            for (auto later = d_steps.rbegin(); later != at; ++later) {
                rest -= std::conj(at->column[later->path]) * complex(gains[later->path]);
            }
            gains[at->path] = sample(rest / at->column[at->path].real());
        }
        return gains;
    }

private:
    struct step {
        int path;
        complex weight;
        std::array<complex, path_count> column;
    };

    std::array<complex, path_count> d_products, d_unexplained;
    std::array<double, path_count> d_novelty{};
    std::vector<step> d_steps;
};

// On the symbols that no unknown one reaches.
double noise_left(const filtered_opening& heard,
                  const std::vector<sample>& known,
                  const std::array<sample, path_count>& paths)
{
    const int count = static_cast<int>(known.size()) - lead;
    std::vector<sample> rest(&heard.on[lead], &heard.on[lead + count]);
    for (int shift = -lead; shift <= lead; ++shift) {
        sample tap;
        for (int path = 0; path < path_count; ++path) {
            tap += paths[path] * static_cast<float>(response(2 * shift - (path - reach)));
        }
        if (power_of(tap) > 1e-5F * power_of(paths[reach])) {
            for (int i = std::max(shift, 0); i < count; ++i) {
                rest[i] -= times(tap, known[i - shift]);
            }
        }
    }
    return correlate(rest.data(), rest.data(), rest.size()).real() / count;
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

echo_profile fit_echoes(const filtered_opening& heard, const std::vector<sample>& known)
{
    // The unknown symbols that follow disturb a late path's estimate.
    const double spill = correlate(&heard.on[lead], &heard.on[lead], known.size()).real() /
                         static_cast<double>(known.size() * known.size() * samples_per_symbol);
    growing_fit fit(heard, known);
    fit.take(reach);
    echo_profile found;
    for (bool grown = true; grown;) {
        found.paths = fit.paths();
        found.noise = noise_left(heard, known, found.paths);
        for (grown = false;; grown = true) {
            int best = 0;
            double most = 0;
            for (int path = 0; path < path_count; ++path) {
                const double doubt = found.noise + spill * std::max(path - reach, 0) + 1e-5;
                if (const double score = fit.worth(path) / doubt; score > most) {
                    most = score;
                    best = path;
                }
            }
            if (most < significance) {
                break;
            }
            fit.take(best);
        }
    }
    return found;
}

} // namespace gr::harq::phy
