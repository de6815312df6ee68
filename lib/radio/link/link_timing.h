// SPDX-License-Identifier: GPL-3.0-or-later
// Sizes a sender's time-outs, bursts and window from the symbol rate and the measured round trip.
// The time-out is Jacobson's; the window is the bandwidth-delay product, and a burst to spare.
#pragma once

#include "header_mcs.h"

#include <optional>

namespace gr::harq::link {

class link_timing
{
public:
    //! A symbol rate of 0 is unknown. The time-out then stays `retry_interval`.
    link_timing(double symbol_rate, double retry_interval)
        : d_symbol_rate(symbol_rate), d_retry_interval(retry_interval)
    {
    }

    bool knows_rate() const { return d_symbol_rate > 0; }
    double seconds(double symbols) const { return knows_rate() ? symbols / d_symbol_rate : 0; }

    //! Queues a burst at the radio, and returns when it will have left.
    double send(const frame_header& header, double now);
    double air_free_at() const { return d_air_free_at; }

    //! An answer has come to a burst that was to have left by then, and was sent only once.
    void answered(double left_at, double now);
    //! Forgets the round trip.
    void restart() { d_least.reset(); }
    std::optional<double> round_trip() const
    {
        return d_least ? std::optional(d_mean) : std::nullopt;
    }

    //! From the end of a burst, after so many probes without an answer.
    double timeout(std::uint64_t probes) const;

    //! While `hurried`, delay counts for more than throughput.
    std::size_t longest_body(header_mcs which, bool hurried, bool takes_turns) const;
    //! Another burst may start while no more symbols than this are unanswered.
    double window(std::size_t body, bool hurried) const;
    //! The same for one turn on a shared channel.
    double turn(std::size_t body, bool hurried) const;

private:
    double d_symbol_rate, d_retry_interval;
    double d_air_free_at = -1e300;
    std::optional<double> d_least;
    double d_mean = 0, d_deviation = 0;
};

} // namespace gr::harq::link
