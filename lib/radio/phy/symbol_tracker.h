// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_format.h"
#include "drift_filter.h"

#include <array>

namespace gr::harq::phy {

//! Turns one burst's samples into symbols: matched filter, timing, frequency and phase.
//!
//! GNU Radio's symbol_sync and Costas loop take thousands of symbols to settle at 0 dB. Here the
//! preamble gives a start, each segment is weighed by its soft decisions, and the phase is
//! smoothed backwards once the burst is in.
class symbol_tracker
{
public:
    //! Samples that must exist before a burst's first.
    static constexpr std::size_t history = 16;
    //! Samples that acquire() reads, from the burst's first on.
    static constexpr std::size_t acquisition_samples = burst_symbols(0) * samples_per_symbol;

    void acquire(const sample* burst, double frequency, const burst_map& map);

    //! Go on through the `available` samples. True once all of the map's symbols are in.
    bool track(const sample* burst, std::size_t available, const burst_map& map);

    //! Every symbol so far, descrambled, and turned so that a 1 lies on the positive real axis.
    std::vector<sample> symbols() const;

    //! Samples from the burst's first to the start of the last symbol's pulse.
    std::size_t samples_used() const;

    //! The carrier offset, as a fraction of the symbol rate.
    double frequency_offset() const;

private:
    using segment = std::array<sample, segment_symbols>;
    static constexpr std::size_t segment_samples = segment_symbols * samples_per_symbol;
    static constexpr std::size_t segment_span = segment_samples + 2 * pulse_reach;

    struct filtered {
        segment value, slope; // the slope is with respect to the delay
    };

    void set_level(const sample* burst);
    filtered filter(const sample* burst,
                    std::size_t index,
                    double delay,
                    drift_filter::state phase,
                    const burst_map& map) const;
    void weigh(const filtered& symbols, const std::uint8_t* known);

    double d_frequency = 0;
    sample d_dc;
    std::array<sample, segment_span> d_mixer{}; // removes d_frequency and the gain
    float d_amplitude = 0, d_noise = 0;
    drift_filter d_phase, d_delay;
    std::vector<sample> d_symbols;
};

} // namespace gr::harq::phy
