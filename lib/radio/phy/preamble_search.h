// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_format.h"

#include <memory>

namespace gr::harq::phy {

struct preamble_hit {
    std::size_t start; //!< the burst's first sample, counted from the window's
    double frequency;  //!< radians a sample
};

//! Correlates against the preamble at every delay and carrier offset. The threshold is relative
//! to the energy under the correlator, so the gain does not matter.
class preamble_search
{
public:
    static constexpr std::size_t window = 2048;
    //! A scan reports bursts that start in [margin, margin + step).
    static constexpr std::size_t margin = 16;
    static constexpr std::size_t step = 1480;

    preamble_search();
    ~preamble_search();

    //! Every likely start among `window` samples, earliest first.
    std::vector<preamble_hit> scan(const sample* samples);

private:
    struct transforms;

    bool transform(const sample* samples);
    void correlate(const std::vector<sample>& reference, int shift);
    void measure_energy();

    std::unique_ptr<transforms> d_fft;
    std::vector<sample> d_preamble, d_pulse; // spectra
    std::vector<sample> d_spectrum;          // twice over, so that any shift is contiguous
    std::vector<float> d_power, d_score, d_energy;
    std::vector<int> d_shift;
};

} // namespace gr::harq::phy
