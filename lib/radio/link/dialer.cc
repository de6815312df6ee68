// SPDX-License-Identifier: GPL-3.0-or-later
#include "dialer.h"

#include "protocol/link_fingerprint.h"

#include <algorithm>
#include <utility>

namespace gr::harq::link {
namespace {

constexpr double at_once = -HUGE_VAL;
// Seconds between the frames that keep an idle link's time-outs from running out.
constexpr double shared_keep_alive = 2, longest_keep_alive = 10;
// After being told that the receiver is busy, and that it is probing its peer.
constexpr double pause_after_busy = 0.05, pause_after_wait = 0.5;
// A radio needs this long to send what it has been given.
constexpr double draining = 0.03;
// Small packets among large ones are someone waiting for an answer, so the link hurries a while.
constexpr std::size_t small_packet = 256;
constexpr double hurry_seconds = 3;
// An idle node asks for its peer so many times, and then leaves the channel to others.
constexpr unsigned probes_of_a_check = 4;

} // namespace

dialer::dialer(const scheme& shared,
               const link_options& options,
               delivery_sender& outgoing,
               pairing& peers,
               const band_rules& rules)
    : d_context(shared, options, outgoing, rules), d_peers(peers),
      d_random(options.seed.value_or(0))
{
    d_context.status.k = shared.k();
    dial(options.session);
}

void dialer::admit(submission given, double now, bool promised)
{
    if (d_context.options.packets) {
        (given.bytes.size() <= small_packet ? d_small_at : d_large_at) = now;
        d_context.hurry_until = std::min(d_small_at, d_large_at) + hurry_seconds;
    }
    d_context.outgoing.admit(std::move(given), now, promised);
}

link_status dialer::status() const
{
    link_status latest = d_context.status;
    const delivery_sender& outgoing = d_context.outgoing;
    latest.messages = outgoing.counts().acknowledged;
    latest.lost = outgoing.counts().failed;
    latest.unanswered = d_context.adaptation.probes();
    if (d_phase != phase::ended) {
        latest.state = d_phase < phase::established    ? link_state::waiting
                       : d_phase == phase::established ? link_state::connected
                                                       : link_state::closing;
    } else if (latest.state == link_state::complete && !outgoing.whole()) {
        latest.state = link_state::failed;
    }
    return latest;
}

// Sessions

void dialer::make_caller(std::optional<caller>& made,
                         std::optional<std::uint32_t> number,
                         std::optional<std::uint64_t> previous)
{
    call request;
    request.fingerprint = link_fingerprint(d_context.shared, d_context.options.packets);
    request.node = d_peers.self();
    request.previous = previous;
    made.emplace(d_context.shared, d_context.options, request, number, d_random);
}

void dialer::dial(std::optional<std::uint32_t> number)
{
    d_context.outgoing.cut();
    d_session.reset();
    d_phase = phase::calling;
    d_retry_at = at_once;
    d_context.timing.restart();
    d_context.adaptation.forget_trials();
    d_context.adaptation.use_format(d_context.status.air_format = d_context.options.air_format);
    make_caller(d_caller, number);
}

bool dialer::note_restart()
{
    ++d_context.status.restarts;
    d_context.outgoing.cut();
    if (d_context.options.single_session) {
        end(link_state::failed);
    }
    return !ended();
}

void dialer::connect(agreement terms, double now)
{
    delivery_sender& outgoing = d_context.outgoing;
    if (d_session && !note_restart()) {
        return;
    }
    const std::uint64_t first = outgoing.next_start(), earlier = first - outgoing.run_start();
    if (earlier == 0) {
        d_run = wire_format::run_named(terms.chosen ? d_random.next() : terms.wire->name());
    }
    session& opened = d_session.emplace(d_context, terms, first);
    outgoing.seal_with(terms.cipher);
    d_caller.reset();
    d_note = std::move(terms.note);
    d_context.adaptation.use_format(d_context.status.air_format = terms.wire->version());
    d_context.adaptation.rate().hear(d_context.status.snr_db);
    // A greeting costs a round trip, so it is left out where the receiver assumes what it says.
    if (terms.hears_greeting && (earlier > 0 || terms.chosen || d_peers.greets())) {
        opened.greeting = { d_run, earlier };
        d_phase = phase::greeting;
        d_retry_at = at_once;
    } else {
        d_phase = phase::established;
        rest(now);
    }
}

void dialer::conclude(link_state verdict)
{
    if (d_session && d_session->harq.wire().ignores_strangers()) {
        d_session->verdict = verdict;
        d_phase = phase::leaving;
    } else {
        end(verdict);
    }
}

void dialer::end(link_state state)
{
    delivery_sender& outgoing = d_context.outgoing;
    outgoing.cut();
    if (state == link_state::complete && outgoing.whole() && !outgoing.empty()) {
        outgoing.begin_run();
        reopen(); // the stream had ended, and was rewound during a pause
        return;
    }
    outgoing.abandon();
    d_session.reset();
    d_caller.reset();
    d_phase = phase::ended;
    d_context.status.state =
        state == link_state::complete && !outgoing.whole() ? link_state::failed : state;
}

void dialer::abort()
{
    if (!ended()) {
        end(link_state::failed);
    }
}

void dialer::reopen()
{
    d_last_progress.reset();
    dial();
}

// Answers

bool dialer::hear(const frame& heard, double now)
{
    if (ended()) {
        return hear_proof(d_caller, heard);
    }
    bool ours = hear_proof(d_challenge, heard) || hear_caller(heard, now);
    if (!ours && d_session) {
        if (const auto burst = d_session->harq.claim(heard)) {
            ours = true;
            take_answer(*d_session, heard, *burst, now);
        }
    }
    const link_options& options = d_context.options;
    const bool expected = from_sender(heard.header.kind) ? options.duplex || !options.takes_turns
                                                         : heard.header.is_poll();
    d_context.status.foreign_bursts += ours || expected ? 0 : 1;
    return ours;
}

// A transceiver that has ended goes on receiving, and calls only to learn whether its peer lives.
bool dialer::hear_proof(std::optional<caller>& asking, const frame& heard)
{
    const bool welcomed = asking && asking->hear(heard) == caller::result::welcome;
    if (const auto offer = welcomed ? asking->offer() : std::nullopt) {
        d_context.adaptation.hear(heard);
        d_peers.heard(offer->node);
        if (d_context.options.key) {
            asking.reset();
        }
    }
    return welcomed;
}

bool dialer::hear_caller(const frame& heard, double now)
{
    using result = caller::result;
    const result said = d_caller ? d_caller->hear(heard) : result::nothing;
    if (!d_caller || said == result::nothing) {
        return false;
    }
    const std::optional<agreement> offer = d_caller->offer();
    // Without a name, a refusal may be a neighbour's, and this link is meant to outlast it.
    const link_options& options = d_context.options;
    if ((said == result::other_scheme && options.reconnect && !options.keeps_apart()) ||
        (said == result::welcome && offer && !d_peers.join(offer->node)) ||
        (said != result::welcome && d_peers.held())) {
        return false;
    }
    note_answer(heard, now);
    d_last_progress = now;
    d_probes_owed = d_probes_owed > 0 ? probes_of_a_check : 0;
    if (said == result::other_scheme || said == result::link_taken) {
        end(said == result::link_taken ? link_state::link_taken : link_state::other_scheme);
    } else if (said == result::number_in_use) {
        dial();
    } else if (said == result::wait) {
        d_retry_at = now + pause_after_wait;
    } else if (offer && !d_caller->exclusive()) {
        if (const auto left_at = d_caller->left_at(heard.header)) {
            d_context.timing.answered(*left_at, now);
        }
        connect(*offer, now);
    }
    return true;
}

void dialer::note_answer(const frame& answer, double now)
{
    link_status& status = d_context.status;
    status.snr_db = decode_snr(answer.header.detail);
    status.frequency_offset = answer.frequency_offset;
    status.feedback_symbols += burst_symbols(answer.header);
    status.heard_at = d_checked_at = now;
    d_context.adaptation.hear(answer);
}

void dialer::take_answer(session& current, const frame& answer, std::uint32_t burst, double now)
{
    const frame_header& header = answer.header;
    harq_sender& harq = current.harq;
    note_answer(answer, now);
    d_context.adaptation.learn_from_trial(header);
    d_peers.heard(current.node, !d_context.options.key);
    d_caller.reset();
    d_probes_owed = 0;
    if (d_phase == phase::leaving) {
        return;
    }
    bool progress = false;
    if (header.kind == frame_kind::feedback && harq.acknowledges_another(answer, burst)) {
        ++d_context.status.forgeries;
        progress = true;
        if (note_restart()) {
            dial();
        }
    } else if (header.kind == frame_kind::feedback) {
        progress = harq.apply(answer, burst, now);
        d_peers.heard(current.node, progress);
        const link_timing& timing = d_context.timing;
        if (const auto left_at = harq.waiting_since(); left_at && progress) {
            d_retry_at = harq.wire().paces() && timing.knows_rate()
                             ? std::clamp(*left_at, now, std::max(now, timing.air_free_at())) +
                                   timing.timeout(0)
                             : now + d_context.options.retry_interval;
        } else if (!left_at && d_phase == phase::established) {
            rest(now);
            // The receiver holds back what follows a gap, until it hears that the gap will stay.
            d_retry_at = harq.idle() && !harq.settled() ? at_once : d_retry_at;
        }
    } else if (header.kind == frame_kind::ready) {
        progress = take_ready(current, header, now);
    } else if (header.kind == frame_kind::missed) {
        harq.note_missed(header, burst);
    } else if (header.kind == frame_kind::busy) {
        progress = true;
        d_retry_at = d_context.options.takes_turns ? now + pause_after_busy : d_retry_at;
    } else if (header.kind == frame_kind::unknown_session && header.group != in_use) {
        progress = true; // and with `in_use`, it answers a late copy of our own `open`
        if (note_restart()) {
            dial();
        }
    } else if (header.kind == frame_kind::failed ||
               (header.kind == frame_kind::complete && d_phase == phase::closing)) {
        progress = true;
        harq.note_progress(header);
        conclude(header.kind == frame_kind::complete ? link_state::complete : link_state::failed);
    }
    d_last_progress = progress ? now : d_last_progress;
}

// True if the link is alive and waits for nothing else.
bool dialer::take_ready(session& current, const frame_header& header, double now)
{
    if (current.greeting) {
        if (header.group == awaits_greeting) {
            return false; // it answers a late copy of our `open`
        }
        if (current.harq.wire().aside(header) != current.greeting->run) {
            dial(); // another sender has this session's number
            return true;
        }
    }
    d_phase = std::max(d_phase, phase::established);
    d_context.adaptation.rate().hear(d_context.status.snr_db);
    current.harq.note_progress(header);
    if (!in_flight() && d_phase == phase::established) {
        rest(now);
    }
    return !in_flight();
}

// Time

void dialer::rest(double now)
{
    const link_options& options = d_context.options;
    const double keep_alive = std::min({ options.retry_interval,
                                         longest_keep_alive,
                                         options.timeout > 0 ? options.timeout / 4 : HUGE_VAL });
    d_retry_at = now + (options.takes_turns ? shared_keep_alive : keep_alive);
}

bool dialer::finishing() const
{
    return d_context.outgoing.input_ended() && d_context.outgoing.empty();
}

// A packet link on a shared channel is silent unless it has something to send.
bool dialer::has_nothing_to_say() const
{
    const link_options& options = d_context.options;
    return options.takes_turns && (options.packets || options.station) &&
           d_context.status.air_format == 3 &&
           (d_phase == phase::calling || d_phase == phase::established) &&
           !d_context.outgoing.has_message() && (!d_session || d_session->harq.settled()) &&
           (!d_session || d_session->harq.idle()) && !finishing() && d_probes_owed == 0;
}

double dialer::checks_at() const
{
    const double interval = d_context.options.keep_alive;
    return interval > 0 && has_nothing_to_say() && !ended() ? d_checked_at + interval : HUGE_VAL;
}

double dialer::probe_at() const
{
    if (d_peers.wants_proof()) {
        return d_context.adaptation.probes() == 0 && !in_flight() ? at_once : d_retry_at;
    }
    return ended() || has_nothing_to_say() ? HUGE_VAL : d_retry_at;
}

double dialer::expires_at() const
{
    const double timeout = d_context.options.timeout;
    return timeout > 0 && d_last_progress && !ended() ? *d_last_progress + timeout : HUGE_VAL;
}

double dialer::drained_at() const
{
    const link_timing& timing = d_context.timing;
    if (d_phase != phase::leaving || !d_session || d_session->bye_due) {
        return HUGE_VAL;
    }
    return timing.air_free_at() +
           (timing.knows_rate() ? draining + timing.round_trip().value_or(0) / 2 : 0);
}

void dialer::watch_time(double now)
{
    const link_options& options = d_context.options;
    delivery_sender& outgoing = d_context.outgoing;
    if (d_session && d_phase != phase::leaving && !d_peers.is_peer(d_session->node) &&
        note_restart()) {
        d_last_progress = now;
        dial();
    }
    if (ended()) {
        return;
    }
    if (options.max_queue_delay > 0) {
        outgoing.expire(now - options.max_queue_delay);
    }
    if (now >= checks_at()) {
        d_probes_owed = probes_of_a_check;
    }
    d_last_progress =
        has_nothing_to_say() ? std::nullopt : std::optional(d_last_progress.value_or(now));
    if (d_session && d_phase == phase::leaving) {
        if (now >= std::min(expires_at(), drained_at())) {
            end(d_session->verdict);
        }
    } else if (finishing() && options.station && d_phase == phase::calling) {
        end(link_state::complete); // it has no session to close
    } else if (now >= expires_at() && options.reconnect && !outgoing.input_ended()) {
        ++d_context.status.outages;
        d_last_progress = now;
        dial();
        outgoing.expire(options.max_queue_delay == 0 ? now : -HUGE_VAL);
    } else if (now >= expires_at()) {
        end(link_state::timed_out);
    } else if (!options.reconnect && now >= expires_at() - options.timeout / 2) {
        d_peers.lose_patience(); // a peer that has restarted must get through before the time-out
    }
}

std::vector<frame> dialer::poll(double now)
{
    watch_time(now);
    std::vector<frame> out;
    if (!d_context.options.takes_turns && now >= d_context.rules.turn_at()) {
        out = take_turn(now);
    }
    watch_time(now);
    return out;
}

double dialer::poll_timeout(double now) const
{
    const link_options& options = d_context.options;
    double next = std::min({ expires_at(), drained_at(), checks_at() });
    if (options.max_queue_delay > 0 && !ended()) {
        // A little late, so that rounding cannot leave it just short of its limit.
        next =
            std::min(next, d_context.outgoing.earliest_queued() + options.max_queue_delay + 1e-6);
    }
    if (const double allowed = d_context.rules.turn_at(); allowed > now) {
        return std::min(next, allowed);
    }
    if (d_phase == phase::leaving) {
        return next;
    }
    // A probe that is overdue waits for its turn.
    if (probe_at() > now || !options.takes_turns) {
        next = std::min(next, probe_at());
    }
    return d_session ? std::min(next, d_session->harq.poll_timeout()) : next;
}

// Sending

bool dialer::wants_turn(double now)
{
    if (now < d_context.rules.turn_at()) {
        return false;
    }
    if (d_phase == phase::leaving) {
        return d_session && d_session->bye_due;
    }
    const bool has_work =
        d_session && (d_context.outgoing.has_message() || !d_session->harq.idle() || finishing());
    return (d_phase == phase::established && has_work && !in_flight()) || now >= probe_at();
}

std::vector<frame> dialer::take_turn(double now)
{
    if (d_phase == phase::leaving) {
        if (d_session && std::exchange(d_session->bye_due, false)) {
            send_control(*d_session, frame_kind::bye, now);
        }
        return std::exchange(d_context.queued, {});
    }
    if (d_session && d_phase == phase::established) {
        d_session->harq.send(now);
        if (finishing() && d_session->harq.idle()) {
            d_context.outgoing.set_closed(true);
            d_phase = phase::closing;
            d_retry_at = at_once;
        }
    }
    if (d_context.queued.empty() && now >= probe_at()) {
        probe(now);
    } else if (!d_context.queued.empty() && d_context.options.takes_turns) {
        d_context.adaptation.probed(); // until any of the turn is answered
    }
    if (!d_context.queued.empty()) {
        const link_timing& timing = d_context.timing;
        d_retry_at = d_context.status.air_format == 3
                         ? timing.air_free_at() + timing.timeout(d_context.adaptation.probes())
                         : now + d_context.options.retry_interval;
    }
    return std::exchange(d_context.queued, {});
}

void dialer::miss_burst()
{
    if (d_caller) {
        d_caller->miss_burst();
    }
}

void dialer::end_turn(double now)
{
    const auto census = d_caller ? d_caller->end_turn() : caller::census::open;
    const auto offer = d_caller ? d_caller->offer() : std::nullopt;
    if (census == caller::census::crowded) {
        end(link_state::other_link);
    } else if (census == caller::census::alone && offer) {
        connect(*offer, now);
    } else if (d_context.adaptation.probes() > 0 || offer) {
        d_retry_at = now;
    } else if (in_flight()) {
        d_retry_at = std::min(d_retry_at, now + pause_after_busy);
    }
}

// One burst at a time, so that a silent receiver never fills the radio's queue.
void dialer::probe(double now)
{
    link_adaptation& adaptation = d_context.adaptation;
    // Once a robust probe has gone unanswered too, the receiver may have restarted.
    if (!d_caller &&
        (!d_session || (d_session->harq.wire().ignores_strangers() && adaptation.wary()))) {
        make_caller(d_caller,
                    std::nullopt,
                    d_session ? std::optional(d_session->harq.wire().name()) : std::nullopt);
    }
    if (!d_context.options.key || !d_session || !d_peers.wants_proof()) {
        d_challenge.reset();
    } else if (!d_challenge) {
        make_caller(d_challenge);
    }
    adaptation.probed();
    d_peers.probed();
    if (d_probes_owed > 0) {
        --d_probes_owed;
        d_checked_at = now;
    }
    if (std::optional<caller>& calling = d_challenge ? d_challenge : d_caller) {
        send_call(*calling, now);
    }
    if (d_session && !d_session->harq.probe(now)) {
        send_control(
            *d_session, d_phase == phase::closing ? frame_kind::close : frame_kind::idle, now);
    }
}

void dialer::send_call(caller& calling, double now)
{
    const header_mcs which =
        d_context.adaptation.call_mcs(calling.tries(), d_context.options.takes_turns);
    double left_at = HUGE_VAL;
    for (frame& open : calling.opens(which, d_peers.called())) {
        left_at = std::min(left_at, d_context.transmit(std::move(open), now));
    }
    calling.leaves_at(left_at);
}

void dialer::send_control(session& current, frame_kind kind, double now)
{
    frame made{ d_context.adaptation.suited_header(), {}, {} };
    d_context.adaptation.shorten(made.header, d_context.adaptation.probes());
    made.header.kind = kind;
    if (kind == frame_kind::idle && current.greeting) {
        wire_format::write(*current.greeting, made.header);
    }
    // The receiver may have a forgery in the place of a message that has failed.
    if (kind == frame_kind::close && d_context.options.key && !d_context.outgoing.whole()) {
        made.header.set_aside(1);
    }
    current.harq.transmit(std::move(made), now);
}

} // namespace gr::harq::link
