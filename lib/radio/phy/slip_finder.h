// SPDX-License-Identifier: GPL-3.0-or-later
// Finds a burst's timing again after samples have been lost, from its pilots.
#pragma once

#include "echo_fit.h"

namespace gr::harq::phy {

struct slip {
    //! It happened somewhere between these two symbols.
    std::size_t after, before;
    //! The samples that have been lost since the burst began. Negative if some were gained.
    int lost;
};

//! `known` has the symbols that were sent, and 0 for those that are not known. The timing holds up
//! to the symbol `from`, and at most `most` samples are lost in all.
std::vector<slip> find_slips(const filtered_opening& heard,
                             const std::vector<sample>& known,
                             std::size_t from,
                             int most);

} // namespace gr::harq::phy
