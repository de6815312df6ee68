// SPDX-License-Identifier: GPL-3.0-or-later
// The Viterbi passes that a list needs, in either kind of metric.
#pragma once

#include "coding/direction.h"
#include "coding/list/viterbi_pass.h"

namespace gr::harq {

template <class Metrics>
class list_trellis : public Metrics
{
public:
    using Metrics::code;
    using Metrics::unreachable;
    using typename Metrics::cost;
    using typename Metrics::pass_type;

    struct start {
        cost least;
        unsigned state;
    };

    explicit list_trellis(const harq::code& mother) : Metrics(mother), d_arrivals(mother.states())
    {
        for (int state = 0; state < mother.states(); ++state) {
            d_mirrored.push_back(static_cast<std::uint16_t>(reversed(state, mother.memory())));
        }
    }

    //! The least cost from a start state to every state at every step.
    void pass(unsigned state, pass_type& kept) const
    {
        std::fill_n(kept.costs(0), code().states(), unreachable);
        kept.costs(0)[state] = 0;
        this->sweep(direction::forward, 0, code().steps(), kept);
    }

    /*!
     * The `count` start states with the least costs over `reach` steps on either side of the cut,
     * best first. Half the steps make each cost a lower bound on the words through that state.
     */
    void rank_starts(int reach, int count, pass_type& scratch, std::vector<start>& ranked)
    {
        const int states = code().states();
        const int before = std::min(reach, code().steps() / 2);
        const int after = std::min(reach, code().steps() - before);
        std::fill_n(scratch.costs(0), states, 0);
        this->sweep(direction::forward, code().steps() - before, before, scratch);
        std::copy_n(scratch.costs(before), states, d_arrivals.begin());
        this->sweep(direction::backward, after - 1, after, scratch);
        const auto* departures = scratch.costs(after);

        ranked.clear();
        const auto better = [](const start& a, const start& b) {
            return std::pair(a.least, a.state) < std::pair(b.least, b.state);
        };
        const bool all = count >= states;
        cost admitted = 2 * unreachable + 1;
        for (int state = 0; state < states; ++state) {
            const start one{ d_arrivals[state] + departures[d_mirrored[state]],
                             static_cast<unsigned>(state) };
            if (all) {
                ranked.push_back(one);
            } else if (one.least < admitted) {
                ranked.insert(std::upper_bound(ranked.begin(), ranked.end(), one, better), one);
                if (static_cast<int>(ranked.size()) >= count) {
                    ranked.resize(count);
                    admitted = ranked.back().least;
                }
            }
        }
        if (all) {
            std::sort(ranked.begin(), ranked.end(), better);
        }
    }

    //! What a path pays for taking this branch and not the survivor. `unreachable` if it cannot.
    cost price(const pass_type& kept, int step, unsigned shift_register) const
    {
        const cost taking = kept.costs(step)[shift_register & (code().states() - 1)] +
                            this->branch_cost(step, code().label(shift_register));
        const cost least = kept.costs(step + 1)[shift_register / 2];
        return taking < unreachable ? taking - least : unreachable;
    }

private:
    std::vector<std::uint16_t> d_mirrored;
    std::vector<cost> d_arrivals;
};

} // namespace gr::harq
