// SPDX-License-Identifier: GPL-3.0-or-later
#include "listener.h"

#include "header_mcs.h"
#include "protocol/link_fingerprint.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::harq::link {
namespace {

// In a full table, a station that has been silent for so many seconds makes room for a new one.
constexpr double expiry = 60;
// A sender on a shared channel is silent for no longer than these together.
constexpr double longest_silence = 3, longest_silence_symbols = 70000;
// A station's calls are for a gateway, so another station lets so many go by.
constexpr unsigned tries_for_a_gateway = 12;

} // namespace

listener::listener(const scheme& shared,
                   const link_options& options,
                   delivery_receiver& incoming,
                   pairing& peers)
    : d_schemes{ shared }, d_callee(options, peers.self(), ~options.seed.value_or(0)),
      d_options(options), d_incoming(incoming), d_peers(peers)
{
    d_schemes.insert(d_schemes.end(), options.other_schemes.begin(), options.other_schemes.end());
    d_decoders.resize(d_schemes.size());
    d_status.k = shared.k();
}

const listener::place* listener::lone_sender() const
{
    const auto found = d_places.find(std::nullopt);
    return found != d_places.end() && found->second.session ? &found->second : nullptr;
}

link_status listener::status() const
{
    link_status latest = d_status;
    latest.messages = d_incoming.counts().delivered;
    latest.lost = d_incoming.counts().lost;
    latest.state = lone_sender() != nullptr ? lone_sender()->run->state : latest.state;
    latest.stations = std::count_if(d_places.begin(), d_places.end(), [](const auto& entry) {
        return entry.first && entry.second.session;
    });
    return latest;
}

std::map<int, station_status> listener::stations() const
{
    std::map<int, station_status> all;
    for (const auto& [station, where] : d_places) {
        if (station) {
            station_status& one = all[*station] = where.seen;
            one.connected = where.session.has_value();
            one.heard_at = where.heard_at;
        }
    }
    return all;
}

void listener::set_epsilon(double epsilon)
{
    std::vector<scheme> retuned;
    retuned.reserve(d_schemes.size());
    for (const scheme& each : d_schemes) {
        retuned.push_back(each.with_epsilon(epsilon));
    }
    d_schemes = std::move(retuned);
    for (auto& [station, where] : d_places) {
        if (where.session) {
            where.session->harq->set_epsilon(epsilon);
        }
    }
}

// Verdicts

void listener::confirm(bool sound)
{
    const auto found = d_places.find(std::nullopt);
    if (found == d_places.end() || found->second.run->state > link_state::closing) {
        return;
    }
    sender_run& run = *found->second.run;
    run.state = sound ? run.state : link_state::failed;
    // If it may be late, it vouches for nothing that is still to come.
    run.approved = d_verdicts_lag ? run.inflow.next() : UINT64_MAX;
    d_verdict_due = true;
}

void listener::abort()
{
    for (auto& [station, where] : d_places) {
        link_state& state = where.run->state;
        state = state <= link_state::closing ? link_state::failed : state;
    }
    d_verdict_due = true;
}

frame listener::verdict(places::value_type& entry) const
{
    sender_run& run = *entry.second.run;
    const bool approved =
        !d_options.await_confirmation || entry.first || run.approved >= run.inflow.next();
    if (run.state == link_state::closing && (approved || !run.inflow.whole())) {
        run.state = run.inflow.whole() ? link_state::complete : link_state::failed;
    }
    frame reply;
    reply.header.kind = run.state == link_state::failed     ? frame_kind::failed
                        : run.state == link_state::complete ? frame_kind::complete
                        : run.state == link_state::closing  ? frame_kind::busy
                                                            : frame_kind::ready;
    reply.header.set_aside(reply.header.kind == frame_kind::ready ? run.name : 0);
    return reply;
}

// Sessions

std::unique_ptr<harq_receiver> listener::make_receiver(harq_receiver::parts given)
{
    return std::make_unique<harq_receiver>(std::move(given));
}

void listener::drop_session(place& where)
{
    if (where.session) {
        d_status.state = &where == lone_sender() ? where.run->state : d_status.state;
        where.session->harq->flush();
        where.session.reset();
        where.run->inflow.skip_to(where.run->inflow.next());
    }
}

void listener::drop_sessions(bool timed_out)
{
    for (auto& [station, where] : d_places) {
        drop_session(where);
    }
    if (timed_out && d_status.state < link_state::closing) {
        d_status.state = link_state::timed_out;
    }
}

void listener::begin(const callee::welcome& terms, const frame_header& first, pairing& peers)
{
    const std::optional<int> station = terms.request.station;
    const scheme& shared = d_schemes[terms.scheme_index];
    place& where = d_places[station];
    drop_session(where);
    where.peers = &peers;
    ++where.seen.sessions;

    greeting said = terms.wire->read_greeting(first, 0);
    const sender_run* old = where.run.get();
    const bool unfinished =
        old != nullptr && old->state != link_state::complete && old->inflow.next() > 0;
    d_status.restarts += unfinished ? 1 : 0;
    const bool same_run = old != nullptr && old->name == said.run && said.first > 0 &&
                          old->scheme_index == terms.scheme_index;
    said = same_run ? terms.wire->read_greeting(first, old->inflow.next()) : said;
    if (!same_run || said.first < old->inflow.next()) {
        d_verdicts_lag |= old != nullptr && !old->approved && !station;
        where.run = std::make_unique<sender_run>(d_incoming, shared.k(), station);
        where.run->name = said.run;
        where.run->scheme_index = terms.scheme_index;
    } else if (where.run->state != link_state::failed) {
        where.run->state = link_state::connected;
    }
    where.run->inflow.skip_to(said.first);
    where.run->inflow.open_with(terms.cipher);

    std::unique_ptr<decoder_pool>& decoders = d_decoders[terms.scheme_index];
    if (!decoders) {
        decoders = std::make_unique<decoder_pool>(shared, decoder_options{}, d_options.threads);
    }
    const auto deliver = [&inflow = where.run->inflow, first = said.first](delivery fate) {
        fate.sequence += first;
        inflow.add(fate);
    };
    where.session = session{ make_receiver({ shared, terms.wire, deliver, *decoders, d_status }),
                             peers.node_of(terms.request),
                             terms.request.nonce };
    d_waiting_since = station ? HUGE_VAL : d_waiting_since;
    d_status.state = link_state::connected;
    d_status.peer_left = false;
}

std::optional<listener::places::const_iterator> listener::room_for(std::optional<int> station,
                                                                   double now) const
{
    const auto stations = d_places.upper_bound(std::nullopt);
    if (!station || d_places.count(station) > 0 ||
        d_places.size() - d_places.count(std::nullopt) < max_stations) {
        return d_places.end();
    }
    const auto heard_at = [](const auto& entry) {
        return entry.second.session ? entry.second.heard_at : -HUGE_VAL;
    };
    const auto quietest = std::min_element(
        stations, d_places.end(), [&](auto& a, auto& b) { return heard_at(a) < heard_at(b); });
    return heard_at(*quietest) <= now - expiry ? std::optional(quietest) : std::nullopt;
}

// Without names, only the silence of its own sender tells a restart from a neighbour.
bool listener::occupied(double now) const
{
    const place* where = lone_sender();
    if (!d_options.takes_turns || d_options.keeps_apart() || d_options.packets ||
        d_options.duplex || where == nullptr || !where->session->harq->wire().ignores_strangers()) {
        return false;
    }
    const double silence =
        longest_silence + longest_silence_symbols / d_options.symbol_rate + d_options.patience;
    // A restarted sender must get through before either end times out.
    const double limit = d_options.timeout > 0 ? d_options.timeout / 2 : silence;
    return now < where->heard_at + std::min(silence, limit);
}

// Frames

bool listener::is_from_peer(const frame& heard) const
{
    return from_sender(heard.header.kind) && heard.header.kind != frame_kind::open &&
           std::any_of(d_places.begin(), d_places.end(), [&](const auto& entry) {
               const auto& open = entry.second.session;
               return open && (!entry.first || open->node) && open->harq->claim(heard);
           });
}

std::optional<frame> listener::answer(const frame& heard, double now)
{
    const frame_header& header = heard.header;
    if (!from_sender(header.kind)) {
        d_status.foreign_bursts += d_options.takes_turns && !d_options.packets ? 1 : 0;
        return std::nullopt;
    }
    const auto request = d_callee.read(heard);
    if ((header.format() < 3 && (d_options.keeps_apart() || occupied(now))) ||
        (header.kind == frame_kind::open && !request)) {
        ++d_status.foreign_bursts;
        return std::nullopt;
    }
    if (request) {
        // An older `open` that offers format 3 comes with a call in that format.
        return header.format() < 3 && request->version >= 3 ? std::nullopt
                                                            : answer_call(heard, *request, now);
    }
    for (auto at = d_places.begin(); at != d_places.end(); ++at) {
        const auto& open = at->second.session;
        if (open && at->second.peers->is_peer(open->node) && open->harq->claim(heard)) {
            return respond(at, heard, now);
        }
    }
    const callee::welcome* offer = d_callee.find(heard);
    if (offer == nullptr) {
        return answer_stranger(heard, now);
    }
    const std::optional<int> station = offer->request.station;
    const auto room = room_for(station, now);
    pairing& peers = *peers_of(station);
    if (!room || (!station && occupied(now)) || !peers.join(peers.node_of(offer->request))) {
        return std::nullopt;
    }
    if (*room != d_places.end()) {
        drop_session(d_places[(*room)->first]);
        d_places.erase(*room);
    }
    begin(d_callee.take(*offer), header, peers);
    return respond(d_places.find(station), heard, now);
}

std::optional<frame> listener::answer_stranger(const frame& heard, double now)
{
    if (heard.header.format() == 3) {
        ++d_status.foreign_bursts;
        // A replay needs two frames to find its session.
        constexpr std::uint64_t enough = 3;
        d_status.follows_another |= !d_options.takes_turns && d_places.empty() &&
                                    d_callee.latest_offer() != nullptr &&
                                    d_status.foreign_bursts >= enough;
        return std::nullopt;
    }
    // The SNR in the answer to a poll must not upset that of the session.
    const place* where = heard.header.is_poll() ? lone_sender() : nullptr;
    frame reply = reply_to(heard, where != nullptr ? where->session->snr : snr_average(1), now);
    reply.header.kind = frame_kind::unknown_session;
    reply.header.session = heard.header.session;
    d_status.feedback_symbols += burst_symbols(reply.header);
    return reply;
}

std::optional<frame> listener::answer_call(const frame& heard, const call& request, double now)
{
    const auto found = d_places.find(request.station);
    const harq_receiver* current = found != d_places.end() && found->second.session
                                       ? found->second.session->harq.get()
                                       : nullptr;
    pairing* peers = peers_of(request.station);
    const auto ruling = peers != nullptr ? peers->consider(request) : pairing::ruling::ignore;
    if ((current != nullptr && current->wire().name() == request.previous) ||
        (d_callee.has_offered(request) && ruling == pairing::ruling::welcome &&
         !request.roll_call)) {
        return std::nullopt; // the probe that comes with it is answered
    }
    if (!request.station && d_options.single_session && current != nullptr && current->next() > 0) {
        const bool restarted = request.nonce != found->second.session->nonce;
        d_status.restarts += restarted && !std::exchange(d_restart_counted, true) ? 1 : 0;
        return std::nullopt;
    }
    const auto known = std::find_if(d_schemes.begin(), d_schemes.end(), [&](const scheme& one) {
        return link_fingerprint(one, d_options.packets) == request.fingerprint;
    });
    const bool for_a_gateway = d_options.station && request.station && !d_peers.held() &&
                               request.tries <= tries_for_a_gateway;
    // Its own call has the key too, and anyone could play that back to it.
    const bool reflected = d_options.key && d_peers.active() && request.node == d_peers.self();
    if (!room_for(request.station, now) || (!request.station && occupied(now)) || for_a_gateway ||
        reflected || ruling == pairing::ruling::ignore) {
        ++d_status.foreign_bursts;
        return std::nullopt;
    }

    frame reply = reply_to(heard, snr_average(1), now);
    if (ruling != pairing::ruling::welcome) {
        const bool taken = ruling == pairing::ruling::taken;
        d_callee.answer(request, taken ? frame_kind::failed : frame_kind::busy, reply);
    } else if (known == d_schemes.end()) {
        // With a key, a call that may be a recording changes nothing.
        const bool stays = lone_sender() != nullptr || status().stations > 0 || d_options.key;
        d_status.state = stays ? d_status.state : link_state::other_scheme;
        d_callee.answer(request, frame_kind::other_scheme, reply);
    } else if (d_callee.accept(request, *known, known - d_schemes.begin(), reply)) {
        d_waiting_since = std::max(d_waiting_since.value_or(now), now);
    } else {
        return std::nullopt;
    }
    d_status.feedback_symbols += burst_symbols(reply.header);
    return reply;
}

std::optional<frame> listener::respond(places::iterator at, const frame& heard, double now)
{
    const frame_header& header = heard.header;
    place& where = at->second;
    session& open = *where.session;
    note(heard, open.snr, now);
    where.peers->heard(open.node, !d_options.key);
    where.seen.snr_db = d_status.snr_db;
    where.seen.frequency_offset = heard.frequency_offset;
    where.heard_at = now;
    open.reply_mcs = reply_mcs_for(header);
    d_status.air_format = header.format();
    d_status.k = d_schemes[where.run->scheme_index].k();

    if (header.kind == frame_kind::bye) {
        d_status.peer_left |= !at->first;
        if (at->first) {
            where.peers->release();
            drop_session(where);
            d_places.erase(at);
        }
        return std::nullopt;
    }
    const received_counts before = d_incoming.counts();
    where.run->inflow.set_snr_db(heard.snr_db);
    std::optional<frame> reply = take(*at, heard);
    where.seen.packets_delivered +=
        d_incoming.counts().packets_delivered - before.packets_delivered;
    where.seen.lost += d_incoming.counts().lost - before.lost;
    return reply ? std::optional(addressed(std::move(*reply), open)) : std::nullopt;
}

std::optional<frame> listener::take(places::value_type& entry, const frame& heard)
{
    const frame_header& header = heard.header;
    harq_receiver& harq = *entry.second.session->harq; // NOLINT(*-unchecked-optional-access)
    sender_run& run = *entry.second.run;
    if (run.state != link_state::connected) {
        return verdict(entry);
    }
    if (header.kind != frame_kind::data && header.kind != frame_kind::query) {
        harq.advance(header);
        if (header.kind == frame_kind::close) {
            run.state = link_state::closing;
            if (header.format() == 3 && header.aside() != 0) {
                run.inflow.note_loss();
            }
        }
        return verdict(entry);
    }
    if (d_incoming.has_room()) {
        return harq.receive(heard, harq.claim(heard).value_or(0), d_effort);
    }
    frame busy;
    busy.header.kind = frame_kind::busy;
    return busy;
}

void listener::note(const frame& heard, snr_average& snr, double now)
{
    if (!heard.lacks_body()) {
        snr.add(heard.snr_db, static_cast<double>(burst_symbols(heard.header)));
    }
    d_status.snr_db = snr.known() ? snr.db() : d_status.snr_db;
    count_burst(d_status, heard.header);
    d_status.frequency_offset = heard.frequency_offset;
    d_status.heard_at = now;
}

// For a frame of no session.
frame listener::reply_to(const frame& heard, snr_average snr, double now)
{
    note(heard, snr, now);
    frame reply;
    reply.header.mcs = reply_mcs_for(heard.header);
    reply.header.detail = encode_snr(d_status.snr_db);
    reply.header.check = link_fingerprint(d_schemes[0], d_options.packets);
    return reply;
}

frame listener::addressed(frame reply, const session& to)
{
    reply.header.mcs = to.reply_mcs;
    reply.header.detail = encode_snr(d_status.snr_db);
    reply.header.progress = static_cast<std::uint16_t>(to.harq->next());
    to.harq->wire().seal(reply);
    d_status.feedback_symbols += burst_symbols(reply.header);
    return reply;
}

// Time

// Some senders are silent while they have nothing to send, so only their gaps are given up.
double listener::expires_at(const places::value_type& entry) const
{
    const place& where = entry.second;
    const bool may_rest = entry.first || (d_options.takes_turns && d_options.packets);
    const bool expects_more =
        where.session && (may_rest ? where.session->harq->holds_messages()
                                   : where.run->state == link_state::connected);
    return expects_more && d_options.timeout > 0 ? where.heard_at + d_options.timeout : HUGE_VAL;
}

double listener::gives_up_at() const
{
    const bool waits = d_status.state < link_state::closing && lone_sender() == nullptr &&
                       !(d_options.takes_turns && d_options.packets);
    return waits && d_options.timeout > 0 && d_waiting_since ? *d_waiting_since + d_options.timeout
                                                             : HUGE_VAL;
}

double listener::poll_timeout() const
{
    double next = gives_up_at();
    for (const auto& entry : d_places) {
        next = std::min(next, expires_at(entry));
    }
    return next;
}

std::optional<frame> listener::poll(double now)
{
    d_waiting_since = d_waiting_since.value_or(now);
    for (auto& entry : d_places) {
        place& where = entry.second;
        if (where.session && !where.peers->is_peer(where.session->node)) {
            drop_session(where);
        } else if (now >= expires_at(entry)) {
            drop_session(where);
            const bool ends = !entry.first && !(d_options.takes_turns && d_options.packets);
            d_status.state = ends ? link_state::timed_out : d_status.state;
        }
    }
    d_status.state = now >= gives_up_at() ? link_state::timed_out : d_status.state;

    if (std::exchange(d_verdict_due, false) && lone_sender() != nullptr &&
        lone_sender()->run->state != link_state::connected) {
        auto& entry = *d_places.find(std::nullopt);
        return addressed(verdict(entry), *entry.second.session);
    }
    return std::nullopt;
}

} // namespace gr::harq::link
