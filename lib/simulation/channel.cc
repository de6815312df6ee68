// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/channel.h"
#include "coding/require.h"
#include <gnuradio/harq/decoder.h>

#include <array>
#include <cmath>

namespace gr::harq {
namespace {

//! Marsaglia and Tsang's ziggurat: the normal density as 256 layers of equal area.
class ziggurat
{
public:
    ziggurat() noexcept
    {
        const double area = tail * density(tail) + std::sqrt(M_PI / 2) * std::erfc(tail / M_SQRT2);
        d_edges[0] = area / density(tail);
        d_edges[1] = tail;
        for (int i = 2; i < layers; ++i) {
            d_edges[i] = std::sqrt(-2 * std::log(density(d_edges[i - 1]) + area / d_edges[i - 1]));
        }
    }

    double normal(split_mix random) const
    {
        while (true) {
            const std::uint64_t word = random.next();
            const std::size_t layer = word % layers;
            const double x = static_cast<double>(static_cast<std::int64_t>(word) >> 11) * 0x1p-52 *
                             d_edges[layer];
            if (std::abs(x) < d_edges[layer + 1]) {
                return x;
            }
            if (layer == 0) {
                return std::copysign(beyond_tail(random), x);
            }
            const double low = density(d_edges[layer]);
            if (low + random.uniform() * (density(d_edges[layer + 1]) - low) < density(x)) {
                return x;
            }
        }
    }

private:
    static constexpr int layers = 256;
    static constexpr double tail = 3.6541528853610088; // where the layers close at the top

    static double density(double x) { return std::exp(-x * x / 2); }

    static double beyond_tail(split_mix& random)
    {
        while (true) {
            const double excess = -std::log(random.uniform()) / tail;
            if (-2 * std::log(random.uniform()) > excess * excess) {
                return tail + excess;
            }
        }
    }

    std::array<double, layers + 1> d_edges{};
};

const ziggurat gaussian;

double snr_ratio(double snr_db)
{
    require_range("the SNR in dB", snr_db, -100, 100);
    return std::pow(10, snr_db / 10);
}

} // namespace

channel::channel(kind model, double parameter, int coherence)
    : d_kind(model), d_parameter(parameter),
      d_scale(model == kind::bsc ? std::min(std::log((1 - parameter) / parameter), decoder::max_llr)
                                 : std::sqrt(parameter)),
      d_coherence(coherence)
{
}

channel channel::bsc(double crossover)
{
    require_range("the crossover probability", crossover, 0.0, 0.5);
    return { kind::bsc, crossover, 1 };
}

channel channel::awgn(double snr_db) { return { kind::awgn, snr_ratio(snr_db), 1 }; }

channel channel::rayleigh(double snr_db, int coherence)
{
    require(coherence >= 1, "the coherence must be at least 1 symbol, not ", coherence);
    return { kind::rayleigh, snr_ratio(snr_db), coherence };
}

void channel::transmit(std::uint64_t seed,
                       std::uint64_t message,
                       std::uint64_t first,
                       const std::uint8_t* bits,
                       int count,
                       float* llr) const
{
    const split_mix noise = random_for(seed, draw::noise, message);
    double amplitude = d_scale;
    for (int i = 0; i < count; ++i) {
        const std::uint64_t symbol = first + i;
        const double sent = 2 * (bits[i] & 1) - 1;
        if (d_kind == kind::bsc) {
            const bool flipped = noise.branch(symbol).uniform() < d_parameter;
            llr[i] = static_cast<float>((flipped ? -sent : sent) * d_scale);
            continue;
        }
        if (d_kind == kind::rayleigh && (i == 0 || symbol % d_coherence == 0)) {
            split_mix fading = random_for(seed, draw::fading, message).branch(symbol / d_coherence);
            amplitude = d_scale * std::sqrt(-std::log(fading.uniform()));
        }
        const double received = amplitude * sent + gaussian.normal(noise.branch(symbol));
        llr[i] = static_cast<float>(2 * amplitude * received);
    }
}

} // namespace gr::harq
