// SPDX-License-Identifier: GPL-3.0-or-later
#include "switchboard.h"

#include <algorithm>

namespace gr::harq::link {
namespace {

// Stations that have left so many turns unanswered share one turn in so many seconds, so that
// however many are gone, the others keep the channel.
constexpr unsigned silent_turns = 2;
constexpr double retry_pause = 0.3;

link_options towards(int station, link_options options, std::uint64_t seed)
{
    options.station = options.downlink = station;
    options.seed = seed;
    options.keep_alive = 0; // it is for the stations to ask
    return options;
}

//! Sums the counts, and keeps the measurements of the line that was heard last.
void add(link_status& all, const link_status& one)
{
    using of = link_status;
    for (const auto count : { &of::coded_symbols,
                              &of::overhead_symbols,
                              &of::feedback_symbols,
                              &of::bursts,
                              &of::repeated_bursts,
                              &of::retransmissions,
                              &of::restarts,
                              &of::outages,
                              &of::forgeries }) {
        all.*count += one.*count;
    }
    all.shannon_bits += one.shannon_bits;
    all.shannon_symbols += one.shannon_symbols;
    if (std::fmax(all.heard_at, one.heard_at) == one.heard_at) {
        all.heard_at = one.heard_at;
        all.snr_db = one.snr_db;
        all.bits_per_symbol = one.bits_per_symbol;
    }
}

} // namespace

switchboard::line::line(switchboard& owner, int station)
    : outgoing(
          owner.d_scheme.k(), true, owner.d_options.max_queue, owner.d_options.key.has_value()),
      calls(owner.d_scheme,
            towards(station, owner.d_options, owner.d_random.next()),
            outgoing,
            owner.peers_of(station),
            owner.d_rules)
{
}

switchboard::switchboard(const scheme& shared,
                         const link_options& options,
                         delivery_sender& totals,
                         const band_rules& rules,
                         std::uint32_t node)
    : d_scheme(shared), d_options(options), d_totals(totals), d_rules(rules), d_node(node),
      d_random(options.seed.value_or(0))
{
}

pairing& switchboard::peers_of(int station)
{
    return d_peers.try_emplace(station, d_node, pairing::side::gateway).first->second;
}

switchboard::line* switchboard::line_to(int station)
{
    if (d_lines.size() >= max_stations && d_lines.count(station) == 0) {
        const auto spare = std::find_if(
            d_lines.begin(), d_lines.end(), [](auto& one) { return one.second.idle(); });
        if (spare == d_lines.end()) {
            return nullptr;
        }
        retire(spare);
    }
    return &d_lines.try_emplace(station, *this, station).first->second;
}

void switchboard::report(line& which)
{
    d_totals.take_over(which.outgoing, std::exchange(which.reported, which.outgoing.counts()));
}

switchboard::lines::iterator switchboard::retire(lines::iterator which)
{
    report(which->second);
    add(d_retired, which->second.calls.status());
    return d_lines.erase(which);
}

void switchboard::admit(submission given, double now, bool promised)
{
    const int station = given.station.value_or(-1);
    const bool addressed = station >= 0 && station <= max_station;
    if (line* which = addressed && !d_ended ? line_to(station) : nullptr) {
        which->calls.admit(std::move(given), now, promised);
    } else {
        const auto why = d_ended     ? failure::closed
                         : addressed ? failure::queue_full
                                     : failure::unaddressed;
        d_totals.drop(std::move(given), why);
    }
}

std::size_t switchboard::waiting(std::optional<int> station) const
{
    std::size_t count = 0;
    for (const auto& [number, each] : d_lines) {
        count += station.value_or(number) == number ? each.outgoing.waiting() : 0;
    }
    return count;
}

std::vector<frame> switchboard::poll(double now)
{
    for (const auto& [station, peers] : d_peers) {
        if (peers.wants_proof()) {
            line_to(station);
        }
    }
    bool idle = true;
    for (auto at = d_lines.begin(); at != d_lines.end();) {
        line& each = at->second;
        each.calls.poll(now);
        report(each);
        idle &= each.idle();
        // One that a station has refused is made anew for the next packet.
        at = each.calls.ended() ? retire(at) : std::next(at);
    }
    d_ended |= idle && d_totals.input_ended();
    return {};
}

double switchboard::poll_timeout(double now) const
{
    double next = d_silent_turn_at > now ? d_silent_turn_at : HUGE_VAL;
    for (const auto& [station, each] : d_lines) {
        next = std::min(next, each.calls.poll_timeout(now));
    }
    return next;
}

void switchboard::abort()
{
    for (auto& [station, each] : d_lines) {
        each.calls.abort();
        report(each);
    }
    d_ended = true;
}

link_status switchboard::status() const
{
    link_status all = d_retired;
    for (const auto& [station, each] : d_lines) {
        add(all, each.calls.status());
    }
    all.k = d_scheme.k();
    all.air_format = 3;
    all.messages = d_totals.counts().acknowledged;
    all.lost = d_totals.counts().failed;
    all.state = !d_ended           ? link_state::connected
                : d_totals.whole() ? link_state::complete
                                   : link_state::failed;
    return all;
}

void switchboard::describe(std::map<int, station_status>& stations) const
{
    for (const auto& [station, each] : d_lines) {
        station_status& known = stations[station];
        const link_status sending = each.calls.status();
        known.heard_at = std::fmax(known.heard_at, sending.heard_at);
        known.unanswered = sending.unanswered;
        known.waiting = each.outgoing.waiting();
        known.sent = each.outgoing.counts();
    }
}

bool switchboard::hear(const frame& heard, double now)
{
    return !from_sender(heard.header.kind) &&
           std::any_of(d_lines.begin(), d_lines.end(), [&](auto& entry) {
               line& each = entry.second;
               const bool ours = each.calls.hear(heard, now);
               each.unanswered = ours ? 0 : each.unanswered;
               return ours;
           });
}

// One whose number another station is waiting for is asked without a pause.
bool switchboard::is_silent(const lines::value_type& entry) const
{
    return entry.second.unanswered >= silent_turns && !d_peers.at(entry.first).wants_proof();
}

// Those that answer and the silent each have a ring of their own, so that neither skips any.
// The rings alternate, since under a duty cycle the pause alone would be over by every turn.
switchboard::lines::iterator switchboard::next_line(double now)
{
    const bool silent_first = d_in_turn == d_last_answering;
    for (const bool silent : { silent_first, !silent_first }) {
        const auto ready = [&](lines::value_type& entry) {
            line& each = entry.second;
            return is_silent(entry) == silent && (!silent || now >= d_silent_turn_at) &&
                   each.calls.wants_turn(now);
        };
        const auto after = d_lines.upper_bound(silent ? d_last_silent : d_last_answering);
        if (const auto found = std::find_if(after, d_lines.end(), ready); found != d_lines.end()) {
            return found;
        }
        if (const auto found = std::find_if(d_lines.begin(), after, ready); found != after) {
            return found;
        }
    }
    return d_lines.end();
}

std::vector<frame> switchboard::take_turn(double now)
{
    const auto chosen = next_line(now);
    if (chosen == d_lines.end()) {
        return {};
    }
    auto& [station, which] = *chosen;
    (is_silent(*chosen) ? d_last_silent : d_last_answering) = d_in_turn = station;
    std::vector<frame> turn = which.calls.take_turn(now);
    which.unanswered += turn.empty() ? 0 : 1;
    return turn;
}

void switchboard::end_turn(double now)
{
    if (const auto found = d_lines.find(d_in_turn); found != d_lines.end()) {
        found->second.calls.end_turn(now);
        d_silent_turn_at = is_silent(*found) ? now + retry_pause : d_silent_turn_at;
    }
}

} // namespace gr::harq::link
