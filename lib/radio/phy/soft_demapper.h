// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gain_tracker.h"
#include "modulation/constellation.h"

namespace gr::harq::phy {

//! Estimates gain and noise along one burst, and gives log-likelihood ratios that err toward too
//! little confidence: under the paper's rule, the error probability is only as true as they are.
class soft_demapper
{
public:
    //! `spur` is where the receiver's DC lies among the symbols, in radians a symbol.
    soft_demapper(heard_burst burst, double spur);

    //! Of the unread part's bits.
    std::vector<float> llrs();

    //! Es/N0, with all distortion counted as noise.
    double snr() const { return d_gain.mean_power() / d_noise; }

    //! What a symbol could carry on average, in bits, with the gain's error counted as noise.
    double capacity() const;
    //! The same if all but the noise of the known segments were signal.
    double promised_capacity() const;
    //! The gain is uncertain, or the noise is well above that of the known segments.
    bool lags_channel() const;

    const heard_burst& burst() const { return d_burst; }

    //! Each known symbol, times the gain's departure from its mean. 0 where noise drowns it.
    std::vector<sample> known_as_faded() const;

    //! Up to `count` of the unread part's symbols, on the constellation's scale.
    std::vector<sample> points(std::size_t count) const;

    //! Whether the last known symbols are where they belong. If not, samples went missing on the
    //! way, and from some point on the ratios are confident about the wrong symbols.
    bool ends_in_step(std::size_t postamble) const;

private:
    //! A segment's distance from the symbols sent, in units of the noise assumed: 1 if that is
    //! true.
    struct misfit {
        double mean = 0, square = 0, power = 0;
    };

    //! Noise energy, and how many symbols' it is.
    struct tally {
        double sum = 0, count = 0;
    };

    tally known_noise(std::size_t index, std::size_t width) const;
    tally quadrature_noise(std::size_t index) const;
    void set_noise(double noise);
    void guess_noise();
    void remove_spur(double rate);
    void measure_noise();
    void follow_noise();
    misfit read_segment(std::size_t index, float* labels) const;
    bool distrust(const std::vector<misfit>& misfits);
    double wide_noise() const;
    bool is_drowned(std::size_t index) const;
    bool pilots_agree() const;

    heard_burst d_burst;
    gain_tracker d_gain;
    double d_noise = 0;
    std::vector<double> d_segment_noise;
    double d_caution = 1;
    bool d_uneven = false; // and then d_noise is the geometric mean
};

} // namespace gr::harq::phy
