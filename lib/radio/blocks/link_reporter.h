// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/llr_statistics.h"
#include "radio/blocks/frame_pdu.h"
#include "radio/link/progress_meter.h"

namespace gr::harq {

//! Follows one half of a link, for its log and its statistics.
class link_reporter
{
public:
    //! `peer` is what the other end is called.
    link_reporter(gr::logger_ptr log, const char* peer, bool of_station)
        : d_log(std::move(log)), d_peer(peer), d_of_station(of_station)
    {
    }

    //! Logs what has changed. True if the state has.
    bool note(const link::link_status& latest, double now)
    {
        using link::link_state;
        const link::link_status before = std::exchange(d_latest, latest);
        d_bits.note(latest.messages * latest.k, now);
        if (latest.restarts != before.restarts) {
            d_log->warn("the {} has restarted", d_peer);
        }
        if (latest.llr_alarms > 0 && before.llr_alarms == 0) {
            d_log->warn("{:s}", contradiction_watch::advice);
        }
        if (latest.forgeries != before.forgeries) {
            d_log->warn("a message was forged or wrongly decoded, so its session has been ended");
        }
        if (latest.follows_another && !before.follows_another) {
            d_log->warn("the sender follows another receiver: for a recording, set replay=True");
        }
        if (latest.state == before.state) {
            return false;
        }
        if (latest.state == link_state::other_scheme) {
            d_log->warn("the {} uses a different scheme", d_peer);
        } else if (latest.state == link_state::timed_out) {
            d_log->warn("timed out waiting for the {}", d_peer);
        } else if (latest.state == link_state::other_link) {
            d_log->warn("another link without a name was heard: give each link its own");
        } else if (latest.state == link_state::link_taken && d_of_station) {
            d_log->warn("another station has this number: give each its own");
        } else if (latest.state == link_state::link_taken) {
            d_log->warn("the link is taken by two other transceivers: give each pair its own name");
        }
        return true;
    }

    pmt::pmt_t describe(const link::link_status& latest, double now) const
    {
        return wire::dictionary({ wire::real("bit_rate", d_bits.rate(now)),
                                  wire::real("silence", now - latest.heard_at) },
                                wire::to_pmt(latest));
    }

private:
    gr::logger_ptr d_log;
    const char* d_peer;
    bool d_of_station;
    link::link_status d_latest;
    link::progress_meter d_bits;
};

} // namespace gr::harq
