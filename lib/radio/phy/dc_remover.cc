// SPDX-License-Identifier: GPL-3.0-or-later
#include "dc_remover.h"

namespace gr::harq::front_end {
namespace {

constexpr std::size_t stretch = 256; // samples
constexpr double memory = 256;       // stretches
constexpr double least_variance = 1e-12, jump_weight = 0.01;

} // namespace

void dc_remover::remove(const std::complex<float>* in, std::complex<float>* out, std::size_t count)
{
    for (std::size_t i = 0; i < count; ++i) {
        const std::complex<double> value = in[i];
        d_sum += value;
        d_energy += std::norm(value);
        out[i] = std::complex<float>(value - d_dc);
        if (++d_count == stretch) {
            close_stretch();
        }
    }
}

void dc_remover::close_stretch()
{
    // Exact zeros are a driver's filling, and say nothing of the DC.
    if (d_energy > 0 && std::isfinite(d_energy)) {
        const std::complex<double> mean = d_sum / double{ stretch };
        // An overloaded converter can be as steady as DC, but it is far from the DC so far.
        const double variance = d_energy / stretch - std::norm(mean);
        const double weight =
            1 / std::max(variance + jump_weight * std::norm(mean - d_dc), least_variance);
        d_weight += weight - d_weight / memory;
        d_dc += (mean - d_dc) * (weight / d_weight);
    }
    d_sum = d_energy = 0;
    d_count = 0;
}

} // namespace gr::harq::front_end
