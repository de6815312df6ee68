// SPDX-License-Identifier: GPL-3.0-or-later
#include "sending_end.h"

#include "coding/require.h"
#include "protocol/link_fingerprint.h"

#include <algorithm>
#include <utility>

namespace gr::harq::link {
namespace {

constexpr std::size_t max_waiting = 8192;

// Seconds that a burst with room to spare waits for more payloads, while others are in flight.
constexpr double linger = 0.05;

sending_options checked(sending_options options, const scheme& shared)
{
    require_range("lanes", options.groups, 1, int{ max_groups });
    require(options.retry_interval > 0,
            "retry_interval must be positive, not ",
            options.retry_interval);
    require(options.timeout >= 0, "timeout cannot be ", options.timeout);
    require(options.bits_per_symbol == 0 || is_constellation(options.bits_per_symbol),
            "no constellation has ",
            options.bits_per_symbol,
            " bits per symbol");
    if (options.air_format == 0) {
        options.air_format = kind_of(shared.rule()).keyed || options.bits_per_symbol > 1 ? 2 : 1;
    }
    require_range("air_format", options.air_format, 1, int{ latest_format });
    require(options.air_format > 1 || options.bits_per_symbol <= 1,
            "air format 1 has no constellation but BPSK");
    options.session &= session_mask;
    return options;
}

//! This sender has only opened its session. Anything but a clean start is left from another's run.
bool shows_earlier_run(const frame_header& answer)
{
    const bool clean =
        answer.kind == frame_kind::ready && answer.progress == 0 && answer.group != session_in_use;
    return !clean && answer.kind != frame_kind::other_scheme;
}

} // namespace

sending_end::sending_end(const scheme& shared, const sending_options& options)
    : d_scheme(shared), d_options(checked(options, shared)), d_rate(d_scheme)
{
    d_status.k = shared.k();
    start_session();
}

void sending_end::start_session()
{
    d_builder.emplace(d_scheme, d_options.groups, d_options.session);
    d_groups.assign(d_options.groups, {});
    d_retry_at.reset();
    d_status.state = link_state::waiting;
    d_status.air_format = d_options.air_format;
    d_status.messages = d_ledger.delivered();
    d_status.lost = d_ledger.lost();
}

void sending_end::next_session()
{
    d_options.session = (d_options.session + 1) & session_mask;
    start_session();
}

void sending_end::align_bytes()
{
    while (d_aligns_bytes && !d_waiting.empty() &&
           d_builder->messages().statistics().submitted == 0 &&
           (d_ledger.settled() - d_stream_start) * d_scheme.k() % 8 != 0) {
        d_waiting.pop_front();
        d_ledger.close(d_builder->messages(), 1);
        d_status.lost = d_ledger.lost();
    }
}

void sending_end::note_progress(const frame_header& answer)
{
    d_ledger.confirm(unwrap(answer.progress, d_ledger.confirmed()).value_or(0),
                     d_builder->messages());
}

void sending_end::end(link_state state)
{
    d_ledger.close(d_builder->messages(), std::exchange(d_waiting, {}).size());
    d_status.messages = d_ledger.delivered();
    d_status.lost = d_ledger.lost();
    const bool whole = d_status.lost + d_status.dropped == d_earlier_losses;
    d_status.state = state == link_state::complete && !whole ? link_state::failed : state;
}

void sending_end::reopen()
{
    d_earlier_losses = d_status.lost + d_status.dropped;
    d_finishing = false;
    d_last_progress.reset();
    d_launch_at.reset();
    d_stream_start = d_ledger.settled();
    next_session();
}

std::size_t sending_end::room() const
{
    return ended() || d_finishing ? 0 : max_waiting - d_waiting.size();
}

std::size_t sending_end::send_capacity() const
{
    std::size_t total = 0;
    for (std::size_t index = 0; index < d_groups.size(); ++index) {
        if (d_status.state == link_state::connected && !d_groups[index].in_flight) {
            total += d_builder->room(index, data_header(index, max_increments));
        }
    }
    return std::min(room(), total - std::min(total, d_waiting.size()));
}

void sending_end::offer(const std::uint8_t* payload)
{
    if (room() == 0) {
        ++d_status.dropped;
    } else {
        d_waiting.emplace_back(payload, payload + d_scheme.payload_bytes());
    }
}

void sending_end::receive(const frame& answer, double now)
{
    const frame_header& header = answer.header;
    if (ended() || from_sender(header.kind) || header.session != d_options.session) {
        return;
    }
    d_status.snr_db = decode_snr(header.detail);
    d_status.frequency_offset = answer.frequency_offset;
    d_status.feedback_symbols += burst_symbols(header);
    d_forward.arrived(d_status.snr_db);
    d_return.arrived(answer.snr_db);
    d_probes = 0;
    if (header.kind != frame_kind::feedback) {
        if (receive_status(header)) {
            d_last_progress = now;
        }
    } else if (apply(answer)) {
        d_last_progress = now;
        d_retry_at = now + d_options.retry_interval;
    }
}

// True if the link is alive and waits for nothing else.
bool sending_end::receive_status(const frame_header& header)
{
    if (d_status.state == link_state::waiting) {
        if (shows_earlier_run(header)) {
            next_session();
            return true;
        }
        d_status.air_format = std::min<unsigned>(header.format(), d_options.air_format);
    }
    switch (header.kind) {
    case frame_kind::ready:
        if (d_status.state == link_state::waiting) {
            d_status.state = link_state::connected;
        }
        d_rate.hear(d_status.snr_db);
        note_progress(header);
        return longest_in_flight() == nullptr;
    case frame_kind::busy:
        return true;
    case frame_kind::missed:
        if (group* which = group_answered(header); which != nullptr && !which->missed) {
            which->missed = which->overtaken = true;
            d_feedback_gets_lost = false;
        }
        return false;
    case frame_kind::unknown_session:
        if (header.group == session_in_use) {
            return false; // it answers a late copy of our own `open`
        }
        d_ledger.close(d_builder->messages(), 0);
        ++d_status.restarts;
        next_session();
        return true;
    case frame_kind::other_scheme:
        end(link_state::other_scheme);
        return true;
    case frame_kind::complete:
    case frame_kind::failed:
        if (header.kind == frame_kind::complete && d_status.state != link_state::closing) {
            return false;
        }
        note_progress(header);
        end(header.kind == frame_kind::complete ? link_state::complete : link_state::failed);
        return true;
    default:
        return false;
    }
}

sending_end::group* sending_end::group_answered(const frame_header& answer)
{
    group* which = answer.group < d_groups.size() ? &d_groups[answer.group] : nullptr;
    return which != nullptr && which->in_flight && which->burst.header.check == answer.check
               ? which
               : nullptr;
}

bool sending_end::apply(const frame& answer)
{
    const std::size_t index = answer.header.group;
    group* answered = group_answered(answer.header);
    if (answered == nullptr ||
        answer.bits.size() !=
            (d_status.air_format == 1 ? max_increments : d_builder->queue(index).served)) {
        return false;
    }
    if (d_status.air_format > 1) {
        d_rate.learn(answered->burst.header, d_builder->queue(index), answer);
        learn_from_losses(*answered, answer.header);
    }
    for (const std::uint64_t sequence : d_builder->apply(index, answer)) {
        d_ledger.fail(sequence);
    }
    note_progress(answer.header);
    d_status.messages = d_ledger.delivered() + d_builder->messages().statistics().acknowledged;
    d_status.lost = d_ledger.lost();

    // A radio path keeps order, so what was sent earlier and is still unanswered is lost.
    const std::uint64_t first_sent = std::exchange(*answered, {}).first_sent;
    for (group& other : d_groups) {
        other.overtaken |= other.in_flight && other.last_sent < first_sent;
    }
    return true;
}

// A repeat asks for the most robust header MCS, so an answer in another was only late.
void sending_end::learn_from_losses(const group& answered, const frame_header& answer)
{
    if (!answered.repeated || answer.mcs != header_mcs::most_robust) {
        return;
    }
    d_feedback_gets_lost = answer.again;
    if (answer.again) {
        d_return.lost(answered.burst.header.reply_mcs);
    } else {
        d_forward.lost(answered.burst.header.mcs);
    }
}

std::vector<frame> sending_end::poll(double now)
{
    d_last_progress = d_last_progress.value_or(now);
    if (!ended() && d_options.timeout > 0 && now - *d_last_progress >= d_options.timeout) {
        end(link_state::timed_out);
    }
    std::vector<frame> out;
    if (ended()) {
        return out;
    }

    if (d_status.state == link_state::connected) {
        for (group& which : d_groups) {
            if (std::exchange(which.overtaken, false)) {
                repeat(which, false, out);
            }
        }
        align_bytes();
        launch_ready_groups(now, out);
        if (d_finishing && d_waiting.empty() && d_builder->messages().idle()) {
            d_status.state = link_state::closing;
            d_retry_at.reset();
        }
    }
    if (out.empty() && now >= d_retry_at.value_or(now)) {
        probe(out);
    }
    if (!out.empty()) {
        d_retry_at = now + d_options.retry_interval;
    }
    return out;
}

// With the header MCSs that suit the two paths now. `open` keeps the one that every release reads.
frame_header sending_end::next_header() const
{
    frame_header header;
    if (d_status.air_format > 1 && d_status.state != link_state::waiting) {
        header.mcs = d_probes > 1 ? header_mcs::most_robust : d_forward.best();
        header.reply_mcs = d_probes > 1 ? header_mcs::most_robust : d_return.best();
    }
    return header;
}

frame_header sending_end::data_header(std::size_t index, std::size_t messages) const
{
    frame_header header = next_header();
    if (header.format() > 1 && d_options.bits_per_symbol > 0) {
        header.bits_per_symbol = static_cast<std::uint8_t>(d_options.bits_per_symbol);
    } else if (header.format() > 1) {
        d_rate.plan(header, d_builder->queue(index).messages.size(), messages);
    }
    return header;
}

void sending_end::launch_ready_groups(double now, std::vector<frame>& out)
{
    bool lingering = false;
    for (std::size_t index = 0; index < d_groups.size(); ++index) {
        group& which = d_groups[index];
        const std::size_t carried = d_builder->queue(index).messages.size();
        if (which.in_flight || carried + d_waiting.size() == 0) {
            continue;
        }
        const frame_header header = data_header(index, d_waiting.size());
        const std::size_t room = d_builder->room(index, header);
        if (carried + room == 0) {
            continue;
        }
        if (d_waiting.size() < room && !d_finishing && !d_options.packets &&
            longest_in_flight() != nullptr && now < d_launch_at.value_or(now + linger)) {
            lingering = true;
            continue;
        }
        which.burst = d_builder->build(index, header, d_waiting);
        which.in_flight = true;
        which.first_sent = which.last_sent = ++d_sent;
        d_status.retransmissions += std::min(carried, d_builder->queue(index).served);
        transmit(which.burst, out);
    }
    if (lingering) {
        d_launch_at = d_launch_at.value_or(now + linger);
    } else {
        d_launch_at.reset();
    }
}

// After a silence, or where it is the feedback that gets lost, the receiver may well have the
// burst. Asking first then spares the body.
void sending_end::repeat(group& which, bool after_silence, std::vector<frame>& out)
{
    which.last_sent = ++d_sent;
    which.repeated = true;
    frame burst;
    burst.header.kind = frame_kind::query;
    burst.header.mcs = after_silence ? header_mcs::most_robust : d_forward.best();
    const bool ask = d_status.air_format > 1 && !std::exchange(which.missed, false) &&
                     (after_silence || d_feedback_gets_lost) &&
                     burst_symbols(which.burst.header) > 2 * burst_symbols(burst.header);
    if (ask) {
        burst.header.group = which.burst.header.group;
        burst.header.check = which.burst.header.check;
    } else {
        ++d_status.repeated_bursts;
        burst = which.burst;
        if (d_status.air_format > 1) {
            burst.header.mcs = burst.header.reply_mcs = header_mcs::most_robust;
        }
    }
    transmit(std::move(burst), out);
}

// One burst at a time, so that a silent receiver never fills the radio's queue.
void sending_end::probe(std::vector<frame>& out)
{
    ++d_probes;
    if (group* unanswered = longest_in_flight()) {
        repeat(*unanswered, true, out);
    } else {
        frame control;
        frame_header& header = control.header = next_header();
        header.kind = d_status.state == link_state::waiting   ? frame_kind::open
                      : d_status.state == link_state::closing ? frame_kind::close
                                                              : frame_kind::idle;
        if (header.kind == frame_kind::open && d_options.air_format > 1) {
            header.detail = static_cast<std::uint16_t>(d_options.air_format);
        }
        header.group = static_cast<std::uint8_t>(d_groups.size() - 1);
        header.check = link_fingerprint(d_scheme, d_options.packets);
        transmit(std::move(control), out);
    }
}

void sending_end::transmit(frame burst, std::vector<frame>& out)
{
    burst.header.session = d_options.session;
    burst.header.progress = static_cast<std::uint16_t>(d_builder->messages().oldest());
    count_burst(d_status, burst.header);
    out.push_back(std::move(burst));
}

sending_end::group* sending_end::longest_in_flight()
{
    group* longest = nullptr;
    for (group& which : d_groups) {
        if (which.in_flight && (longest == nullptr || which.last_sent < longest->last_sent)) {
            longest = &which;
        }
    }
    return longest;
}

} // namespace gr::harq::link
