// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "path_basis.h"

namespace gr::harq::phy {

struct echo_profile {
    path_gains paths{};
    //! What they leave unexplained, in one symbol.
    double noise = 0;

    double power() const
    {
        double sum = 1e-30;
        for (const sample& path : paths) {
            sum += power_of(path);
        }
        return sum;
    }
};

//! The matched filter's output on and between the symbols. Each begins `lead` symbols before the
//! burst's first, and ends as many after the last known one.
struct filtered_opening {
    static constexpr std::size_t lead = path_reach / samples_per_symbol + 1;
    std::vector<sample> on, between;
};

//! How many samples later the middle path lies than the filter took it to.
double timing_error(const filtered_opening& heard, const std::vector<sample>& known);

//! Least squares on the burst's first symbols, with only the paths that stand out of the noise.
//! So a channel without echoes pays nothing for the equaliser, however weak the signal is.
//! Noise that is not white may be as dense somewhere as `peak` times the signal.
echo_profile
fit_echoes(const filtered_opening& heard, const std::vector<sample>& known, double peak = 0);

} // namespace gr::harq::phy
