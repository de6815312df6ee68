// SPDX-License-Identifier: GPL-3.0-or-later
// Follows paths that fade apart along a burst. The matched filter's output is correlated with the
// expected symbols at every delay, and a Kalman smoother runs on each component that stands out.
// With the pilots alone, that is pilot-aided estimation; with soft decisions, a step of EM.
#pragma once

#include "echo_fit.h"

namespace gr::harq::phy {

//! What is believed of a burst's symbols. Both are 0 for one that is to be left out.
struct symbol_beliefs {
    std::vector<sample> means;
    std::vector<float> energies;
};

struct moving_channel {
    //! It is taken to be fixed for so many symbols.
    static constexpr std::size_t piece = 2 * segment_symbols;

    //! Their noise is the estimate's own error.
    std::vector<echo_profile> pieces;
    //! The energy that the two strongest components explain. A drifting clock smears it over more.
    double focus = 0;
    //! Its degrees of freedom for each segment.
    double leverage = 0;
    //! It changes at one place as fading never does. Samples were lost there.
    bool jumps = false;
};

moving_channel track_paths(const filtered_opening& heard, const symbol_beliefs& beliefs);

//! The posterior of a symbol of QPSK or QAM, seen as itself plus noise of this variance.
std::pair<sample, float> soft_symbol(sample seen, float noise, unsigned bits_per_symbol);

} // namespace gr::harq::phy
