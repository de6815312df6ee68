// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <complex>
#include <cstdint>

namespace gr::harq::front_end {

struct levels {
    std::uint64_t samples = 0;
    //! Those at the converter's full scale.
    std::uint64_t clipped = 0;
    //! The power of the loudest and the quietest stretch, without its DC. 0 until there is one.
    double loudest = 0, quietest = 0;
    //! The middle of the loudest stretch's spectrum, as a fraction of the sample rate.
    double frequency = 0;
};

//! Says what a radio delivers, for a link that does not come up and for adding noise.
class level_meter
{
public:
    void measure(const std::complex<float>* samples, std::size_t count);

    const levels& found() const { return d_found; }

private:
    void close_stretch();

    levels d_found;
    std::complex<double> d_sum, d_turn, d_previous;
    double d_energy = 0;
};

} // namespace gr::harq::front_end
