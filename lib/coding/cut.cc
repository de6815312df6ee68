// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/cut.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::harq {

std::vector<std::uint16_t> start_states(const code& mother)
{
    std::vector<std::uint16_t> states{ 0 };
    const int overlap = std::max(mother.memory() - mother.k(), 0);
    for (int state = 1; mother.tail_biting() && state < mother.states(); ++state) {
        if (state >> (mother.memory() - overlap) == (state & ((1 << overlap) - 1))) {
            states.push_back(state);
        }
    }
    return states;
}

int choose_cut(const code& mother, const double* llr, std::vector<double>& strength)
{
    constexpr double strong = 6;
    const int k = mother.k();
    const int n = mother.outputs();
    strength.resize(k);
    for (int t = 0; t < k; ++t, llr += n) {
        strength[t] = std::accumulate(llr, llr + n, 0.0, [](double sum, double value) {
            return sum + std::min(+strong, std::abs(value));
        });
    }
    return choose_cut(mother, strength);
}

template <typename Number>
int choose_cut(const code& mother, std::vector<Number>& strength)
{
    const int k = mother.k();
    const int width = std::min(mother.memory() + 2, (k + 1) / 2);
    strength.resize(k + width);
    // Two running sums make a triangular window, which peaks width - 1 steps on.
    for (int round = 0; round < 2; ++round) {
        std::copy_n(strength.begin(), width, strength.begin() + k);
        Number sum = std::accumulate(strength.begin(), strength.begin() + width, Number());
        for (int t = 0; t < k; ++t) {
            sum += strength[t + width] - std::exchange(strength[t], sum);
        }
    }
    // Unlike max_element, these two do not wait for a load at each step.
    const auto larger = [](Number a, Number b) { return std::max(a, b); };
    const Number most =
        std::accumulate(strength.begin(), strength.begin() + k, strength[0], larger);
    const auto peak = std::find(strength.begin(), strength.begin() + k, most);
    return static_cast<int>(peak - strength.begin() + width - 1) % k;
}

template int choose_cut(const code&, std::vector<int>&);
template int choose_cut(const code&, std::vector<double>&);

} // namespace gr::harq
