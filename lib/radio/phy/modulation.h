// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_format.h"

namespace gr::harq::phy {

//! Turns a part's bits, one a byte, into its data symbols, by multiplying them into their chips.
void place(const burst_part& part,
           const std::vector<std::uint8_t>& bits,
           std::vector<sample>& chips);

//! One whole burst with unit energy per symbol. Symbol i is centred on sample 2i + pulse_reach.
std::vector<sample> modulate(const burst_plan& plan,
                             const std::vector<std::uint8_t>& header,
                             const std::vector<std::uint8_t>& body);

} // namespace gr::harq::phy
