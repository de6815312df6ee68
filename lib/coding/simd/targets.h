// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace gr::harq {

//! The SIMD targets of this build that this processor can run, best first.
std::vector<std::string> simd_targets();

//! The target that new decoders use: the best, unless GR_HARQ_SIMD names another.
std::string simd_target();

//! The same target, as Highway numbers it.
std::int64_t wanted_target();

} // namespace gr::harq
