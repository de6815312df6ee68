// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_timing.h"

#include "rate_control.h"

#include <algorithm>
#include <cmath>

namespace gr::harq::link {
namespace {

// A host may stall for this long, and the longest answer has about so many symbols.
constexpr double stall = 0.1, answer_symbols = 4500;
constexpr double unknown_round_trip = 0.2;

// A burst need last no longer than this. Shortening it may cost so much of the goodput.
constexpr double burst_seconds = 0.085, shortening_cost = 0.038, cost_in_a_turn = 0.013;
constexpr double hurried_burst_seconds = 0.025, hurried_cost = 0.09;
// What the window adds to the round trip for the hosts' jitter.
constexpr double slack = 0.04;

constexpr double turn_seconds = 0.33, hurried_turn_seconds = 0.12, longest_turn_seconds = 2;
constexpr double round_trips_a_turn = 14;

} // namespace

double link_timing::send(const frame_header& header, double now)
{
    const auto symbols = static_cast<double>(burst_symbols(header));
    return d_air_free_at = std::max(d_air_free_at, now) + seconds(symbols);
}

void link_timing::answered(double left_at, double now)
{
    // A simulation may run faster than the clock.
    d_air_free_at = left_at > now ? now : d_air_free_at;
    const double sample = std::max(now - left_at, 0.0);
    d_deviation =
        d_least ? d_deviation + (std::abs(sample - d_mean) - d_deviation) / 4 : sample / 2;
    d_mean = d_least ? d_mean + (sample - d_mean) / 8 : sample;
    d_least = std::min(d_least.value_or(sample), sample);
}

double link_timing::timeout(std::uint64_t probes) const
{
    if (!knows_rate()) {
        return d_retry_interval;
    }
    const double spare = stall + seconds(answer_symbols);
    const double first = d_least ? d_mean + 4 * d_deviation + spare
                                 : std::min(unknown_round_trip + spare, d_retry_interval);
    const double doubled =
        std::ldexp(first, static_cast<int>(std::min<std::uint64_t>(probes / 2, 2)));
    return std::max(first, std::min(doubled, d_retry_interval));
}

std::size_t link_timing::longest_body(header_mcs which, bool hurried, bool takes_turns) const
{
    const auto full = static_cast<double>(full_burst(which));
    if (!knows_rate()) {
        return full_burst(which);
    }
    frame_header empty;
    empty.mcs = which;
    const auto overhead =
        static_cast<double>(burst_symbols(empty) + traits_of(which).burst.postamble);
    const double cost = takes_turns ? cost_in_a_turn : hurried ? hurried_cost : shortening_cost;
    const double affordable = 1 / (cost / overhead + 1 / full);
    const double timely =
        (hurried && !takes_turns ? hurried_burst_seconds : burst_seconds) * d_symbol_rate;
    return static_cast<std::size_t>(std::min(std::max(affordable, timely), full));
}

double link_timing::window(std::size_t body, bool hurried) const
{
    // Answers may wait behind the other end's own bursts. More delay than that is our own queue.
    const auto burst = static_cast<double>(body);
    const double least = d_least.value_or(0);
    const double waiting = hurried ? 0 : std::min(d_mean - least, 2 * seconds(burst)) + slack;
    return (least + waiting) * d_symbol_rate + 1.15 * burst;
}

double link_timing::turn(std::size_t body, bool hurried) const
{
    const double wanted = std::max(hurried ? hurried_turn_seconds : turn_seconds,
                                   (hurried ? 4 : round_trips_a_turn) * d_least.value_or(0));
    const double symbols = std::min(wanted, longest_turn_seconds) * d_symbol_rate;
    return std::max(symbols - static_cast<double>(body) / 2, 0.0);
}

} // namespace gr::harq::link
