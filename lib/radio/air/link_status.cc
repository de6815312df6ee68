// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_status.h"

#include "radio/phy/burst_format.h"

namespace gr::harq::air {

const char* name_of(link_state state)
{
    constexpr std::array names{ "waiting", "connected",    "closing",  "complete",
                                "failed",  "other_scheme", "timed_out" };
    return names.at(static_cast<std::size_t>(state));
}

void count_burst(link_status& status, const frame_header& header)
{
    status.bursts += header.kind == frame_kind::data ? 1 : 0;
    status.coded_symbols += header.length;
    status.overhead_symbols +=
        phy::burst_samples(header.length) / phy::samples_per_symbol - header.length;
}

} // namespace gr::harq::air
