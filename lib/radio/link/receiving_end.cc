// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiving_end.h"

#include "coding/require.h"
#include "header_mcs.h"
#include "protocol/link_fingerprint.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::harq::link {
namespace {

constexpr std::size_t remembered_numbers = 16, max_welcomed = 128, max_clues = 16;
// In a full table, a station that has been silent for so many seconds makes room for a new one.
constexpr double expiry = 60;
// A sender on a shared channel is silent for no longer than these together.
constexpr double longest_silence = 3, longest_silence_symbols = 70000;

header_mcs reply_mcs_for(const frame_header& header)
{
    const bool offered = header.kind == frame_kind::open && header.detail > 1;
    return header.format() > 1 || offered ? header.reply_mcs : header_mcs::original;
}

frame bare_answer(frame_kind kind, std::uint32_t session)
{
    frame reply;
    reply.header.kind = kind;
    reply.header.session = session;
    return reply;
}

template <typename Item>
void remember(std::deque<Item>& latest, Item item, std::size_t most)
{
    latest.push_back(std::move(item));
    if (latest.size() > most) {
        latest.pop_front();
    }
}

} // namespace

receiving_end::receiving_end(const scheme& shared,
                             const receiving_options& options,
                             handler deliver)
    : d_schemes{ shared }, d_options(options), d_deliver(std::move(deliver)),
      d_link(identity::of_link(options.link)),
      d_nonces(options.seed ? std::optional(~*options.seed) : std::nullopt), d_sessions(1)
{
    require(options.timeout >= 0, "timeout cannot be ", options.timeout);
    require(options.symbol_rate >= 0 && std::isfinite(options.symbol_rate),
            "sample_rate cannot be ",
            2 * options.symbol_rate);
    require_range("threads", options.threads, 1, decoder_pool::max_threads);
    require(!options.packets || options.other_schemes.empty(), "packets take only one scheme");
    require(options.note.size() <= max_note_bytes, "a note has at most ", max_note_bytes, " bytes");
    d_schemes.insert(d_schemes.end(), options.other_schemes.begin(), options.other_schemes.end());
    d_decoders.resize(d_schemes.size());
    d_status.k = shared.k();
}

void receiving_end::confirm(bool sound)
{
    if (d_sessions[0]) {
        d_sessions[0]->confirmation = sound;
    }
}

void receiving_end::set_epsilon(double epsilon)
{
    std::vector<scheme> retuned;
    retuned.reserve(d_schemes.size());
    for (const scheme& each : d_schemes) {
        retuned.push_back(each.with_epsilon(epsilon));
    }
    d_schemes = std::move(retuned);
    for (const auto& session : d_sessions) {
        if (session) {
            session->set_epsilon(epsilon);
        }
    }
}

void receiving_end::drop(std::size_t slot)
{
    if (d_sessions[slot]) {
        d_sessions[slot]->flush();
        d_sessions[slot].reset();
        d_status.stations -= slot > 0 ? 1 : 0;
    }
}

void receiving_end::drop_sessions()
{
    for (std::size_t slot = 0; slot < d_sessions.size(); ++slot) {
        drop(slot);
    }
}

std::optional<std::size_t> receiving_end::slot_for(std::optional<int> station, double now) const
{
    if (!station) {
        return 0;
    }
    std::size_t best = d_sessions.size();
    double earliest = best > max_stations ? now - expiry : -HUGE_VAL;
    for (std::size_t slot = 1; slot < d_sessions.size(); ++slot) {
        const auto& session = d_sessions[slot];
        if (session && session->terms().station == station) {
            return slot;
        }
        const double heard_at = session ? session->heard_at : -HUGE_VAL;
        if (heard_at <= earliest) {
            best = slot;
            earliest = heard_at;
        }
    }
    return best <= max_stations ? std::optional(best) : std::nullopt;
}

receiving_session& receiving_end::begin(std::size_t slot, session_terms terms)
{
    d_sessions.resize(std::max(d_sessions.size(), slot + 1));
    const std::uint64_t settled = d_status.messages + d_status.lost;
    const auto& old = d_sessions[slot];
    const bool unfinished =
        old ? old->terms().station == terms.station && old->state != link_state::complete
            : slot == 0 && d_status.state == link_state::timed_out && settled > 0;
    const bool begun = !old || old->has_delivered() || old->holds_messages();
    d_status.restarts += unfinished && begun ? 1 : 0;
    drop(slot);

    const scheme& shared = d_schemes[terms.scheme_index];
    if (!d_decoders[terms.scheme_index]) {
        d_decoders[terms.scheme_index] =
            std::make_unique<decoder_pool>(shared, decoder_options{}, d_options.threads);
    }
    // Only check bits hold whatever LLRs a wrong guess at a layout gives a message.
    terms.may_be_replay =
        shared.rule().check_bits && (terms.keyed ? terms.overheard : d_options.overhears);
    terms.decided_otherwise = terms.may_be_replay && d_options.decided_otherwise;
    const origin from{ slot, terms.station, shared.k() };
    d_sessions[slot] = std::make_unique<receiving_session>(
        shared, terms, [this, from](const delivery& fate) { d_deliver(fate, from); }, d_status);
    d_status.stations += slot > 0 ? 1 : 0;
    d_status.k = shared.k();
    d_status.state = link_state::connected;
    d_status.peer_left = false;
    return *d_sessions[slot];
}

// Without names, only the silence of its own sender tells a restart from a neighbour.
bool receiving_end::occupied(double now) const
{
    if (!d_options.takes_turns || !d_options.link.empty() || d_options.packets || !d_sessions[0] ||
        !d_sessions[0]->terms().keyed) {
        return false;
    }
    const double silence = longest_silence + longest_silence_symbols / d_options.symbol_rate;
    // A restarted sender must get through before either end times out.
    const double limit = d_options.timeout > 0 ? d_options.timeout / 2 : silence;
    return now < d_sessions[0]->heard_at + std::min(silence, limit);
}

bool receiving_end::is_from_peer(const frame& heard) const
{
    const receiving_session* session = d_sessions[0].get();
    return session != nullptr && from_sender(heard.header.kind) &&
           (heard.header.format() == 3
                ? session->claim(heard).has_value()
                : !session->terms().keyed && session->terms().number == heard.header.session);
}

std::optional<std::size_t> receiving_end::scheme_with(std::uint32_t fingerprint)
{
    for (std::size_t index = 0; index < d_schemes.size(); ++index) {
        if (link_fingerprint(d_schemes[index], d_options.packets) == fingerprint) {
            return index;
        }
    }
    if (!d_sessions[0] && d_status.stations == 0) {
        d_status.state = link_state::other_scheme;
    }
    return std::nullopt;
}

void receiving_end::note(const frame& heard, snr_average& snr, double now)
{
    if (!heard.lacks_body()) {
        snr.add(heard.snr_db, static_cast<double>(burst_symbols(heard.header)));
    }
    if (snr.known()) {
        d_status.snr_db = snr.db();
    }
    count_burst(d_status, heard.header);
    d_status.frequency_offset = heard.frequency_offset;
    d_status.heard_at = now;
}

frame receiving_end::addressed(frame reply, header_mcs which, const std::optional<identity>& keyed)
{
    frame_header& header = reply.header;
    header.mcs = which;
    header.detail = encode_snr(d_status.snr_db);
    if (keyed) {
        header.version = 3;
        keyed->seal(reply);
    } else if (header.kind != frame_kind::feedback && header.kind != frame_kind::missed) {
        const std::size_t index = d_sessions[0] ? d_sessions[0]->terms().scheme_index : 0;
        header.check = link_fingerprint(d_schemes[index], d_options.packets);
    }
    d_status.feedback_symbols += burst_symbols(header);
    return reply;
}

std::optional<frame> receiving_end::receive(const frame& heard, double now, bool busy)
{
    if (!from_sender(heard.header.kind)) {
        d_status.foreign_bursts += d_options.takes_turns && !d_options.packets ? 1 : 0;
        return std::nullopt;
    }
    auto reply = heard.header.format() == 3 ? receive_keyed(heard, now, busy)
                                            : receive_older(heard, now, busy);
    if (d_sessions[0]) {
        d_status.state = d_sessions[0]->state;
    }
    return reply;
}

std::optional<frame> receiving_end::respond(
    receiving_session& session, const frame& heard, std::uint32_t check, double now, bool busy)
{
    const frame_header& header = heard.header;
    note(heard, session.snr, now);
    session.in_use = header.kind != frame_kind::open;
    d_last_heard = session.heard_at = now;
    session.reply_mcs = reply_mcs_for(header);
    const session_terms& terms = session.terms();
    d_status.air_format = terms.keyed ? 3 : session.reply_mcs == header_mcs::original ? 1 : 2;
    d_status.k = d_schemes[terms.scheme_index].k();

    std::optional<frame> reply;
    if (header.kind == frame_kind::bye) {
        d_status.peer_left |= !terms.station;
    } else if (session.state == link_state::connected &&
               (header.kind == frame_kind::data || header.kind == frame_kind::query) &&
               session.confirmation != false) {
        reply = busy
                    ? session.answer(frame_kind::busy)
                    : session.receive_data(heard, check, *d_decoders[terms.scheme_index], d_effort);
    } else {
        if (session.state == link_state::connected &&
            (header.kind == frame_kind::idle || header.kind == frame_kind::close)) {
            session.receive_control(header, *d_decoders[terms.scheme_index]);
        }
        reply = session.current_state(d_options.await_confirmation && !terms.station);
    }
    return reply && !terms.overheard
               ? std::optional(addressed(std::move(*reply), session.reply_mcs, terms.keyed))
               : std::nullopt;
}

std::optional<frame> receiving_end::receive_older(const frame& heard, double now, bool busy)
{
    const frame_header& header = heard.header;
    const bool opens = header.kind == frame_kind::open;
    if (!d_options.link.empty() || occupied(now)) {
        ++d_status.foreign_bursts;
        return std::nullopt;
    }
    if (opens && header.detail >= 3) {
        return std::nullopt; // its sender calls in format 3 too
    }
    receiving_session* session = d_sessions[0].get();
    const bool current =
        session != nullptr && !session->terms().keyed && session->terms().number == header.session;
    if (current && !(opens && session->in_use)) {
        return respond(*session, heard, header.check, now, busy);
    }

    // A current session that is opened again shows that the sender has restarted.
    frame refusal = current ? session->answer(frame_kind::unknown_session)
                            : bare_answer(frame_kind::unknown_session, header.session);
    if (opens && !current) {
        const auto index = scheme_with(header.check);
        if (!index) {
            refusal.header.kind = frame_kind::other_scheme;
        } else if (std::find(d_numbers.begin(), d_numbers.end(), header.session) ==
                   d_numbers.end()) {
            remember(d_numbers, header.session, remembered_numbers);
            const session_terms terms{
                {}, header.session, session_size::of_lanes(header.group + 1), *index, {}
            };
            return respond(begin(0, terms), heard, header.check, now, busy);
        }
    }
    snr_average alone(1);
    note(heard, current || (session != nullptr && header.is_poll()) ? session->snr : alone, now);
    return addressed(std::move(refusal), reply_mcs_for(header), std::nullopt);
}

std::optional<frame> receiving_end::receive_keyed(const frame& heard, double now, bool busy)
{
    if (heard.header.kind == frame_kind::open) {
        return answer_call(heard, now);
    }
    for (std::size_t slot = 0; slot < d_sessions.size(); ++slot) {
        if (const auto burst = d_sessions[slot] ? d_sessions[slot]->claim(heard) : std::nullopt) {
            auto reply = respond(*d_sessions[slot], heard, *burst, now, busy);
            if (heard.header.kind == frame_kind::bye && slot > 0) {
                drop(slot);
            }
            return reply;
        }
    }
    const auto welcomed =
        std::find_if(d_welcomed.begin(), d_welcomed.end(), [&](const session_terms& terms) {
            return terms.keyed && terms.keyed->owns(heard);
        });
    if (welcomed != d_welcomed.end()) {
        const session_terms terms = *welcomed;
        const auto slot = slot_for(terms.station, now);
        if (!slot || (!terms.station && occupied(now))) {
            return std::nullopt;
        }
        // A late frame must not open what this session has replaced.
        const auto outdated = [&](const session_terms& other) {
            return other.station == terms.station;
        };
        d_welcomed.erase(std::remove_if(d_welcomed.begin(), std::next(welcomed), outdated),
                         std::next(welcomed));
        return respond(begin(*slot, terms), heard, 0, now, busy);
    }
    ++d_status.foreign_bursts;
    if (d_options.overhears) {
        follow_clues(heard, now);
    }
    return std::nullopt;
}

std::optional<frame> receiving_end::answer_call(const frame& heard, double now)
{
    const frame_header& header = heard.header;
    const auto request = call::read(heard);
    const auto station = header.detail > 0 ? std::optional(header.detail - 1) : std::nullopt;
    const auto slot = slot_for(station, now);
    if (!request || !d_link.owns(heard) || !slot) {
        ++d_status.foreign_bursts;
        return std::nullopt;
    }
    const identity called = d_link.called_by(request->nonce, station);
    const receiving_session* session =
        *slot < d_sessions.size() ? d_sessions[*slot].get() : nullptr;
    const auto is_previous = [&](const session_terms& terms) {
        return terms.keyed && terms.keyed->name() == request->previous;
    };
    if ((session != nullptr && is_previous(session->terms())) ||
        std::any_of(d_welcomed.begin(), d_welcomed.end(), is_previous)) {
        return std::nullopt; // the probe that comes with it is answered
    }
    if (!station && occupied(now)) {
        ++d_status.foreign_bursts;
        return std::nullopt;
    }
    if (!station && d_options.single_session && session != nullptr && session->has_delivered()) {
        const bool restarted = session->terms().keyed.value_or(identity{}).key != called.key;
        d_status.restarts += restarted && !std::exchange(d_restart_counted, true) ? 1 : 0;
        return std::nullopt;
    }

    snr_average alone(1);
    note(heard, alone, now);
    const auto index = scheme_with(request->fingerprint);
    frame reply = bare_answer(index ? frame_kind::ready : frame_kind::other_scheme, 0);
    reply.header.progress = header.progress;
    if (index) {
        auto terms =
            std::find_if(d_welcomed.begin(), d_welcomed.end(), [&](const session_terms& one) {
                return one.keyed && one.keyed->key == called.key && one.station == station;
            });
        if (terms == d_welcomed.end()) {
            const identity fresh{ called.key, d_nonces.next() & tag_mask };
            const auto size = session_size::of(d_schemes[*index], station.has_value());
            remember(d_welcomed, { fresh, 0, size, *index, station }, max_welcomed);
            terms = std::prev(d_welcomed.end());
        }
        welcome{ terms->keyed.value_or(called).offset, d_options.note }.write(reply);
        d_last_heard = session == nullptr ? now : d_last_heard;
    }
    return addressed(std::move(reply), header.reply_mcs, called);
}

// A tag is a hash plus the receiver's number, so two different frames that agree on it prove it.
void receiving_end::follow_clues(const frame& heard, double now)
{
    if (d_welcomed.empty()) {
        return;
    }
    session_terms& terms = d_welcomed.back();
    const identity called{ terms.keyed.value_or(identity{}).key };
    for (const std::uint32_t burst : { 0, 1 }) {
        const identity guess{ called.key, called.tag(heard, burst) ^ heard.header.tag };
        const auto agrees = [&](const clue& one) {
            return one.guess.name() == guess.name() && one.heard.header.tag != heard.header.tag;
        };
        if (const auto first = std::find_if(d_clues.begin(), d_clues.end(), agrees);
            first != d_clues.end()) {
            const frame earlier = std::move(first->heard);
            d_clues.clear();
            terms.keyed = guess;
            terms.overheard = true;
            d_status.foreign_bursts -= 2;
            receive_keyed(earlier, now, false);
            receive_keyed(heard, now, false);
            return;
        }
    }
    remember(
        d_clues, { { called.key, called.tag(heard, 0) ^ heard.header.tag }, heard }, max_clues);
}

std::optional<frame> receiving_end::poll(double now)
{
    d_last_heard = d_last_heard.value_or(now);
    const auto silent_since = [&](double time) {
        return d_options.timeout > 0 && now - time >= d_options.timeout;
    };
    // These senders are silent while they have nothing to send, so only a gap is given up.
    const bool may_rest = d_options.takes_turns && d_options.packets;
    for (std::size_t slot = may_rest ? 0 : 1; slot < d_sessions.size(); ++slot) {
        if (d_sessions[slot] && d_sessions[slot]->holds_messages() &&
            silent_since(d_sessions[slot]->heard_at)) {
            drop(slot);
        }
    }
    if (d_status.state > link_state::closing) {
        return std::nullopt;
    }
    receiving_session* session = d_sessions[0].get();
    if (session != nullptr && session->confirmation &&
        (session->state == link_state::closing || !*session->confirmation)) {
        const frame verdict = session->current_state(d_options.await_confirmation);
        d_status.state = session->state;
        const session_terms& terms = session->terms();
        return terms.overheard ? std::nullopt
                               : std::optional(addressed(verdict, session->reply_mcs, terms.keyed));
    }
    const bool awaits_sender = session != nullptr || d_sessions.size() == 1;
    if (!may_rest && awaits_sender && d_status.state != link_state::closing &&
        silent_since(session != nullptr ? session->heard_at : *d_last_heard)) {
        drop(0);
        d_status.state = link_state::timed_out;
    }
    return std::nullopt;
}

} // namespace gr::harq::link
