// SPDX-License-Identifier: GPL-3.0-or-later
// Where each symbol of a burst lies. docs/air-format.md is the specification.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::harq::phy {

using sample = std::complex<float>;

constexpr double pi = 3.14159265358979323846;

constexpr std::size_t samples_per_symbol = 2;
constexpr std::size_t pulse_reach = 16;   // samples on each side of a symbol's centre
constexpr std::size_t guard_samples = 64; // silence that pushes a burst through later filters

// A burst is a row of segments. Those that carry data open with one pilot.
constexpr std::size_t segment_symbols = 32;
constexpr std::size_t segment_data = segment_symbols - 1;
constexpr std::size_t preamble_segments = 8;
constexpr std::size_t header_segments = 30;
constexpr std::size_t postamble_segments = 4;
constexpr std::size_t body_start = preamble_segments + header_segments;

constexpr std::size_t preamble_symbols = preamble_segments * segment_symbols;
constexpr std::size_t header_bits = 912;
constexpr std::size_t max_body_bits = 65535;

constexpr std::size_t burst_segments(std::size_t body_bits)
{
    const std::size_t body = (body_bits + segment_data - 1) / segment_data;
    return body_start + body + (body > 0 ? postamble_segments : 0);
}

constexpr std::size_t burst_symbols(std::size_t body_bits)
{
    return burst_segments(body_bits) * segment_symbols;
}

constexpr std::size_t burst_samples(std::size_t body_bits)
{
    return burst_symbols(body_bits) * samples_per_symbol + 2 * pulse_reach + guard_samples;
}

//! What the header says of the rest of its burst.
struct body_shape {
    std::size_t bits = 0;
    std::uint32_t scrambling = 0;
};

//! The symbols of one burst: which are known, which carry which bit, and how each is scrambled.
struct burst_map {
    //! Without a body, this is the start of every burst.
    explicit burst_map(body_shape shape = {});

    std::vector<float> chips;          //!< ±1, multiplied into each symbol
    std::vector<std::uint8_t> known;   //!< 1 where the symbol is the bare chip
    std::vector<std::uint32_t> header; //!< the symbol that carries each header bit
    std::vector<std::uint32_t> body;   //!< the symbol that carries each body bit
};

//! The root-raised-cosine pulse of unit energy, `offset` samples from its centre.
double pulse(double offset);

} // namespace gr::harq::phy
