// SPDX-License-Identifier: GPL-3.0-or-later
// A lower bound on the error probability, from the MacWilliams identity.
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::harq {

/*!
 * Early on no search is needed at all. By the MacWilliams identity, all the words of a linear code
 * together outweigh any one by at least 2^k times the product of (1 + e^-|llr|) / 2.
 */
class crowd_bound
{
public:
    explicit crowd_bound(int k) : d_k(k) { clear(); }

    void clear() { d_log_crowd = d_k * M_LN2; }

    void observe(double llr)
    {
        if (d_log_crowd > 0) {
            d_log_crowd += std::log((1 + std::exp(-std::abs(llr))) / 2);
        }
    }

    //! A lower bound on the odds against every codeword.
    double least_odds() const
    {
        return d_log_crowd > 0 ? std::expm1(std::min(d_log_crowd, 20.0)) : 0;
    }

private:
    int d_k;
    double d_log_crowd = 0;
};

} // namespace gr::harq
