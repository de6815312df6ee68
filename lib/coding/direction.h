// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::harq {

//! Of a pass over a trellis.
enum class direction : std::uint8_t { forward, backward };

} // namespace gr::harq
