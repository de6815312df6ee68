// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo_fit.h"
#include "transform.h"

namespace gr::harq::phy {

//! When each symbol arrives, in samples after its place.
struct symbol_timing {
    double delay = 0;
    double drift = 0; //!< for each sample
};

//! Turns a burst's samples into symbols. It works on overlapping spectra, where the matched filter,
//! the timing and a linear MMSE equaliser of any useful length are one multiplication.
class equaliser
{
public:
    //! Samples that load() reads before the burst's first, and after its last symbol's place.
    static constexpr std::size_t history = 32, overhang = 24;
    static constexpr std::size_t samples_needed(std::size_t symbols)
    {
        return pulse_reach + symbols * samples_per_symbol + overhang;
    }

    equaliser();

    //! Takes the burst without its DC, carrier offset (radians a sample), level and spikes.
    void load(const sample* burst, std::size_t symbols, double frequency);

    //! The sample clocks' offset, from the symbol rate's line in the signal's power. It needs no
    //! decisions, so it does not depend on the constellation or the carrier.
    double clock_drift(const echo_profile& channel);

    filtered_opening opening(std::size_t symbols, symbol_timing timing);
    std::vector<sample> symbols(const echo_profile& channel, symbol_timing timing);

private:
    std::vector<sample> spectrum_of(const echo_profile& channel);
    std::vector<sample> cleaned(const sample* first, std::size_t count) const;
    std::vector<sample> filter(const std::vector<sample>& response,
                               std::size_t lead,
                               std::size_t count,
                               symbol_timing timing);

    forward_transform d_forward;
    inverse_transform d_inverse;
    std::vector<float> d_pulse;
    std::vector<sample> d_matched;
    std::vector<sample> d_spectra; // one block after another
    std::size_t d_symbols = 0;
};

} // namespace gr::harq::phy
