// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <SoapySDR/Types.hpp>

#include <string>

namespace gr::harq::virtual_radio {

//! What the device arguments say of a radio. docs/virtual-radio.md describes each.
struct options {
    //! Throws std::invalid_argument for a value that it cannot use.
    explicit options(const SoapySDR::Kwargs& arguments);

    std::string air, log, fail;
    bool can_transmit = true, full_duplex = true, agc = false;
    //! Like the simplest drivers, it lists no gains, antennas, filters or digital mixer.
    bool bare = false;
    double loss = 40, noise = -75, dc = -30, lo_leakage = -40; // dB
    double latency = 0.004, buffer = 0.5;                      // seconds
    double overflow_every = 0, underflow_every = 0;            // seconds
    double ppm = 0;
    double min_rate = 20e3, max_rate = 20e6, clock = 0;
    double min_gain = 0, max_gain = 60;
    double hold = 0; // samples
};

} // namespace gr::harq::virtual_radio
