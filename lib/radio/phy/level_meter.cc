// SPDX-License-Identifier: GPL-3.0-or-later
#include "level_meter.h"

namespace gr::harq::front_end {
namespace {

constexpr std::size_t stretch = 1024;
// Converters of eight bits stop short of 1.
constexpr float full_scale = 0.98F;

} // namespace

void level_meter::measure(const std::complex<float>* samples, std::size_t count)
{
    for (std::size_t i = 0; i < count; ++i) {
        const std::complex<double> value = samples[i];
        const double peak = std::max(std::abs(value.real()), std::abs(value.imag()));
        d_found.clipped += peak >= full_scale ? 1 : 0;
        d_sum += value;
        d_energy += std::norm(value);
        d_turn += value * std::conj(d_previous);
        d_previous = value;
        if (++d_found.samples % stretch == 0) {
            close_stretch();
        }
    }
}

void level_meter::close_stretch()
{
    const double dc_energy = std::norm(d_sum) / stretch;
    const double power = std::max(d_energy - dc_energy, 0.0) / stretch;
    if (power > d_found.loudest) {
        d_found.loudest = power;
        d_found.frequency = std::arg(d_turn - dc_energy) / (2 * std::acos(-1.0));
    }
    d_found.quietest = d_found.samples == stretch ? power : std::min(d_found.quietest, power);
    d_sum = d_turn = d_energy = 0;
}

} // namespace gr::harq::front_end
