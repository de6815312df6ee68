// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::harq::phy {

//! A Kalman filter for a value that moves at a nearly constant rate: carrier phase, symbol timing.
class drift_filter
{
public:
    struct state {
        double value = 0, rate = 0; //!< the rate is per step
    };

    //! `doubt` is the variance of `start`, and `wander` the variance that each step adds.
    void reset(state start, state doubt, state wander);

    //! The prediction for the current step.
    const state& expected() const { return d_next.mean; }

    //! End the step. `score` and `information` are the log-likelihood's slope and (negated)
    //! curvature at expected().value; both are zero for a step without a measurement.
    void observe(double score, double information);

    //! For each step so far, what all steps together would add to its prediction.
    std::vector<state> corrections() const;

private:
    struct belief {
        state mean;
        double vv = 0, vr = 0, rr = 0; // covariance
    };
    struct step {
        belief before, after;
    };

    belief d_next;
    state d_wander;
    std::vector<step> d_steps;
};

} // namespace gr::harq::phy
