// SPDX-License-Identifier: GPL-3.0-or-later
// The free distance of a convolutional code, by a search of its state diagram.
#pragma once

#include <gnuradio/harq/code.h>

namespace gr::harq {

struct distance_profile {
    int free_distance;
    //! How many error events that start at one step have that weight.
    std::uint64_t multiplicity;
    //! After this many steps every unmerged path is heavier. 0 for a catastrophic code.
    int traceback_depth;
};

//! Of the code with no termination and no puncturing.
distance_profile free_distance(const code& mother);

} // namespace gr::harq
