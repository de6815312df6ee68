// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <SoapySDR/Types.hpp>

#include <cstdint>
#include <string>

namespace gr::harq::virtual_radio {

//! A radio whose driver's ways are imitated.
enum class model : std::uint8_t { plain, rtlsdr, hackrf, pluto, lime, bladerf2, b200 };

//! What the device arguments say of a radio. docs/virtual-radio.md describes each.
struct options {
    //! Throws std::invalid_argument for a value that it cannot use.
    explicit options(SoapySDR::Kwargs arguments);

    model like = model::plain;
    std::string driver_key, air, log, fail;
    bool can_transmit = true, full_duplex = true, agc = false;
    //! Like the simplest drivers, it lists no gains, antennas, filters or digital mixer.
    bool bare = false;
    double loss = 40, noise = -75, dc = -30, lo_leakage = -40; // dB
    double latency = 0.004, buffer = 0.5;                      // seconds
    double overflow_every = 0, underflow_every = 0;            // seconds
    double ppm = 0;
    double min_rate = 20e3, max_rate = 20e6, clock = 0;
    double min_gain = 0, max_gain = 60;
    double hold = 0;   // samples
    double settle = 0; // seconds
    double bus = 1e10; // received samples a second
    bool has_reference = false;
    //! Of the receiver's converter; 0 if it does not round.
    int bits = 0;
};

} // namespace gr::harq::virtual_radio
