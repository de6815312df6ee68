// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_format.h"

namespace gr::harq::phy {

//! Estimates gain and noise along one burst, and gives log-likelihood ratios that err toward too
//! little confidence: the decoder's error probability is only as true as they are.
class soft_demapper
{
public:
    //! `symbols` are a symbol_tracker's, and must outlive this.
    soft_demapper(const std::vector<sample>& symbols, const burst_map& map);

    std::vector<float> llrs(const std::vector<std::uint32_t>& positions) const;

    //! Signal power over the noise in one real dimension.
    double snr() const { return d_amplitude * d_amplitude / d_noise; }
    double amplitude() const { return d_amplitude; }

    //! Whether the postamble is where it belongs. If not, samples went missing on the way, and
    //! from some point on the ratios are confident about the wrong symbols.
    bool ends_in_step() const;

private:
    struct segment_power {
        double real = 0, imaginary = 0;
        double miss = 0; // from the nearer of ±amplitude, on the real axis
    };

    void measure_burst(const burst_map& map);
    void weigh_segments();

    const std::vector<sample>& d_symbols;
    std::vector<segment_power> d_powers;
    double d_amplitude = 0, d_noise = 0;
    double d_caution = 1;
    std::vector<float> d_weights; // per segment, from symbol to ratio
};

} // namespace gr::harq::phy
