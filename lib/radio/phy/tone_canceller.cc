// SPDX-License-Identifier: GPL-3.0-or-later
#include "tone_canceller.h"

#include "estimates.h"

#include <volk/volk.h>

namespace gr::harq::phy {
namespace {

constexpr std::size_t most_tones = 4;
// A tone's bin has this many times the median power of so many bins on each side.
constexpr float prominence = 40;
constexpr std::size_t neighbours = 16;

std::vector<sample> tone_of(double frequency, std::size_t count)
{
    std::vector<sample> tone((count + segment_symbols - 1) / segment_symbols * segment_symbols);
    phase_ramp(1, frequency, tone.size(), tone.data());
    return tone;
}

sample correlate(const sample* samples, const sample* tone, std::size_t count)
{
    sample sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, samples, tone, count);
    return sum;
}

// From how far the phase moves between the two halves.
double refined(const sample* samples, std::size_t count, double frequency)
{
    const std::size_t half = count / 2;
    const auto tone = tone_of(frequency, count);
    const sample early = correlate(samples, tone.data(), half);
    const sample late = correlate(samples + half, &tone[half], half);
    return frequency + std::arg(late * std::conj(early)) / static_cast<double>(half);
}

void subtract(sample* samples, std::size_t count, double frequency)
{
    const auto tone = tone_of(frequency, count);
    const auto present = static_cast<float>(count - std::count(samples, samples + count, sample()));
    const sample size = correlate(samples, tone.data(), count) / std::max(present, 1.0F);
    for (std::size_t i = 0; i < count; ++i) {
        samples[i] -= samples[i] == sample() ? sample() : times(size, tone[i]);
    }
}

} // namespace

std::optional<double> tone_canceller::strongest(const sample* samples, std::size_t count)
{
    const std::size_t size = d_spectrum.size();
    std::fill(std::copy_n(samples, count, d_spectrum.input()), d_spectrum.input() + size, 0);
    std::vector<float> powers(size);
    volk_32fc_magnitude_squared_32f(powers.data(), d_spectrum.run(), size);
    std::uint32_t best = 0;
    volk_32f_index_max_32u(&best, powers.data(), size);
    const std::size_t stride = (size + count - 1) / count;
    std::vector<float> above, below;
    for (std::size_t apart = stride; apart <= neighbours * stride; apart += stride) {
        above.push_back(powers[(best + apart) % size]);
        below.push_back(powers[(best + size - apart % size) % size]);
    }
    // Each side by itself, or the edge of a band of noise would pass for a tone.
    if (!(powers[best] > prominence * std::max(median(above), median(below)))) {
        return std::nullopt;
    }
    return 2 * pi * static_cast<double>(best) / static_cast<double>(size);
}

bool tone_canceller::cancel(sample* samples, std::size_t count)
{
    std::size_t found = 0;
    for (; found < most_tones; ++found) {
        const auto coarse = strongest(samples, count);
        if (!coarse) {
            break;
        }
        subtract(samples, count, refined(samples, count, refined(samples, count, *coarse)));
        subtract(samples, count, 0); // the tone has misled the estimate of the DC
    }
    return found > 0;
}

} // namespace gr::harq::phy
