// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_format.h"

namespace gr::harq::phy {

//! Pulse-shape real symbols, filter tails included. Symbol i is centred on sample 2i + pulse_reach.
std::vector<sample> shape_symbols(const std::vector<float>& symbols);

//! One whole burst with unit energy per symbol, from coded header and body bits, one a byte.
std::vector<sample> modulate(const std::vector<std::uint8_t>& header,
                             const std::vector<std::uint8_t>& body,
                             std::uint32_t scrambling);

} // namespace gr::harq::phy
