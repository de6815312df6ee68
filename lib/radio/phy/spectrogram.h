// SPDX-License-Identifier: GPL-3.0-or-later
// Where a burst's noise is uneven, in frequency or in time.
//
// A burst's own spectrum is flat, so what stands out of it is interference. And the burst leaves a
// quarter of the sampled band empty, where noise that comes and goes can be measured by itself.
#pragma once

#include "transform.h"

#include <array>
#include <optional>

namespace gr::harq::phy {

//! Each segment's noise over the signal, as far as the samples show it. Empty where it is even.
struct noise_map {
    //! What fills the band.
    std::vector<float> wide;
    //! With what narrow interference leaves, which may instead be a channel that has moved.
    std::vector<float> all;
};

//! Whether these measurements of the noise, one or more, differ only by chance.
bool is_even(const std::vector<float>& noise);

class spectrogram
{
public:
    static constexpr std::size_t bands = 128;
    //! From the carrier upwards, and round. The unit is the power of the usual band of the signal.
    using profile = std::array<float, bands>;

    spectrogram();

    //! One column for each segment. It reads half a segment more on both sides, and `frequency`
    //! is the carrier's, in radians a sample.
    //! Gives what stands out of the `expected` spectrum over the whole burst.
    std::optional<profile>
    measure(const sample* samples, std::size_t segments, double frequency, const profile& expected);

    //! What stands out of the `expected` spectrum in these segments, if anything does.
    std::optional<profile>
    excess(std::size_t first, std::size_t end, const profile& expected) const;
    //! In the same unit, which is the median of the middle half of the band.
    static float level_of(const profile& powers);

    //! The power of one sample of white noise in each segment, from the bands that the signal and
    //! this `excess` leave empty. Nothing if a glance has shown it to be steady.
    std::vector<float> noise(const profile& excess) const;

private:
    bool is_steady() const;

    forward_transform d_transform;
    std::array<float, bands> d_window;
    std::vector<profile> d_columns;
};

} // namespace gr::harq::phy
