// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/mother_code.h"
#include <gnuradio/harq/scheme.h>

namespace gr::harq {

//! What has been received of one message.
class soft_buffer
{
public:
    //! The scheme must outlive the buffer.
    explicit soft_buffer(const scheme& shared) : d_scheme(&shared), d_llr(shared.mother().length())
    {
    }

    void clear();

    //! Adds an increment. NaN and infinity count as not received; returns how many there were.
    int add(span part, const float* llr);

    //! In mother order.
    const double* values() const { return d_llr.data(); }
    //! Nothing has come from further along the order.
    int furthest() const { return d_furthest; }
    //! Two messages still look the same in all that has been received.
    bool ambiguous() const
    {
        return d_informative < d_scheme->mother().k() ||
               d_furthest < d_scheme->identifying_prefix();
    }

private:
    const scheme* d_scheme;
    std::vector<double> d_llr;
    int d_informative = 0; //!< no fewer than the positions that are not zero
    int d_furthest = 0;
};

} // namespace gr::harq
