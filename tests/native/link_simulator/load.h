// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <ostream>

namespace gr::harq::sim {

//! Each station sends a reading of 20 bytes each period, and the gateway a tenth as many to it.
struct load {
    int stations;
    double sample_rate, period, seconds;
    bool keyed;
    std::uint64_t seed;
};

void run_load(const load& given, std::ostream& out);

} // namespace gr::harq::sim
