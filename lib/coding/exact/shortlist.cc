// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/exact/shortlist.h"

namespace gr::harq {

shortlist::shortlist(const code& mother)
    : d_steps(mother.steps()), d_outputs(mother.outputs()), d_labels(d_steps), d_path(d_steps),
      d_walking_states(d_steps), d_walking_costs(d_steps), d_walking_merges(d_steps)
{
    d_rivals.reserve(d_steps);
}

void shortlist::clear(double threshold)
{
    d_size = 0;
    d_threshold = threshold;
}

void shortlist::observe(std::uint32_t position, double llr)
{
    if (d_size == 0) {
        return;
    }
    const auto& labels = d_labels[(position / d_outputs + d_steps - d_cut) % d_steps];
    const double against = std::exp(-std::abs(llr));
    const std::array<double, 2> factor{ llr > 0 ? against : 1, llr > 0 ? 1 : against };
    const unsigned output = position % d_outputs;
    for (int word = 0; word < d_size; ++word) {
        d_likelihoods[word] *= factor[(labels[word] >> output) & 1];
    }
}

double shortlist::least_odds() const
{
    double leader = 0;
    double others = 0;
    for (int word = 0; word < d_size; ++word) {
        others += std::min(leader, d_likelihoods[word]);
        leader = std::max(leader, d_likelihoods[word]);
    }
    // Against the leader stand the others; against an unlisted word, the whole list.
    return others > 0 ? std::min(others / leader, others + leader) : 0;
}

void shortlist::find_rivals(const code& mother, survivors paths, const double* llr)
{
    // A path that leaves the best one and meets it again is a codeword, and those that meet it
    // at different steps are different codewords. They are followed back side by side, for as
    // long as they have a hope of mattering.
    const double hopeless = 4 - std::log(d_threshold);
    const unsigned all_states = mother.states() - 1;
    unsigned* const states = d_walking_states.data();
    double* const costs = d_walking_costs.data();
    int* const merges = d_walking_merges.data();
    int walking = 0;
    d_rivals.clear();
    std::array<double, 1 << code::max_generators> cost_of_flips; // NOLINT(*-member-init)
    cost_of_flips[0] = 0;
    for (int t = d_steps - 1; t >= 0; --t) {
        const unsigned best = d_labels[t][0];
        const unsigned best_state = d_path[t] & all_states;
        for (int j = 0; j < d_outputs; ++j) {
            const double cost =
                llr[t * d_outputs + j] * (static_cast<int>((best >> j) & 1) * 2 - 1);
#pragma GCC unroll 1
            for (int flips = 0; flips < 1 << j; ++flips) {
                cost_of_flips[flips | 1 << j] = cost_of_flips[flips] + cost;
            }
        }
        for (int i = 0; i < walking; ++i) {
            const unsigned shift_register = paths.into(states[i], t);
            states[i] = shift_register & all_states;
            costs[i] += cost_of_flips[mother.label(shift_register) ^ best];
        }
        for (int i = walking - 1; i >= 0; --i) {
            if (states[i] == best_state) {
                d_rivals.push_back({ costs[i], merges[i] });
            } else if (t % 4 != 0 || costs[i] < hopeless) {
                continue;
            }
            --walking;
            states[i] = states[walking];
            costs[i] = costs[walking];
            merges[i] = merges[walking];
        }
        if (t >= mother.memory()) {
            states[walking] = best_state ^ 1U;
            costs[walking] = cost_of_flips[mother.label(1)];
            merges[walking++] = t;
        }
    }
}

void shortlist::collect(const code& mother,
                        survivors paths,
                        int start_state,
                        const double* llr,
                        int cut,
                        double ceiling)
{
    const unsigned all_states = mother.states() - 1;
    unsigned state = start_state;
    for (int t = d_steps - 1; t >= 0; --t) {
        d_path[t] = paths.into(state, t);
        state = d_path[t] & all_states;
        d_labels[t].fill(mother.label(d_path[t]));
    }

    find_rivals(mother, paths, llr);

    d_cut = cut;
    d_size = std::min(static_cast<int>(d_rivals.size()) + 1, capacity / 4);
    std::nth_element(d_rivals.begin(),
                     d_rivals.begin() + d_size - 1,
                     d_rivals.end(),
                     [](const rival& a, const rival& b) { return a.cost < b.cost; });
    d_likelihoods[0] = 1 / ceiling;
    for (int word = 1; word < d_size; ++word) {
        const rival& path = d_rivals[word - 1];
        d_likelihoods[word] = std::exp(-path.cost) / ceiling;
        unsigned shift_register = d_path[path.merge_step] ^ 1U;
        for (int t = path.merge_step;; --t) {
            d_labels[t][word] = mother.label(shift_register);
            if (((shift_register ^ d_path[t]) & all_states) == 0) {
                break;
            }
            shift_register = paths.into(shift_register & all_states, t - 1);
        }
    }
}

void shortlist::add(const code& mother, survivors paths, int start_state, double relative)
{
    unsigned shift_register = start_state;
    for (int t = d_steps - 1; t >= 0; --t) {
        shift_register = paths.into(shift_register & (mother.states() - 1), t);
        d_labels[t][d_size] = mother.label(shift_register);
    }
    d_likelihoods[d_size++] = d_likelihoods[0] * relative;
}

} // namespace gr::harq
