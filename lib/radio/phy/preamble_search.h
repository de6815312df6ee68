// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tone_canceller.h"

namespace gr::harq::phy {

struct preamble_hit {
    preamble kind;
    std::size_t start; //!< the burst's first sample, counted from the window's
    double frequency;  //!< radians a sample
    float score;
    bool clear; //!< noise alone never comes near it
};

//! Finds one kind of preamble at any delay, carrier offset, gain and DC level, and under tones.
//!
//! Products of symbols a few apart do not depend on the carrier, so correlating them names the
//! few likely delays. One FFT at each of those then tries every carrier offset coherently.
class preamble_search
{
public:
    //! A scan reports bursts that start in [margin, margin + step()).
    static constexpr std::size_t margin = 2;

    explicit preamble_search(preamble kind);

    std::size_t window() const { return d_forward.size(); }
    std::size_t step() const
    {
        return window() - d_chips.size() * samples_per_symbol - 2 * pulse_reach - 2 * margin;
    }

    //! Every likely start among window() samples, earliest first.
    std::vector<preamble_hit> scan(const sample* samples);
    //! In the latest scan.
    bool heard_tone() const { return d_heard_tone; }

private:
    void flatten(const sample* bins);
    const sample* without_tones(const sample* bins);
    bool filter(const sample* samples);
    void score_delays();
    std::vector<std::size_t> likely_delays() const;
    std::pair<float, double> best_carrier(std::size_t delay);

    preamble d_kind;
    std::vector<float> d_chips;
    forward_transform d_forward, d_carriers;
    inverse_transform d_inverse;
    tone_canceller d_tones;
    std::vector<float> d_pulse;
    std::vector<std::vector<sample>> d_products; // conjugate spectra of the chips'
    std::vector<sample> d_filtered;
    std::vector<float> d_score, d_power;
    bool d_heard_tone = false;
};

} // namespace gr::harq::phy
