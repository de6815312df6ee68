// SPDX-License-Identifier: GPL-3.0-or-later
// Narrow-band interference cancellation: a line that stands out of the spectrum around it is fitted
// by least squares, and subtracted. Unlike a notch filter, that neither delays nor smears a burst.
#pragma once

#include "transform.h"

#include <optional>

namespace gr::harq::phy {

class tone_canceller
{
public:
    explicit tone_canceller(std::size_t longest) : d_spectrum(longest) {}

    //! Takes the strongest few tones out of up to `longest` samples, and says whether there were
    //! any. Zeros are taken for blanked samples, and stay.
    bool cancel(sample* samples, std::size_t count);

private:
    //! In radians a sample.
    std::optional<double> strongest(const sample* samples, std::size_t count);

    forward_transform d_spectrum;
};

} // namespace gr::harq::phy
