// SPDX-License-Identifier: GPL-3.0-or-later
#include "drift_filter.h"

namespace gr::harq::phy {

void drift_filter::reset(state start, state doubt, state wander)
{
    d_next = { start, doubt.value, 0, doubt.rate };
    d_wander = wander;
    d_steps.clear();
}

void drift_filter::observe(double score, double information)
{
    const belief before = d_next;
    const double shrink = 1 / (1 + information * before.vv);
    belief after = before;
    after.vv *= shrink;
    after.vr *= shrink;
    after.rr -= information * before.vr * after.vr;
    after.mean.value += after.vv * score;
    after.mean.rate += after.vr * score;
    d_steps.push_back({ before, after });

    d_next = { { after.mean.value + after.mean.rate, after.mean.rate },
               after.vv + 2 * after.vr + after.rr + d_wander.value,
               after.vr + after.rr,
               after.rr + d_wander.rate };
}

// The Rauch–Tung–Striebel backward pass.
std::vector<drift_filter::state> drift_filter::corrections() const
{
    std::vector<state> result(d_steps.size());
    state pull; // the next step's correction, divided by its prediction's covariance
    for (auto i = d_steps.size(); i-- > 0;) {
        const auto& [before, after] = d_steps[i];
        const double on_rate = pull.value + pull.rate;
        const state change{
            after.mean.value - before.mean.value + after.vv * pull.value + after.vr * on_rate,
            after.mean.rate - before.mean.rate + after.vr * pull.value + after.rr * on_rate
        };
        result[i] = change;
        const double determinant = before.vv * before.rr - before.vr * before.vr;
        pull = { (before.rr * change.value - before.vr * change.rate) / determinant,
                 (before.vv * change.rate - before.vr * change.value) / determinant };
    }
    return result;
}

} // namespace gr::harq::phy
