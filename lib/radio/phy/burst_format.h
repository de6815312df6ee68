// SPDX-License-Identifier: GPL-3.0-or-later
// Where each bit of a burst goes. docs/air-format.md is the specification.
#pragma once

#include "modulation/constellation.h"

#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::harq::phy {

constexpr double pi = 3.14159265358979323846;

constexpr std::size_t samples_per_symbol = 2;
constexpr std::size_t pulse_reach = 16;   // samples on each side of a symbol's centre
constexpr std::size_t guard_samples = 64; // silence that pushes a burst through later filters

// A burst is a row of segments. Those that carry data open with one pilot.
constexpr std::size_t segment_data = segment_symbols - 1;

enum class preamble : std::uint8_t { brief, full };

constexpr std::size_t preamble_symbols(preamble kind) { return kind == preamble::full ? 256 : 64; }

//! How a burst begins and ends. A receiver tries each framing that it knows.
struct burst_framing {
    preamble opens_with = preamble::full;
    std::size_t header_bits = 0;
    unsigned bits_per_symbol = 1;
    //! Odd header segments are turned by 90°, so that BPSK too shows whether I and Q are swapped.
    bool turned = false;
    //! The fewest known symbols after a body.
    std::size_t postamble = 0;
};

//! What the header says of the rest of its burst.
struct body_shape {
    std::size_t bits = 0;
    unsigned bits_per_symbol = 1;
    std::uint32_t scrambling = 0;
};

//! The header or the body: a run of segments, and the bits spread over their symbols' labels.
struct burst_part {
    std::size_t first_segment = 0;
    std::size_t bits = 0;
    unsigned bits_per_symbol = 1;
    std::uint32_t scrambling = 0;

    std::size_t data_symbols() const { return (bits + bits_per_symbol - 1) / bits_per_symbol; }
    std::size_t segments() const { return (data_symbols() + segment_data - 1) / segment_data; }
    //! Where in the burst a data symbol is.
    std::size_t position(std::size_t symbol) const
    {
        return first_segment * segment_symbols + symbol + symbol / segment_data + 1;
    }

    //! Interleaves and scrambles bits, one a byte, into the labels of all data symbols.
    std::vector<std::uint8_t> spread(const std::vector<std::uint8_t>& values) const;
    //! Undoes spread() on log-likelihood ratios.
    std::vector<float> gather(std::vector<float> labels) const;
};

struct burst_plan {
    //! Without a body, this is the start of every burst of the framing.
    explicit burst_plan(const burst_framing& framing, body_shape shape = {});

    //! What is multiplied into each symbol. A known symbol is its bare chip.
    std::vector<sample> chips() const;
    //! With both filter tails and the guard.
    std::size_t samples() const
    {
        return symbols * samples_per_symbol + 2 * pulse_reach + guard_samples;
    }

    burst_framing framing;
    burst_part header, body;
    std::size_t symbols;
};

std::vector<float> preamble_chips(preamble kind);

//! The root-raised-cosine pulse of unit energy, `offset` samples from its centre.
double pulse(double offset);

//! Without std::complex's checks for infinities, which keep loops from being vectorised.
inline sample times(sample a, sample b)
{
    return { a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real() };
}

inline float power_of(sample a) { return a.real() * a.real() + a.imag() * a.imag(); }

//! Writes scale·exp(j·rate·i) for each i below `count`, a multiple of segment_symbols.
void phase_ramp(std::complex<double> scale, double rate, std::size_t count, sample* out);

} // namespace gr::harq::phy
