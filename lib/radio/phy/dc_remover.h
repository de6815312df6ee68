// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>

namespace gr::harq::front_end {

//! Subtracts a receiver's DC, which it averages over a long time.
//!
//! Quiet stretches weigh most. With a plain average, a strong burst such as the radio's own would
//! leave an error behind that swamps the weak one after it.
class dc_remover
{
public:
    void remove(const std::complex<float>* in, std::complex<float>* out, std::size_t count);

private:
    void close_stretch();

    std::complex<double> d_dc, d_sum;
    double d_energy = 0, d_weight = 0;
    std::size_t d_count = 0;
};

} // namespace gr::harq::front_end
