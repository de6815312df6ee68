// SPDX-License-Identifier: GPL-3.0-or-later
#include "sending_end.h"

#include "coding/require.h"
#include "protocol/link_fingerprint.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::harq::link {
namespace {

constexpr std::size_t max_waiting = 8192;

// A sender that has heard a rival goes on calling for so many turns, so that the rival hears it.
constexpr unsigned warning_turns = 3;

// Seconds between the frames that keep an idle link's time-outs from running out.
constexpr double shared_keep_alive = 2, longest_keep_alive = 10;
constexpr double pause_after_busy = 0.05;
// A radio needs this long to send what it has been given.
constexpr double draining = 0.03;

sending_options checked(sending_options options, const scheme& shared)
{
    require_range("lanes", options.groups, 1, int{ max_lanes });
    require(options.retry_interval > 0,
            "retry_interval must be positive, not ",
            options.retry_interval);
    require(options.timeout >= 0, "timeout cannot be ", options.timeout);
    require(options.symbol_rate >= 0 && std::isfinite(options.symbol_rate),
            "sample_rate cannot be ",
            2 * options.symbol_rate);
    require(options.bits_per_symbol == 0 || is_constellation(options.bits_per_symbol),
            "no constellation has ",
            options.bits_per_symbol,
            " bits per symbol");
    require_range("station", options.station.value_or(0), 0, max_station);
    const bool named = !options.link.empty() || options.station;
    if (options.air_format == 0) {
        const bool adapts = kind_of(shared.rule()).keyed || options.bits_per_symbol > 1;
        options.air_format =
            adapts || named || options.takes_turns || options.single_session ? 3 : 1;
        if (!adapts && options.air_format == 3) {
            options.bits_per_symbol = 1; // the posterior rule needs independent LLRs
        }
    }
    require_range("air_format", options.air_format, 1, int{ latest_format });
    require(options.air_format > 1 || options.bits_per_symbol <= 1,
            "air format 1 has no constellation but BPSK");
    require(options.air_format == 3 || !named, "a link's name and a station need air format 3");
    require(options.air_format == 3 || !(options.takes_turns && options.duplex),
            "a transceiver on a shared channel needs air format 3");
    options.reconnect |= options.station.has_value();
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
    : d_scheme(shared), d_options(checked(options, shared)),
      d_link(identity::of_link(options.link)), d_nonces(options.session),
      // It rises by one when the receiver restarts, and must stay below the polls.
      d_session(options.session ? *options.session & session_mask
                                : d_nonces.next() % (first_poll - 0x1000)),
      d_timing(options.symbol_rate, options.retry_interval), d_rate(d_scheme)
{
    d_status.k = shared.k();
    start_session();
}

void sending_end::start_session()
{
    d_builder.emplace(d_scheme, session_size::of_lanes(d_options.groups), d_session);
    d_groups.assign(d_options.groups, {});
    d_retry_at.reset();
    d_identity.reset();
    d_verdict.reset();
    d_trial = d_longest_header = std::nullopt;
    d_timing.restart();
    d_status.state = link_state::waiting;
    d_status.air_format = d_options.air_format;
    d_status.messages = d_ledger.delivered();
    d_status.lost = d_ledger.lost();
    if (d_options.air_format == 3) {
        begin_call();
    }
}

void sending_end::next_session()
{
    d_session = (d_session + 1) & session_mask;
    start_session();
}

void sending_end::begin_call()
{
    const call request{ d_nonces.next(),
                        link_fingerprint(d_scheme, d_options.packets),
                        d_identity ? std::optional(d_identity->name()) : std::nullopt };
    // A stream that went to a neighbour's receiver would be taken there for its own.
    const bool exclusive =
        d_options.takes_turns && d_options.link.empty() && !d_options.station && !d_options.packets;
    d_caller.emplace(d_link, request, d_options.station, exclusive);
    d_ambiguous_turns = 0;
}

void sending_end::connect()
{
    if (!d_caller || !d_caller->answer()) {
        return;
    }
    if (d_identity) {
        d_ledger.close(d_builder->messages(), 0);
        ++d_status.restarts;
        if (d_options.single_session) {
            d_builder.emplace(d_scheme, session_size::of_lanes(1), 0);
            end(link_state::failed);
            return;
        }
    }
    d_identity = identity{ d_caller->called().key, d_caller->answer()->offset };
    d_note = d_caller->answer()->note;
    d_caller.reset();
    const session_size size = session_size::of(d_scheme, d_options.station.has_value());
    d_builder.emplace(d_scheme, size, d_identity->session());
    d_groups.assign(size.groups, {});
    d_status.state = link_state::connected;
    d_status.messages = d_ledger.delivered();
    d_status.lost = d_ledger.lost();
    d_rate.hear(d_status.snr_db);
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

void sending_end::conclude(link_state verdict)
{
    if (!d_identity) {
        end(verdict);
    } else if (!d_verdict) {
        d_verdict = verdict;
        d_bye_due = true;
    }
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

void sending_end::offer(const std::uint8_t* payload)
{
    if (room() == 0) {
        ++d_status.dropped;
    } else {
        d_waiting.emplace_back(payload, payload + d_scheme.payload_bytes());
    }
}

bool sending_end::receive(const frame& answer, double now)
{
    const frame_header& header = answer.header;
    if (ended()) {
        return false;
    }
    const bool legacy = d_status.air_format < 3 || (d_status.state == link_state::waiting &&
                                                    d_options.link.empty() && !d_options.station);
    bool ours = false;
    if (header.format() == 3) {
        ours = receive_keyed(answer, now);
    } else if (legacy && !from_sender(header.kind) && header.session == d_session) {
        ours = true;
        if (d_caller && d_caller->exclusive() && header.kind == frame_kind::ready) {
            d_caller->hear_older(answer);
        } else if (!shrugs_off(header)) {
            take_answer(answer, now);
        }
    }
    const bool expected =
        from_sender(header.kind) ? d_options.duplex || !d_options.takes_turns : header.is_poll();
    d_status.foreign_bursts += ours || expected ? 0 : 1;
    return ours;
}

// Without a name, the refusal may be a neighbour's, and this link is meant to outlast it.
bool sending_end::shrugs_off(const frame_header& answer) const
{
    return answer.kind == frame_kind::other_scheme && d_options.reconnect && d_options.link.empty();
}

bool sending_end::receive_keyed(const frame& heard, double now)
{
    const frame_header& header = heard.header;
    const caller::heard said = d_caller ? d_caller->hear(heard) : caller::heard::nothing;
    if (d_caller && said != caller::heard::nothing && !shrugs_off(header)) {
        note_answer(heard, now);
        d_last_progress = now;
        if (said == caller::heard::other_scheme) {
            end(link_state::other_scheme);
        } else if (!d_caller->exclusive()) {
            d_timing.answered(d_caller->left_at(header), now);
            connect();
        }
        return true;
    }
    if (!d_identity || from_sender(header.kind)) {
        return false;
    }
    frame answer = heard;
    if (header.kind == frame_kind::feedback || header.kind == frame_kind::missed) {
        if (header.group >= d_groups.size()) {
            return false;
        }
        answer.header.check = d_groups[header.group].burst.header.check;
        if (!d_identity->owns(answer, answer.header.check)) {
            return d_identity->owns(answer, answer.header.check - 1); // a late copy
        }
    } else if (!d_identity->owns(answer)) {
        return false;
    }
    d_caller.reset();
    take_answer(answer, now);
    return true;
}

void sending_end::note_answer(const frame& answer, double now)
{
    d_status.snr_db = decode_snr(answer.header.detail);
    d_status.frequency_offset = answer.frequency_offset;
    d_status.feedback_symbols += burst_symbols(answer.header);
    d_status.heard_at = now;
    d_forward.arrived(d_status.snr_db);
    d_return.arrived(answer.snr_db);
    d_probes = 0;
}

void sending_end::take_answer(const frame& answer, double now)
{
    note_answer(answer, now);
    learn_from_trial(answer.header);
    const double followed = d_followed_symbols;
    if (answer.header.kind != frame_kind::feedback) {
        if (receive_status(answer.header, now)) {
            d_last_progress = now;
        }
    } else if (apply(answer, now)) {
        // Erased bursts use up no attempts, so only the time-out ends a row of them.
        if (!answer.header.erases() || d_followed_symbols < followed) {
            d_last_progress = now;
        }
        d_retry_at = now + d_options.retry_interval;
        if (const group* next = longest_in_flight(); next != nullptr && paces()) {
            d_retry_at = std::clamp(next->left_at, now, std::max(now, d_timing.air_free_at())) +
                         d_timing.timeout(0);
        } else if (next == nullptr) {
            rest(now);
        }
    }
}

void sending_end::rest(double now)
{
    const double usual = std::min({ d_options.retry_interval,
                                    longest_keep_alive,
                                    d_options.timeout > 0 ? d_options.timeout / 4 : HUGE_VAL });
    d_retry_at = now + (d_options.takes_turns      ? shared_keep_alive
                        : d_status.air_format == 3 ? usual
                                                   : d_options.retry_interval);
}

// True if the link is alive and waits for nothing else.
bool sending_end::receive_status(const frame_header& header, double now)
{
    if (d_status.state == link_state::waiting) {
        if (shows_earlier_run(header)) {
            next_session();
            return true;
        }
        d_status.air_format = std::min<unsigned>(header.format(), d_options.air_format);
        d_caller.reset();
    }
    switch (header.kind) {
    case frame_kind::ready:
        if (d_status.state == link_state::waiting) {
            d_status.state = link_state::connected;
        }
        d_rate.hear(d_status.snr_db);
        note_progress(header);
        if (longest_in_flight() == nullptr && d_status.state == link_state::connected &&
            (d_identity || d_options.takes_turns)) {
            rest(now);
        }
        return longest_in_flight() == nullptr;
    case frame_kind::busy:
        if (d_options.takes_turns) {
            d_retry_at = now + pause_after_busy;
        }
        return true;
    case frame_kind::missed:
        if (group* which = group_answered(header); which != nullptr && !which->missed) {
            which->missed = which->overtaken = true;
            which->damaged = header.damaged;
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
        conclude(header.kind == frame_kind::complete ? link_state::complete : link_state::failed);
        return true;
    default:
        return false;
    }
}

// A packet link on a shared channel says nothing unless it has something to send.
bool sending_end::keeps_silent() const
{
    return d_options.takes_turns && (d_options.packets || d_options.station) &&
           d_status.air_format == 3 && !d_backlog && d_waiting.empty() &&
           d_builder->messages().idle() && !d_finishing;
}

void sending_end::watch_time(double now)
{
    if (keeps_silent() || !d_last_progress) {
        d_last_progress = now;
    }
    const bool expired = d_options.timeout > 0 && now - *d_last_progress >= d_options.timeout;
    const double drained =
        d_timing.air_free_at() +
        (d_timing.knows_rate() ? draining + d_timing.round_trip().value_or(0) / 2 : 0);
    if (ended()) {
        return;
    }
    if (d_verdict && (expired || (!d_bye_due && now >= drained))) {
        end(*d_verdict);
    } else if (d_finishing && d_options.station && d_status.state == link_state::waiting &&
               d_waiting.empty()) {
        end(link_state::complete); // it has no session to close
    } else if (expired && d_options.reconnect && !d_finishing && !d_input_ended) {
        d_ledger.close(d_builder->messages(), std::exchange(d_waiting, {}).size());
        ++d_status.outages;
        d_last_progress = now;
        next_session();
    } else if (expired) {
        end(link_state::timed_out);
    }
}

std::vector<frame> sending_end::poll(double now)
{
    watch_time(now);
    std::vector<frame> out;
    if (!d_options.takes_turns) {
        out = send(now);
        watch_time(now);
    }
    return out;
}

bool sending_end::wants_turn(double now) const
{
    if (ended() || d_verdict || keeps_silent()) {
        return !ended() && d_verdict && d_bye_due;
    }
    const bool ready =
        d_status.state == link_state::connected && longest_in_flight() == nullptr &&
        (d_backlog || !d_waiting.empty() || !d_builder->messages().idle() || d_finishing);
    return ready || now >= d_retry_at.value_or(now);
}

std::vector<frame> sending_end::take_turn(double now) { return send(now); }

void sending_end::end_turn(double now)
{
    if (ended()) {
        return;
    }
    if (d_caller && d_caller->ambiguous()) {
        if (++d_ambiguous_turns > warning_turns) {
            end(link_state::other_link);
        }
    } else if (d_caller && d_caller->answer()) {
        connect();
        rest(now);
        return;
    } else if (const auto older = d_caller ? d_caller->older_answer() : std::nullopt) {
        take_answer(*older, now);
    }
    if (d_probes > 0 || d_status.state == link_state::waiting) {
        d_retry_at = now;
    } else if (longest_in_flight() != nullptr) {
        d_retry_at = std::min(d_retry_at.value_or(now), now + pause_after_busy);
    }
}

std::vector<frame> sending_end::send(double now)
{
    std::vector<frame> out;
    if (ended() || d_verdict) {
        if (!ended() && std::exchange(d_bye_due, false)) {
            transmit(control(frame_kind::bye), now, out);
        }
        return out;
    }
    d_hurried = now < d_hurry_until && paces();
    d_rate.hurry(d_hurried);
    if (d_status.state == link_state::connected) {
        repeat_lost_bursts(now, out);
        align_bytes();
        if (!d_options.takes_turns || d_probes == 0) {
            launch_ready_groups(now, out);
        }
        if (d_finishing && d_waiting.empty() && d_builder->messages().idle()) {
            d_status.state = link_state::closing;
            d_retry_at.reset();
        }
    }
    if (out.empty() && now >= d_retry_at.value_or(now)) {
        probe(now, out);
    } else if (!out.empty() && d_options.takes_turns) {
        ++d_probes; // until any of the turn is answered
    }
    if (!out.empty()) {
        const bool timed = d_status.air_format == 3;
        d_retry_at = timed ? d_timing.air_free_at() + d_timing.timeout(d_probes)
                           : now + d_options.retry_interval;
    }
    return out;
}

// One burst at a time, so that a silent receiver never fills the radio's queue.
void sending_end::probe(double now, std::vector<frame>& out)
{
    const bool was_wary = wary();
    ++d_probes;
    const bool waiting = d_status.state == link_state::waiting;
    // Once a robust probe has gone unanswered too, the receiver may have restarted.
    if (d_identity && !d_caller && was_wary) {
        begin_call();
    }
    if (d_caller) {
        // A short call collides less, and a robust one reaches further.
        const bool brief = d_options.takes_turns && d_caller->tries() % 3 == 0;
        frame request =
            d_caller->open(brief_trial(d_caller->tries() + 2)
                               .value_or(brief ? header_mcs::plain : header_mcs::most_robust));
        d_caller->leaves_at(transmit(std::move(request), now, out));
    }
    if (const group* unanswered = longest_in_flight()) {
        repeat(d_groups[unanswered - d_groups.data()], true, now, out);
    } else if (!waiting) {
        transmit(
            control(d_status.state == link_state::closing ? frame_kind::close : frame_kind::idle),
            now,
            out);
    } else if (d_options.link.empty() && !d_options.station &&
               !(d_options.takes_turns && d_options.duplex)) {
        frame older = control(frame_kind::open);
        older.header.detail =
            static_cast<std::uint16_t>(d_options.air_format > 1 ? d_options.air_format : 0);
        transmit(std::move(older), now, out);
    }
}

frame sending_end::control(frame_kind kind)
{
    frame made;
    made.header = suited_header();
    shorten_header(made.header, d_probes);
    made.header.kind = kind;
    if (!d_identity) {
        made.header.group = static_cast<std::uint8_t>(d_groups.size() - 1);
        made.header.check = link_fingerprint(d_scheme, d_options.packets);
    }
    return made;
}

double sending_end::transmit(frame burst, double now, std::vector<frame>& out)
{
    frame_header& header = burst.header;
    if (header.format() < 3 || header.kind != frame_kind::open) {
        header.session = d_session;
        header.progress = static_cast<std::uint16_t>(d_builder->messages().oldest());
        if (d_identity) {
            d_identity->seal(burst);
        }
    }
    count_burst(d_status, header);
    out.push_back(std::move(burst));
    return d_timing.send(out.back().header, now);
}

} // namespace gr::harq::link
