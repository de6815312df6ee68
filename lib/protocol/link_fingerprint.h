// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/harq/scheme.h>

namespace gr::harq {

//! Equal at two ends that share a scheme, and agree on whether its messages hold packets.
inline std::uint32_t link_fingerprint(const scheme& shared, bool packets)
{
    return shared.fingerprint() ^ (packets ? 0x504b5431U : 0U);
}

} // namespace gr::harq
