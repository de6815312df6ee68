// SPDX-License-Identifier: GPL-3.0-or-later
#include "header_mcs.h"

#include "control_code.h"

namespace gr::harq::link {

std::size_t feedback_size(const frame_header& header)
{
    return header.format() == 1 ? max_increments / 8 : (header.length + 7) / 8 + crc_bytes;
}

phy::body_shape body_of(const frame_header& header)
{
    phy::body_shape body{ header.length, header.bits_per_symbol, crc32(pack(header)) };
    if (header.kind == frame_kind::feedback) {
        // At the header's own code rate and constellation.
        const phy::burst_framing& burst = traits_of(header.mcs).burst;
        body.bits = control_code::input_bits(feedback_size(header)) * burst.header_bits /
                    control_code::input_bits(header_size(header.format()));
        body.bits_per_symbol = burst.bits_per_symbol;
    }
    return body;
}

std::size_t burst_symbols(const frame_header& header)
{
    return phy::burst_plan(traits_of(header.mcs).burst, body_of(header)).samples() /
           phy::samples_per_symbol;
}

} // namespace gr::harq::link
