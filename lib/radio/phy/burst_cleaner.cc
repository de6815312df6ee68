// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_cleaner.h"

#include "estimates.h"

#include <cmath>

namespace gr::harq::phy {
namespace {

// No signal that fades reaches this multiple of its median power.
constexpr double spike = 100;

// A tone is taken to be steady for so many samples. Each fit takes about 3/stretch of the signal.
constexpr std::size_t stretch = 4096;

// Removes the DC, scales the median power to 1, and blanks spikes. It may work in place.
void level(const sample* samples, std::size_t count, sample* out, std::vector<std::size_t>& blanked)
{
    constexpr std::size_t piece = 64;
    const std::size_t pieces = count / piece;
    std::vector<double> reals(pieces), imaginaries(pieces), powers(pieces);
    for (std::size_t at = 0; at < pieces; ++at) {
        // Four sums of each kind, for two samples' parts, do not wait for each other.
        std::array<double, 4> sums{}, squares{};
        for (const sample* x = samples + at * piece; x < samples + (at + 1) * piece; x += 2) {
            const std::array<double, 4> parts{ x[0].real(), x[0].imag(), x[1].real(), x[1].imag() };
            for (std::size_t i = 0; i < parts.size(); ++i) {
                sums[i] += parts[i];
                squares[i] += parts[i] * parts[i];
            }
        }
        const double real = sums[0] + sums[2], imaginary = sums[1] + sums[3];
        const double energy = squares[0] + squares[1] + squares[2] + squares[3];
        reals[at] = real / piece;
        imaginaries[at] = imaginary / piece;
        powers[at] = std::max(energy - (real * real + imaginary * imaginary) / piece, 0.0) / piece;
    }
    const double usual = std::max(median(powers), 1e-60);
    const std::complex<double> centre(median(reals), median(imaginaries));
    std::complex<double> sum = centre * 1e-6;
    double calm = 1e-6;
    for (std::size_t at = 0; at < pieces; ++at) {
        // A converter that is stuck at its limit has no variance.
        const std::complex<double> mean(reals[at], imaginaries[at]);
        if (powers[at] + std::norm(mean - centre) <= spike * usual) {
            sum += mean;
            ++calm;
        }
    }

    const sample dc(sum / calm);
    const auto scale = static_cast<float>(1 / std::sqrt(usual));
    unsigned spikes = 0;
    for (std::size_t at = 0; at < count; ++at) {
        const sample value = (samples[at] - dc) * scale;
        const bool sound = power_of(value) < float{ spike };
        out[at] = sample(sound ? value.real() : 0, sound ? value.imag() : 0);
        spikes += sound ? 0 : 1;
    }
    for (std::size_t at = 0; spikes > 0 && at < count; ++at) {
        if (out[at] == sample()) {
            blanked.push_back(at);
        }
    }
}

} // namespace

burst_cleaner::burst_cleaner() : d_tones(stretch) {}

std::vector<std::size_t> burst_cleaner::clean(const sample* samples, std::size_t count, sample* out)
{
    std::vector<std::size_t> blanked;
    level(samples, count, out, blanked);
    const std::size_t parts = (count + stretch - 1) / stretch;
    bool changed = false;
    for (std::size_t part = 0; part < parts; ++part) {
        const std::size_t first = count * part / parts, end = count * (part + 1) / parts;
        changed |= d_tones.cancel(out + first, end - first);
    }
    if (changed) {
        level(out, count, out, blanked);
    }
    return blanked;
}

} // namespace gr::harq::phy
