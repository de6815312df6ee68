// SPDX-License-Identifier: GPL-3.0-or-later
// The size and protection of each header MCS. docs/air-format.md is the specification.
#pragma once

#include "frame.h"
#include "radio/phy/burst_format.h"

#include <array>

namespace gr::harq::link {

struct header_mcs_traits {
    phy::burst_framing burst;
    //! From this η on, about one header in a hundred is lost, or fewer.
    double least_snr_db;
};

//! In the order of `header_mcs`.
constexpr std::array<header_mcs_traits, 6> header_mcs_table{ {
    { { phy::preamble::brief, 372, 4, true, 16 }, 15 },
    { { phy::preamble::brief, 372, 2, true, 32 }, 7 },
    { { phy::preamble::brief, 558, 1, true, 64 }, 4 },
    { { phy::preamble::full, 744, 1, true, 128 }, 0 },
    { { phy::preamble::full, 1860, 1, true, 256 }, -4 },
    { { phy::preamble::full, 912, 1, false, 128 }, -1 },
} };

constexpr const header_mcs_traits& traits_of(header_mcs which)
{
    return header_mcs_table[static_cast<std::size_t>(which)];
}

constexpr std::size_t max_body_bits(unsigned format) { return format == 1 ? 0xffff : 0x3ffff; }

//! The bytes of a control body, without the control code's own CRC.
std::size_t control_body_size(const frame_header& header);

phy::body_shape body_of(const frame_header& header);

//! The burst's time on the air, with its filter tails and guard.
std::size_t burst_symbols(const frame_header& header);

} // namespace gr::harq::link
