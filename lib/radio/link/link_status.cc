// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_status.h"

#include "header_mcs.h"

namespace gr::harq::link {

const char* name_of(link_state state)
{
    constexpr std::array names{ "waiting", "connected",    "closing",  "complete",
                                "failed",  "other_scheme", "timed_out" };
    return names.at(static_cast<std::size_t>(state));
}

void count_burst(link_status& status, const frame_header& header)
{
    const std::size_t coded = (header.length + header.bits_per_symbol - 1) / header.bits_per_symbol;
    status.coded_symbols += coded;
    status.overhead_symbols += burst_symbols(header) - coded;
    if (header.kind == frame_kind::data) {
        ++status.bursts;
        status.bits_per_symbol = header.bits_per_symbol;
    }
}

} // namespace gr::harq::link
