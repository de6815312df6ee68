// SPDX-License-Identifier: GPL-3.0-or-later
// Bit-interleaved coded modulation on AWGN and on Rician block fading, with pilot-assisted MMSE
// estimation of each block's gain. Signals are scaled so that the noise has unit variance on each
// axis.
#include "simulation/channel.h"
#include "coding/require.h"
#include "simulation/ziggurat.h"
#include <gnuradio/harq/decoder.h>

#include <algorithm>

namespace gr::harq {
namespace {

const ziggurat normals;

std::complex<double> complex_normal(const split_mix& random, std::uint64_t index)
{
    return { normals.normal(random.branch(2 * index)),
             normals.normal(random.branch(2 * index + 1)) };
}

} // namespace

channel channel::bsc(double crossover)
{
    require_range("the crossover probability", crossover, 0.0, 0.5);
    channel made;
    made.d_crossover = crossover;
    made.d_scale = std::min(std::log((1 - crossover) / crossover), decoder::max_llr);
    return made;
}

channel channel::awgn(double snr_db, unsigned bits_per_symbol)
{
    require_range("the SNR in dB", snr_db, -100, 100);
    require(is_constellation(bits_per_symbol), "no constellation has ", bits_per_symbol, " bits");
    channel made;
    made.d_scale = std::sqrt(std::pow(10, snr_db / 10));
    made.d_bits = bits_per_symbol;
    std::vector<std::uint8_t> labels;
    for (unsigned label = 0; label < 1U << bits_per_symbol; ++label) {
        for (unsigned place = 0; place < bits_per_symbol; ++place) {
            labels.push_back(label >> place & 1U);
        }
    }
    made.d_points = map_labels(labels, bits_per_symbol);
    return made;
}

channel
channel::fading(double snr_db, unsigned bits_per_symbol, double k_factor, int coherence, int pilots)
{
    require_range("the K factor, as a ratio,", k_factor, 0.0, 1e6);
    require(coherence >= 1, "the coherence must be at least 1 symbol, not ", coherence);
    require(pilots >= 0, "pilots cannot be negative: ", pilots);
    require(pilots < coherence,
            pilots,
            " pilots leave no room for data in a coherence of ",
            coherence,
            " symbols");
    channel made = awgn(snr_db, bits_per_symbol);
    made.d_scattered = 1 / (1 + k_factor);
    made.d_block = coherence - pilots;
    made.d_pilots = pilots;
    if (pilots > 0) {
        const double snr = made.d_scattered * made.d_scale * made.d_scale / 2;
        made.d_gain_error = snr / (1 + pilots * snr);
    }
    return made;
}

channel channel::with_gain(std::complex<double> gain) const
{
    channel made = *this;
    made.d_fixed_gain = gain;
    return made;
}

channel::block_gain channel::draw_gain(split_mix random) const
{
    const double line_of_sight = std::sqrt(1 - d_scattered);
    const double scattered = std::sqrt(-d_scattered * std::log(random.uniform()));
    if (line_of_sight == 0 && d_pilots == 0 && !d_fixed_gain) {
        return { d_scale * scattered, d_scale * scattered }; // a known phase does not matter
    }
    const std::complex<double> gain =
        d_scale *
        d_fixed_gain.value_or(line_of_sight + std::polar(scattered, 2 * M_PI * random.uniform()));
    std::complex<double> estimate = gain;
    if (d_pilots > 0) {
        const std::complex<double> measured =
            gain + complex_normal(split_mix(random.next()), 0) / std::sqrt(d_pilots);
        const double trust = d_gain_error * d_pilots;
        estimate = trust * measured + (1 - trust) * d_scale * line_of_sight;
    }
    const double size = std::sqrt(std::norm(estimate));
    return { size > 0 ? gain * std::conj(estimate) / size : gain, size };
}

//! The gain that each symbol meets, for symbols that come in order.
class channel::gain_sequence
{
public:
    gain_sequence(const channel& model, std::uint64_t seed, std::uint64_t message)
        : d_model(model),
          d_random(random_for(seed, draw::fading, message)), d_gain{ model.d_scale, model.d_scale },
          d_end(model.d_block == 0 ? UINT64_MAX : 0)
    {
    }

    const block_gain& at(std::uint64_t symbol)
    {
        if (symbol >= d_end) {
            const std::uint64_t block = symbol / d_model.d_block;
            d_gain = d_model.draw_gain(d_random.branch(block));
            d_end = (block + 1) * d_model.d_block;
        }
        return d_gain;
    }

private:
    const channel& d_model;
    split_mix d_random;
    block_gain d_gain;
    std::uint64_t d_end;
};

void channel::transmit(std::uint64_t seed,
                       std::uint64_t message,
                       std::uint64_t first,
                       const std::uint8_t* bits,
                       int count,
                       float* llr) const
{
    const split_mix noise = random_for(seed, draw::noise, message);
    if (d_crossover) {
        for (int i = 0; i < count; ++i) {
            const bool flipped = noise.branch(first + i).uniform() < *d_crossover;
            llr[i] = static_cast<float>(flipped == ((bits[i] & 1) != 0) ? -d_scale : d_scale);
        }
        return;
    }
    gain_sequence gains(*this, seed, message);
    if (d_bits == 1) {
        const double trust = 2 / (1 + d_gain_error);
        for (int i = 0; i < count; ++i) {
            const block_gain& now = gains.at(first + i);
            const double received =
                now.gain.real() * (2 * (bits[i] & 1) - 1) + normals.normal(noise.branch(first + i));
            llr[i] = static_cast<float>(trust * now.estimate * received);
        }
        return;
    }
    const split_mix labelling = random_for(seed, draw::labels, message);
    const auto segment_bits = static_cast<int>(segment_symbols * d_bits);
    for (int done = 0; done < count; done += segment_bits, first += segment_symbols) {
        const int size = std::min(segment_bits, count - done);
        transmit_segment(noise, labelling, gains, first, bits + done, size, llr + done);
    }
}

void channel::transmit_segment(const split_mix& noise,
                               const split_mix& labelling,
                               gain_sequence& gains,
                               std::uint64_t first,
                               const std::uint8_t* bits,
                               int count,
                               float* llr) const
{
    const auto width = static_cast<int>(d_bits);
    std::array<int, segment_symbols> turns{};
    segment_view seen{};
    for (int i = 0; i * width < count; ++i) {
        // An even order alternates between the halves of the trellis, and a Gray label between
        // strong and weak bits. Turning each label at random keeps the two patterns apart.
        const std::uint64_t random = labelling.branch(first + i).next();
        turns[i] = width > 2 ? static_cast<int>((random >> 32) * d_bits >> 32) : 0;
        unsigned label = 0;
        for (int bit = 0; bit < width; ++bit) {
            const int at = i * width + bit;
            label |= ((at < count ? bits[at] : random >> bit) & 1U) << bit;
        }
        label = (label << turns[i] | label >> (width - turns[i])) & ((1U << width) - 1);

        const block_gain& now = gains.at(first + i);
        const std::complex<double> matched =
            (now.gain * std::complex<double>(d_points[label]) + complex_normal(noise, first + i)) *
            (now.estimate / 2);
        seen.real[i] = static_cast<float>(matched.real());
        seen.imaginary[i] = static_cast<float>(matched.imag());
        seen.snr[i] = static_cast<float>(now.estimate * now.estimate / 2);
    }

    if (width == 2) {
        // The modem's demapper gives these too, but limits their size, and they are to be exact.
        const auto trust = static_cast<float>(2 * M_SQRT2 / (1 + d_gain_error));
        for (int at = 0; at < count; ++at) {
            llr[at] = trust * (at % 2 == 0 ? seen.real : seen.imaginary)[at / 2];
        }
        return;
    }
    segment_beliefs beliefs;
    if (d_pilots == 0) {
        demap(seen, d_bits, beliefs);
    } else {
        demap_with_gain_error(seen, static_cast<float>(d_gain_error), d_bits, beliefs.llrs);
    }
    for (int i = 0, at = 0; at < count; ++i) {
        for (int place = turns[i], end = std::min(at + width, count); at < end; ++at, ++place) {
            llr[at] = beliefs.llrs[place < width ? place : place - width][i];
        }
    }
}

} // namespace gr::harq
