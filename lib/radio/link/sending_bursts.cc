// SPDX-License-Identifier: GPL-3.0-or-later
// The sending end's data bursts: when each starts, what its feedback teaches, and its repeats.
#include "sending_end.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace gr::harq::link {
namespace {

// Seconds that a burst with room to spare waits for more payloads, while others are in flight.
constexpr double linger = 0.05;
// So many probes may go unanswered before it turns to the most robust header MCS. On a shared
// channel, longer bursts would only collide more.
constexpr std::uint64_t hopeful_probes = 1, shared_hopeful_probes = 3, station_hopeful_probes = 6;

// Symbols to which damage may cut a body, and to which erasures may.
constexpr double shortest_body = 200, shortest_erased_body = 32;
constexpr double careful_growth = 1.02;

} // namespace

std::size_t sending_end::send_capacity() const
{
    std::size_t total = 0;
    if (d_status.state == link_state::connected && !d_verdict) {
        std::vector<std::size_t> groups = free_groups();
        groups.resize(std::min(groups.size(), bursts_allowed()));
        for (const std::size_t index : groups) {
            total += d_builder->room(index, data_header(index, max_increments));
        }
    }
    return std::min(room(), total - std::min(total, d_waiting.size()));
}

sending_end::group* sending_end::group_answered(const frame_header& answer)
{
    group* which = answer.group < d_groups.size() ? &d_groups[answer.group] : nullptr;
    return which != nullptr && which->in_flight && which->burst.header.check == answer.check
               ? which
               : nullptr;
}

bool sending_end::apply(const frame& answer, double now)
{
    const std::size_t index = answer.header.group;
    group* answered = group_answered(answer.header);
    if (answered == nullptr ||
        answer.bits.size() !=
            (d_status.air_format == 1 ? max_increments : d_builder->queue(index).served)) {
        return false;
    }
    // A damaged burst tells of its length, and not of the channel, unless it can be no shorter.
    const bool shortest = d_followed_symbols < 2 * shortest_body && !answer.header.erases();
    count_feedback(d_status, answer.header.damaged);
    learn_length(*answered, answer.header);
    if (d_status.air_format > 1 && (!answer.header.damaged || shortest)) {
        d_rate.learn(answered->burst.header, d_builder->queue(index), answer);
        learn_from_losses(*answered, answer.header);
    } else if (answer.header.erases() && d_followed_symbols <= shortest_erased_body) {
        d_rate.hear(d_status.snr_db); // only a denser constellation could make it shorter
    }
    if (answered->repeats == 0) {
        d_timing.answered(d_options.takes_turns ? d_timing.air_free_at() : answered->left_at, now);
        d_status.round_trip = d_timing.round_trip().value_or(NAN);
    }
    for (const std::uint64_t sequence : d_builder->apply(index, answer)) {
        d_ledger.fail(sequence);
    }
    note_progress(answer.header);
    d_status.messages = d_ledger.delivered() + d_builder->messages().statistics().acknowledged;
    d_status.lost = d_ledger.lost();

    // A radio path keeps order, so what was sent earlier and is still unanswered is lost.
    const std::uint64_t first_sent = answered->first_sent;
    const frame_header sent = answered->burst.header;
    *answered = {};
    answered->burst.header = sent;
    for (group& other : d_groups) {
        other.overtaken |= other.in_flight && other.last_sent < first_sent;
    }
    size_bursts();
    return true;
}

// A repeat asks for the most robust header MCS, so an answer in another was only late.
void sending_end::learn_from_losses(const group& answered, const frame_header& answer)
{
    if (answered.repeats == 0 || answer.mcs != header_mcs::most_robust) {
        return;
    }
    d_feedback_gets_lost = answer.again;
    if (answer.again) {
        d_return.lost(answered.burst.header.reply_mcs);
    } else {
        d_forward.lost(answered.burst.header.mcs);
    }
}

// As in slow start, the length doubles until growing has done damage. It then creeps up on the
// length that failed.
void sending_end::learn_length(const group& answered, const frame_header& answer)
{
    const frame_header& sent = answered.burst.header;
    const double symbols = static_cast<double>(sent.length) / sent.bits_per_symbol;
    if (answer.damaged) {
        if (std::exchange(d_length_grew, false)) {
            d_failed_symbols = 3 * symbols > d_followed_symbols ? symbols : 0;
        }
        const double least = answer.erases() ? shortest_erased_body : shortest_body;
        // Its last message may have taken a burst far past the limit, which must fall all the same.
        const double failed =
            answered.first_sent > d_cut_after ? std::min(symbols, d_followed_symbols) : symbols;
        if (const double shorter = std::max(failed / 3, least); shorter < d_followed_symbols) {
            d_followed_symbols = shorter;
            d_cut_after = d_sent;
        }
    } else if (2 * symbols > d_followed_symbols) {
        const bool careful = d_followed_symbols < 1.5 * d_failed_symbols;
        d_followed_symbols = careful ? careful_growth * d_followed_symbols : 2 * symbols;
        d_length_grew = true;
    }
}

// The most robust header is also the longest, which a channel may change too fast for. So every
// third try has a brief one.
std::optional<header_mcs> sending_end::brief_trial(std::uint64_t tries) const
{
    constexpr std::array trials{ header_mcs::plain, header_mcs::brief, header_mcs::briefest };
    if (d_status.air_format < 3 || tries == 0 || tries % 3 != 0) {
        return std::nullopt;
    }
    return trials.at((tries / 3 - 1) % trials.size());
}

// After a trial has worked, only the try before each further trial may have a longer header.
void sending_end::shorten_header(frame_header& header, std::uint64_t tries)
{
    if (const auto trial = brief_trial(tries); trial && header.format() == 3) {
        header.mcs = header.reply_mcs = *trial;
        d_trial = trial;
    } else if (tries % 3 != 2) {
        limit_header(header);
    }
}

void sending_end::limit_header(frame_header& header) const
{
    if (d_longest_header) {
        header.mcs = std::min(header.mcs, *d_longest_header);
        header.reply_mcs = std::min(header.reply_mcs, *d_longest_header);
    }
}

void sending_end::learn_from_trial(const frame_header& answer)
{
    if (answer.mcs == std::exchange(d_trial, std::nullopt)) {
        d_longest_header = answer.mcs;
        d_forward.forgive();
    } else if (answer.mcs > d_longest_header) {
        d_longest_header.reset();
    }
}

bool sending_end::wary() const
{
    return d_probes > (!d_options.takes_turns ? hopeful_probes
                       : d_options.station    ? station_hopeful_probes
                                              : shared_hopeful_probes);
}

// With the header MCSs that suit the two paths now. The older `open` keeps the one that every
// release reads.
frame_header sending_end::suited_header() const
{
    frame_header header;
    if (d_status.air_format > 1 && d_status.state != link_state::waiting) {
        header.version = static_cast<std::uint8_t>(d_status.air_format);
        header.mcs = wary() ? header_mcs::most_robust : d_forward.best();
        header.reply_mcs = wary() ? header_mcs::most_robust : d_return.best();
    }
    return header;
}

frame_header sending_end::next_header() const
{
    frame_header header = suited_header();
    limit_header(header);
    return header;
}

frame_header sending_end::data_header(std::size_t index, std::size_t messages) const
{
    frame_header header = next_header();
    if (header.format() > 1 && d_options.bits_per_symbol > 0) {
        header.bits_per_symbol = static_cast<std::uint8_t>(d_options.bits_per_symbol);
    } else if (header.format() > 1) {
        d_rate.plan(header, d_builder->queue(index).messages.size(), messages, d_followed_symbols);
    }
    return header;
}

void sending_end::size_bursts()
{
    if (d_status.air_format == 3) {
        const auto timely = static_cast<double>(
            d_timing.longest_body(next_header().mcs, d_hurried, d_options.takes_turns));
        d_builder->limit_bursts(static_cast<std::size_t>(std::min(timely, d_followed_symbols)));
    }
}

// Delivery is in order, so in format 3 the group with the oldest message comes first.
std::vector<std::size_t> sending_end::free_groups() const
{
    std::vector<std::size_t> found;
    for (std::size_t index = 0; index < d_groups.size(); ++index) {
        if (!d_groups[index].in_flight) {
            found.push_back(index);
        }
    }
    const auto oldest = [this](std::size_t index) {
        const layout& open = d_builder->queue(index).messages;
        return open.empty() || d_status.air_format < 3 ? UINT64_MAX : open.front().sequence;
    };
    std::stable_sort(
        found.begin(), found.end(), [&](auto a, auto b) { return oldest(a) < oldest(b); });
    return found;
}

// How many more full bursts may start now.
std::size_t sending_end::bursts_allowed() const
{
    std::size_t count = 0, symbols = 0;
    for (const group& which : d_groups) {
        count += which.in_flight ? 1 : 0;
        symbols += which.in_flight ? burst_symbols(which.burst.header) : 0;
    }
    if (!paces()) {
        return d_options.groups - std::min<std::size_t>(count, d_options.groups);
    }
    const std::size_t body = d_builder->body_symbols(next_header().mcs);
    const double limit =
        d_options.takes_turns ? d_timing.turn(body, d_hurried) : d_timing.window(body, d_hurried);
    const double spare = limit - static_cast<double>(symbols);
    return spare < 0 ? 0 : 1 + static_cast<std::size_t>(spare / static_cast<double>(body));
}

void sending_end::launch_ready_groups(double now, std::vector<frame>& out)
{
    size_bursts();
    bool lingering = false;
    for (const std::size_t index : free_groups()) {
        group& which = d_groups[index];
        const std::size_t carried = d_builder->queue(index).messages.size();
        if (carried + d_waiting.size() == 0 || bursts_allowed() == 0) {
            continue;
        }
        const frame_header header = data_header(index, d_waiting.size());
        const std::size_t room = d_builder->room(index, header);
        if (carried + room == 0) {
            continue;
        }
        if (d_waiting.size() < room && !d_finishing && !d_options.packets &&
            !d_options.takes_turns && longest_in_flight() != nullptr &&
            now < d_launch_at.value_or(now + linger)) {
            lingering = true;
            continue;
        }
        which.burst = d_builder->build(index, header, d_waiting);
        which.in_flight = true;
        which.first_sent = which.last_sent = ++d_sent;
        d_status.retransmissions += std::min(carried, d_builder->queue(index).served);
        which.left_at = transmit(which.burst, now, out);
    }
    if (lingering) {
        d_launch_at = d_launch_at.value_or(now + linger);
    } else {
        d_launch_at.reset();
    }
}

void sending_end::repeat_lost_bursts(double now, std::vector<frame>& out)
{
    // All of the last turn is known to be over, once any of it has been answered.
    const bool turn_heard = d_options.takes_turns && d_probes == 0;
    for (group& which : d_groups) {
        const bool overtaken = std::exchange(which.overtaken, false);
        if (overtaken || (turn_heard && which.in_flight)) {
            repeat(which, !overtaken, now, out);
        }
    }
}

// After a silence, or where it is the feedback that gets lost, the receiver may well have the
// burst. Asking first then spares the body.
void sending_end::repeat(group& which, bool after_silence, double now, std::vector<frame>& out)
{
    which.last_sent = ++d_sent;
    // On a shared channel, the first loss is more likely a collision than a fade.
    const bool robust =
        !which.damaged && (!d_options.takes_turns || wary() || (which.resent && d_probes == 0));
    ++which.repeats;
    const std::uint64_t tries = which.missed ? 0 : after_silence ? d_probes : which.repeats;
    frame burst;
    burst.header = suited_header();
    burst.header.kind = frame_kind::query;
    if (robust) {
        burst.header.mcs = after_silence ? header_mcs::most_robust : d_forward.best();
        burst.header.reply_mcs = header_mcs::most_robust;
    }
    const bool ask = d_status.air_format > 1 && !std::exchange(which.missed, false) &&
                     (after_silence || d_feedback_gets_lost) &&
                     burst_symbols(which.burst.header) > 2 * burst_symbols(burst.header);
    if (ask) {
        burst.header.group = which.burst.header.group;
        burst.header.check = which.burst.header.check;
    } else {
        ++d_status.repeated_bursts;
        which.resent = true;
        burst = which.burst;
        if (d_status.air_format > 1 && robust) {
            burst.header.mcs = burst.header.reply_mcs = header_mcs::most_robust;
        }
    }
    shorten_header(burst.header, tries);
    which.left_at = transmit(std::move(burst), now, out);
}

const sending_end::group* sending_end::longest_in_flight() const
{
    const group* longest = nullptr;
    for (const group& which : d_groups) {
        if (which.in_flight && (longest == nullptr || which.last_sent < longest->last_sent)) {
            longest = &which;
        }
    }
    return longest;
}

} // namespace gr::harq::link
