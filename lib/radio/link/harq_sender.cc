// SPDX-License-Identifier: GPL-3.0-or-later
#include "harq_sender.h"

#include <algorithm>
#include <utility>

namespace gr::harq::link {
namespace {

// Seconds that a burst with room to spare waits for more messages, while others are in flight.
constexpr double linger = 0.05;

} // namespace

double sender_context::transmit(frame content, double now)
{
    count_burst(status, content.header);
    return timing.send(queued.emplace_back(std::move(content)).header, now);
}

double sender_context::time_left() const
{
    double left = rules.longest_turn();
    for (const frame& each : queued) {
        left -= rules.seconds_of(each.header);
    }
    return left;
}

harq_sender::harq_sender(sender_context& context, wire_format::sptr wire, std::uint64_t first)
    : d_context(context), d_wire(std::move(wire)), d_first(first),
      d_builder(context.shared, *d_wire, context.outgoing, first), d_groups(d_wire->size().groups)
{
}

double harq_sender::transmit(frame content, double now)
{
    content.header.progress = static_cast<std::uint16_t>(d_builder.oldest());
    d_wire->seal(content);
    return d_context.transmit(std::move(content), now);
}

std::optional<std::uint32_t> harq_sender::claim(const frame& answer) const
{
    const std::size_t index = answer.header.group;
    return from_sender(answer.header.kind)
               ? std::nullopt
               : d_wire->claim(answer,
                               index < d_groups.size() ? d_groups[index].answered : std::nullopt);
}

harq_sender::flight* harq_sender::flight_named(std::size_t index, std::uint32_t burst)
{
    if (index >= d_groups.size()) {
        return nullptr;
    }
    std::optional<flight>& sent = d_groups[index].under_way;
    return sent && sent->burst.header.check == burst ? &*sent : nullptr;
}

void harq_sender::note_progress(const frame_header& answer)
{
    // Past our oldest open message, the receiver knows of outcomes that we have yet to hear.
    const std::uint64_t progress = unwrap(answer.progress, d_progress).value_or(0);
    d_progress = std::clamp(progress, d_progress, d_builder.next());
    d_context.outgoing.confirm(d_first + d_progress);
}

void harq_sender::note_missed(const frame_header& answer, std::uint32_t burst)
{
    if (flight* which = flight_named(answer.group, burst); which != nullptr && !which->missed) {
        which->missed = which->overtaken = true;
        which->damaged = answer.damaged;
        d_context.adaptation.note_missed();
    }
}

bool harq_sender::acknowledges_another(const frame& answer, std::uint32_t burst)
{
    if (!d_wire->has_digests() || flight_named(answer.header.group, burst) == nullptr) {
        return false;
    }
    const group_queue& sent = d_builder.queue(answer.header.group);
    const auto feedback = d_wire->read_feedback(answer, sent.served);
    std::uint64_t ours = 0;
    for (std::size_t i = 0; feedback && i < sent.served; ++i) {
        ours ^= feedback->responses[i].ack ? sent.messages[i].digest : 0;
    }
    return feedback && feedback->digest != ours;
}

bool harq_sender::apply(const frame& answer, std::uint32_t burst, double now)
{
    const frame_header& header = answer.header;
    const flight* answered = flight_named(header.group, burst);
    const auto feedback = answered != nullptr
                              ? d_wire->read_feedback(answer, d_builder.queue(header.group).served)
                              : std::nullopt;
    if (!feedback) {
        return false;
    }
    link_adaptation& adaptation = d_context.adaptation;
    const double followed = adaptation.length().symbols();
    const frame_header& sent = answered->burst.header;
    count_feedback(d_context.status, header.damaged);
    adaptation.learn(sent, d_builder.queue(header.group), *feedback, answered->repeats > 0);
    adaptation.length().learn(sent, header, answered->first_sent, d_context.bursts_sent);
    if (header.erases() && adaptation.length().symbols() <= burst_length::shortest_erased) {
        adaptation.rate().hear(d_context.status.snr_db); // only a denser constellation is shorter
    }
    if (link_timing& timing = d_context.timing; answered->repeats == 0) {
        timing.answered(d_context.options.takes_turns ? timing.air_free_at() : answered->left_at,
                        now);
        d_context.status.round_trip = timing.round_trip().value_or(NAN);
    }
    d_builder.apply(header.group, *feedback);
    note_progress(header);

    // A radio path keeps order, so what was sent earlier and is still unanswered is lost.
    const std::uint64_t first_sent = answered->first_sent;
    d_groups[header.group] = { std::nullopt, burst };
    for (group& other : d_groups) {
        if (other.under_way) {
            other.under_way->overtaken |= other.under_way->last_sent < first_sent;
        }
    }
    // Erased bursts use up no attempts, so only the time-out ends a row of them.
    return !header.erases() || adaptation.length().symbols() < followed;
}

std::optional<std::size_t> harq_sender::longest_in_flight() const
{
    std::optional<std::size_t> longest;
    std::uint64_t earliest = UINT64_MAX;
    for (std::size_t index = 0; index < d_groups.size(); ++index) {
        if (const auto& sent = d_groups[index].under_way; sent && sent->last_sent < earliest) {
            longest = index;
            earliest = sent->last_sent;
        }
    }
    return longest;
}

std::optional<double> harq_sender::waiting_since() const
{
    const auto index = longest_in_flight();
    return index ? std::optional(d_groups[*index].under_way->left_at) : std::nullopt;
}

// Delivery is in order, so the group with the oldest message comes first.
std::vector<std::size_t> harq_sender::free_groups() const
{
    std::vector<std::size_t> found;
    for (std::size_t index = 0; index < d_groups.size(); ++index) {
        if (!d_groups[index].under_way) {
            found.push_back(index);
        }
    }
    const auto oldest = [this](std::size_t index) {
        const layout& open = d_builder.queue(index).messages;
        return open.empty() || !d_wire->paces() ? UINT64_MAX : open.front().sequence;
    };
    std::stable_sort(
        found.begin(), found.end(), [&](auto a, auto b) { return oldest(a) < oldest(b); });
    return found;
}

bool harq_sender::may_launch(bool hurried) const
{
    int count = 0;
    std::size_t symbols = 0;
    for (const group& which : d_groups) {
        count += which.under_way ? 1 : 0;
        symbols += which.under_way ? burst_symbols(which.under_way->burst.header) : 0;
    }
    if (!paces()) {
        return count < d_context.options.lanes;
    }
    const link_timing& timing = d_context.timing;
    const std::size_t body = d_builder.body_symbols(d_context.adaptation.data_header().mcs);
    return static_cast<double>(symbols) <= (d_context.options.takes_turns
                                                ? timing.turn(body, hurried)
                                                : timing.window(body, hurried));
}

// The burst must fit also when it is repeated, with the longest header.
bool harq_sender::keep_to_rules(std::size_t index, frame_header& header)
{
    const band_rules& rules = d_context.rules;
    const double left = d_context.time_left();
    if (left == HUGE_VAL) {
        return true;
    }
    if (left < rules.shortest_turn() && !d_context.queued.empty()) {
        return false;
    }
    frame_header longest = header;
    longest.kind = frame_kind::data;
    longest.mcs = header_mcs::most_robust;
    longest.length = 0;
    for (std::uint32_t step = (max_body_bits(3) + 1) / 2; step > 0; step /= 2) {
        longest.length += step;
        longest.length -= rules.seconds_of(longest) > left ? step : 0;
    }
    d_builder.limit_bits(longest.length);
    // Runs are shorter where each bit is said to carry more, and shortest without a goal.
    while (header.goal > 0 && !d_builder.fits_one(index, header)) {
        header.goal = header.information == information_unit ? 0 : header.goal;
        header.information = std::min(header.information * 5U / 4 + 1, information_unit);
    }
    return true;
}

void harq_sender::launch(double now)
{
    const link_options& options = d_context.options;
    link_adaptation& adaptation = d_context.adaptation;
    delivery_sender& outgoing = d_context.outgoing;
    const bool hurried = now < d_context.hurry_until && paces();
    adaptation.rate().hurry(hurried);
    if (d_wire->paces()) {
        const auto timely = static_cast<double>(d_context.timing.longest_body(
            adaptation.data_header().mcs, hurried, options.takes_turns));
        d_builder.limit_bursts(
            static_cast<std::size_t>(std::min(timely, adaptation.length().symbols())));
    }
    // A receiver takes a session's first bit for the start of a byte.
    while (outgoing.counts().submitted < d_first && outgoing.has_message()) {
        outgoing.take();
        outgoing.cut();
    }

    const std::optional<double> launch_at = std::exchange(d_launch_at, std::nullopt);
    for (const std::size_t index : free_groups()) {
        const std::size_t carried = d_builder.queue(index).messages.size();
        const std::size_t waiting = outgoing.messages_waiting();
        if (carried + waiting == 0) {
            continue;
        }
        if (!may_launch(hurried)) {
            break;
        }
        frame_header header = adaptation.data_header();
        adaptation.plan(header, carried, waiting);
        if (!keep_to_rules(index, header)) {
            break;
        }
        const std::size_t room = d_builder.room(index, header);
        if (waiting < room && !outgoing.input_ended() && !options.packets && !options.takes_turns &&
            longest_in_flight() && now < launch_at.value_or(HUGE_VAL)) {
            d_launch_at = launch_at.value_or(now + linger);
        } else if (carried + room > 0) {
            flight& sent = d_groups[index].under_way.emplace(flight{});
            sent.burst = d_builder.build(index, header);
            sent.first_sent = sent.last_sent = ++d_context.bursts_sent;
            sent.left_at = transmit(sent.burst, now);
            d_context.status.retransmissions += std::min(carried, d_builder.queue(index).served);
        }
    }
}

void harq_sender::send(double now)
{
    // All of the last turn is known to be over, once any of it has been answered.
    const bool takes_turns = d_context.options.takes_turns;
    const bool turn_heard = takes_turns && d_context.adaptation.probes() == 0;
    for (group& which : d_groups) {
        if (which.under_way && (which.under_way->overtaken || turn_heard)) {
            frame_header longest = which.under_way->burst.header;
            longest.mcs = header_mcs::most_robust;
            if (!d_context.queued.empty() &&
                d_context.rules.seconds_of(longest) > d_context.time_left()) {
                return;
            }
            repeat(*which.under_way, !std::exchange(which.under_way->overtaken, false), now);
        }
    }
    if ((!takes_turns || turn_heard) && (!idle() || d_context.outgoing.has_message())) {
        launch(now);
    } else {
        d_launch_at.reset();
    }
}

bool harq_sender::probe(double now)
{
    const auto index = longest_in_flight();
    if (index) {
        repeat(*d_groups[*index].under_way, true, now);
    }
    return index.has_value();
}

// After a silence, or where it is the feedback that gets lost, the receiver may well have the
// burst. Asking first then spares the body.
void harq_sender::repeat(flight& which, bool after_silence, double now)
{
    link_adaptation& adaptation = d_context.adaptation;
    which.last_sent = ++d_context.bursts_sent;
    ++which.repeats;
    // On a shared channel, the first loss is more likely a collision than a fade.
    const bool robust = d_wire->adapts() && !which.damaged &&
                        (!d_context.options.takes_turns || adaptation.wary() ||
                         (which.resent && adaptation.probes() == 0));
    const bool missed = std::exchange(which.missed, false);
    frame burst{ adaptation.suited_header(), {}, {} };
    burst.header.kind = frame_kind::query;
    burst.header.group = which.burst.header.group;
    burst.header.check = which.burst.header.check;
    if (robust) {
        burst.header.mcs = after_silence ? header_mcs::most_robust : adaptation.best_forward();
        burst.header.reply_mcs = header_mcs::most_robust;
    }
    if (!d_wire->adapts() || missed || !(after_silence || adaptation.feedback_gets_lost()) ||
        burst_symbols(which.burst.header) <= 2 * burst_symbols(burst.header)) {
        ++d_context.status.repeated_bursts;
        which.resent = true;
        burst = which.burst;
        if (robust) {
            burst.header.mcs = burst.header.reply_mcs = header_mcs::most_robust;
        }
    }
    adaptation.shorten(burst.header,
                       missed          ? 0
                       : after_silence ? adaptation.probes()
                                       : which.repeats);
    which.left_at = transmit(std::move(burst), now);
}

} // namespace gr::harq::link
