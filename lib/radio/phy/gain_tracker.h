// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "drift_filter.h"
#include "spectrogram.h"

namespace gr::harq::phy {

//! A burst's equalised symbols, and what the receiver knows of them.
struct heard_burst {
    std::vector<sample> symbols;
    //! The symbol that was sent where that is known, and otherwise 0.
    std::vector<sample> known;
    //! What has been divided out of each symbol: its chip in the unread part, and otherwise 1.
    std::vector<sample> chips;
    burst_part unread;
    //! The share of the pilots' noise that the equaliser has been fitted to, and so hides.
    double leverage = 0;
    //! The symbols that an overload has touched. Empty if there was none.
    std::vector<bool> blanked{};
    noise_map noise{};

    bool is_blanked(std::size_t at) const { return !blanked.empty() && blanked[at]; }
};

//! For each segment, with weights for noise of unit power.
std::vector<gain_reading> read_known(const heard_burst& burst);

//! Removes what is left of the carrier offset, and returns it in radians a symbol.
double remove_carrier(heard_burst& burst, forward_transform& fft);

//! The complex gain along one burst, with the error of that estimate.
//!
//! It rests on the known symbols, so it cannot slip in a fade as a loop on decisions does.
class gain_tracker
{
public:
    using segment = std::array<sample, segment_symbols>;

    //! `noise` is for each segment.
    void track(const heard_burst& burst, const std::vector<double>& noise);

    segment gains(std::size_t index) const;
    double variance(std::size_t index) const
    {
        return (d_gains[index].variance + d_gains[index + 1].variance) / 2;
    }
    double mean_power() const;

private:
    void refine_phase(const heard_burst& burst,
                      const std::vector<double>& noise,
                      std::vector<gain_reading> readings,
                      drift_model model);

    std::vector<gain_estimate> d_gains;
};

std::vector<double> segment_powers(const heard_burst& burst);

//! From the differences of neighbouring known symbols, which a moving gain hardly touches.
double noise_between_known(const heard_burst& burst);

//! From how far each of the unread part's pilots lies off the line through its neighbours. It is
//! too high in fast fading, and 0 if there are few.
double noise_between_pilots(const heard_burst& burst);

} // namespace gr::harq::phy
