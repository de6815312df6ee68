// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/list/double_metrics.h"
#include "coding/bits.h"
#include "coding/cut.h"

namespace gr::harq {

double_metrics::double_metrics(const harq::code& mother)
    : d_code(mother), d_tables(mother.steps() << mother.outputs())
{
    for (int shift_register = 0; shift_register < 2 * mother.states(); ++shift_register) {
        d_forward_labels.push_back(mother.label(shift_register));
        d_backward_labels.push_back(mother.label(reversed(shift_register, mother.memory() + 1)));
    }
}

void double_metrics::load(const double* llr)
{
    const int n = d_code.outputs();
    d_cut = d_code.tail_biting() ? choose_cut(d_code, llr, d_strength) : 0;
    double* entry = d_tables.data();
    for (int step = 0; step < d_code.steps(); ++step) {
        const double* values = llr + (step + d_cut) % d_code.steps() * n;
        for (int label = 0; label < 1 << n; ++label, ++entry) {
            *entry = 0;
            for (int j = 0; j < n; ++j) {
                *entry += std::max(((label >> j) & 1) != 0 ? -values[j] : values[j], 0.0);
            }
        }
    }
}

void double_metrics::sweep(direction way, int first, int count, pass_type& kept) const
{
    const bool forward = way == direction::forward;
    const std::uint8_t* labels = (forward ? d_forward_labels : d_backward_labels).data();
    const int states = d_code.states();
    std::uint8_t* decisions = kept.decisions();
    for (int t = 0; t < count; ++t) {
        const double* table = &d_tables[(forward ? first + t : first - t) << d_code.outputs()];
        const double* from = kept.costs(t);
        double* to = kept.costs(t + 1);
        for (int byte = 0; byte < bytes_for(states); ++byte) {
            unsigned dropped = 0;
            for (int state = std::min(8 * byte + 8, states) - 1; state >= 8 * byte; --state) {
                const int before = 2 * state & (states - 1);
                const double zero = from[before] + table[labels[2 * state]];
                const double one = from[before + 1] + table[labels[2 * state + 1]];
                to[state] = std::min(zero, one);
                dropped = 2 * dropped + (one < zero ? 1 : 0);
            }
            *decisions++ = static_cast<std::uint8_t>(dropped);
        }
    }
}

} // namespace gr::harq
