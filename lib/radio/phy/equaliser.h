// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_cleaner.h"
#include "path_tracker.h"
#include "spectrogram.h"

namespace gr::harq::phy {

//! When each symbol arrives, in samples after its place.
struct symbol_timing {
    double delay = 0;
    double drift = 0; //!< for each sample
};

struct carrier_path {
    double frequency = 0; //!< radians a sample
    //! If it drifts: what that adds by the start of each segment, and by the end of the last.
    std::vector<double> phases{};
};

//! Symbols with noise of unit power, if the channel and its noise are as they were taken to be.
struct whitened_symbols {
    std::vector<sample> symbols;
    std::vector<float> gains; //!< for each piece of the channel
};

struct equalised_symbols {
    std::vector<sample> symbols;
    noise_map noise{};
    double leverage = 0; //!< as a heard_burst has it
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

    //! Takes the burst without its carrier, DC, tones, level and spikes.
    void load(const sample* burst, std::size_t symbols, const carrier_path& carrier);

    //! The sample clocks' offset, from the symbol rate's line in the signal's power. It needs no
    //! decisions, so it does not depend on the constellation or the carrier.
    //! Lost samples move that line too, so if there may be `slips`, it uses the line's square.
    double clock_drift(const echo_profile& channel, double max_drift, bool slips = false);

    //! Marks the symbols that have lost some of their pulse to blanking. Empty if none has.
    std::vector<bool> blanked(const echo_profile& channel, symbol_timing timing) const;

    //! If it is `sifted`, each frequency counts only as far as it is free of interference.
    filtered_opening opening(std::size_t symbols, symbol_timing timing, bool sifted = false);
    //! Fits the timing's delay and the channel to the burst's first symbols.
    echo_profile fit(const std::vector<sample>& known, symbol_timing& timing);
    equalised_symbols symbols(const echo_profile& channel, symbol_timing timing);
    whitened_symbols symbols(const moving_channel& channel, double noise, symbol_timing timing);

private:
    std::vector<sample> spectrum_of(const echo_profile& channel);
    std::vector<sample> sift(const std::vector<sample>& known);
    noise_map noise_of(const echo_profile& channel, const std::vector<float>& narrow) const;
    template <typename Response>
    std::vector<sample> filter(Response response_at,
                               bool moves,
                               std::size_t lead,
                               std::size_t count,
                               symbol_timing timing);

    burst_cleaner d_cleaner;
    forward_transform d_forward;
    inverse_transform d_inverse;
    std::vector<float> d_pulse;
    std::vector<sample> d_matched;
    spectrogram d_spectrogram;
    spectrogram::profile d_flat;
    //! If interference stands out of the whole burst: that, and the share of each bin that is free.
    std::optional<spectrogram::profile> d_excess;
    std::vector<float> d_free;
    bool d_interfered = false;          // as the latest fit has found
    float d_lift = 1;                   // by which the spectra have been scaled, to make up for it
    std::vector<sample> d_spectra;      // one block after another
    std::vector<std::size_t> d_blanked; // counted from the start of the history
    std::size_t d_symbols = 0;
};

} // namespace gr::harq::phy
