// SPDX-License-Identifier: GPL-3.0-or-later
#include "path_basis.h"

#include <algorithm>
#include <cmath>

namespace gr::harq::phy {

using complex = std::complex<double>;

double pulse_response(int offset)
{
    constexpr int span = 2 * pulse_reach;
    static const auto values = [] {
        std::array<double, span + 1> made{};
        for (int lag = 0; lag <= span; ++lag) {
            for (int i = lag - span / 2; i <= span / 2; ++i) {
                made[lag] += pulse(i) * pulse(i - lag);
            }
        }
        return made;
    }();
    return std::abs(offset) <= span ? values[std::abs(offset)] : 0;
}

path_basis::path_basis(const path_values& products) : d_products(products)
{
    d_novelty.fill(d_products[0].real());
}

double path_basis::worth(int path) const
{
    return d_novelty[path] > 0.01 * d_products[0].real() ? 1 / d_novelty[path] : 0;
}

void path_basis::take(int path)
{
    const double size = std::sqrt(std::max(d_novelty[path], 1e-30));
    step next{ path, {} };
    for (int other = 0; other < path_count; ++other) {
        complex product =
            other >= path ? d_products[other - path] : std::conj(d_products[path - other]);
        for (const step& earlier : d_steps) {
            product -= earlier.column[other] * std::conj(earlier.column[path]);
        }
        next.column[other] = product / size;
        d_novelty[other] -= std::norm(next.column[other]);
    }
    next.column[path] = size;
    d_steps.push_back(next);
}

complex path_basis::explain(std::size_t component, path_values& unexplained) const
{
    const auto& [path, column] = d_steps[component];
    const complex weight = unexplained[path] / column[path].real();
    for (int other = 0; other < path_count; ++other) {
        unexplained[other] -= column[other] * weight;
    }
    return weight;
}

path_gains path_basis::paths(const std::vector<complex>& components) const
{
    path_gains gains{};
    for (auto at = d_steps.size(); at-- > 0;) {
        const auto& [path, column] = d_steps[at];
        complex rest = components[at];
        for (auto later = at + 1; later < d_steps.size(); ++later) {
            rest -= std::conj(column[d_steps[later].path]) * complex(gains[d_steps[later].path]);
        }
        gains[path] = sample(rest / column[path].real());
    }
    return gains;
}

} // namespace gr::harq::phy
