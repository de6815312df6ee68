// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_format.h"

#include <gnuradio/fft/fft.h>

#include <algorithm>

namespace gr::harq::phy {

//! An FFT of one size, unscaled. Its output lasts until the next call.
template <bool Forward>
class transform
{
public:
    explicit transform(std::size_t size) : d_size(size), d_plan(static_cast<int>(size)) {}

    std::size_t size() const { return d_size; }
    sample* input() { return d_plan.get_inbuf(); }

    const sample* run()
    {
        d_plan.execute();
        return d_plan.get_outbuf();
    }

    //! Of these values, with zeros after them.
    const sample* run(const std::vector<sample>& values)
    {
        std::fill(std::copy(values.begin(), values.end(), input()), input() + d_size, 0);
        return run();
    }

private:
    std::size_t d_size;
    fft::fft<sample, Forward> d_plan;
};

using forward_transform = transform<true>;
using inverse_transform = transform<false>;

//! The spectrum of the pulse centred on sample 0, which is real.
inline std::vector<float> pulse_spectrum(forward_transform& fft)
{
    std::vector<sample> taps(fft.size());
    for (std::size_t i = 0; i <= pulse_reach; ++i) {
        taps[i] = taps[(fft.size() - i) % fft.size()] =
            static_cast<float>(pulse(static_cast<double>(i)));
    }
    const sample* bins = fft.run(taps);
    std::vector<float> spectrum(fft.size());
    std::transform(bins, bins + fft.size(), spectrum.begin(), [](sample x) { return x.real(); });
    return spectrum;
}

} // namespace gr::harq::phy
