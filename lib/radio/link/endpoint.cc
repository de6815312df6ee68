// SPDX-License-Identifier: GPL-3.0-or-later
#include "endpoint.h"

#include "coding/require.h"

#include <utility>

namespace gr::harq::link {
namespace {

// Retry intervals of silence which show that the other end's sender has heard its verdict.
constexpr double linger = 4;

link_options options_of(link_options options, role part, const scheme& shared)
{
    options.duplex |= part == role::transceiver;
    if (part == role::gateway || part == role::station) {
        require(options.station.has_value() == (part == role::station),
                "a station has a number, and a gateway has none");
        require(options.air_format == 0 || options.air_format == 3, "a network needs air format 3");
        options.packets = options.takes_turns = options.reconnect = true;
    }
    return checked(std::move(options), shared);
}

// The dialer and the listener use the seed itself, and its complement.
std::uint64_t draw(const link_options& options, std::uint64_t index)
{
    return split_mix(options.seed.value_or(0)).branch(index).next();
}

} // namespace

endpoint::endpoint(const scheme& shared, const link_options& options, role part)
    : d_role(part), d_options(options_of(options, part, shared)),
      d_rules(d_options, shared, part >= role::transceiver),
      d_outgoing(shared.k(), d_options.packets, options.max_queue, options.key.has_value()),
      d_incoming(shared.k(), d_options.packets || options.key),
      d_peers(part >= role::transceiver && d_options.air_format == 3
                  ? first_transceiver | draw(d_options, 0) % first_transceiver
                  : one_way,
              part == role::station ? pairing::side::station : pairing::side::equal)
{
    d_options.patience = d_rules.patience();
    for (double* limit :
         { &d_options.timeout, &d_options.max_queue_delay, &d_options.keep_alive }) {
        *limit += *limit > 0 ? d_options.patience : 0;
    }
    if (part == role::gateway) {
        auto lines =
            std::make_unique<switchboard>(shared, d_options, d_outgoing, d_rules, d_peers.self());
        d_listener =
            std::make_unique<gateway_listener>(shared, d_options, d_incoming, d_peers, *lines);
        d_sender = std::move(lines);
    } else if (part != role::receiver) {
        d_sender = std::make_unique<dialer>(shared, d_options, d_outgoing, d_peers, d_rules);
    }
    if (part != role::sender && part != role::gateway) {
        link_options hearing = d_options;
        if (part == role::station) {
            hearing.downlink = std::exchange(hearing.station, std::nullopt);
        }
        d_listener = std::make_unique<listener>(shared, hearing, d_incoming, d_peers);
    }
    share_channel();
}

void endpoint::share_channel()
{
    using manner = channel_access::manner;
    if (d_options.takes_turns) {
        d_access.emplace(d_sender.get(),
                         d_listener.get(),
                         d_options.symbol_rate,
                         d_role == role::gateway ? manner::gateway
                         : d_options.station     ? manner::station
                                                 : manner::link,
                         draw(d_options, 1),
                         d_options.latency);
        d_access->sense_energy(d_options.band.listens, 0);
    }
}

std::map<int, station_status> endpoint::stations() const
{
    auto all = d_listener ? d_listener->stations() : std::map<int, station_status>();
    if (d_sender) {
        d_sender->describe(all);
    }
    return all;
}

void endpoint::send(submission given, double now, bool promised)
{
    d_sender->admit(std::move(given), now, promised);
}

void endpoint::sense_energy(bool busy, double now)
{
    if (d_access && d_options.band.listens) {
        d_access->sense_energy(busy, now);
    }
}

void endpoint::sense(const carrier& arriving, double now)
{
    if (d_access) {
        d_access->sense(arriving, now);
    }
}

void endpoint::handle(const frame& heard, double now)
{
    if (d_rules.signing_off()) {
        return; // it could not answer
    }
    // Without a receiving half it cannot tell whose frame it is.
    if (d_options.duplex &&
        (d_listener ? d_listener->is_from_peer(heard) : from_sender(heard.header.kind))) {
        follow_peer(heard.header.kind, now);
    }
    if (d_access) {
        d_access->hear(heard, now);
        return;
    }
    if (d_sender) {
        d_sender->hear(heard, now);
    }
    if (auto reply = d_listener ? d_listener->answer(heard, now) : std::nullopt) {
        d_replies.push_back(std::move(*reply));
    }
}

void endpoint::follow_peer(frame_kind kind, double now)
{
    d_peer_heard_at = now;
    const double silence = linger * d_options.retry_interval + d_options.patience;
    d_peer_done_at = kind == frame_kind::bye     ? now
                     : kind == frame_kind::close ? now + silence
                                                 : HUGE_VAL;
}

double endpoint::identifies_at() const
{
    return std::max(d_rules.identify_at(), d_access ? d_access->free_at() : -HUGE_VAL);
}

double endpoint::leaves_at() const
{
    if (d_stage == stage::signing_off) {
        return d_rules.signed_off_at();
    }
    if (d_stage != stage::staying) {
        return HUGE_VAL;
    }
    if (!d_options.duplex || d_sender->status().state > link_state::failed) {
        return -HUGE_VAL;
    }
    const double timeout = d_options.timeout > 0 ? d_options.timeout : HUGE_VAL;
    return std::min(d_peer_done_at, d_peer_heard_at + timeout);
}

void endpoint::advance(double now)
{
    if (d_stage == stage::running && d_sender->ended()) {
        d_stage = stage::staying;
        d_peer_heard_at = now;
    }
    if (d_stage != stage::signing_off &&
        (now >= leaves_at() || (d_stage == stage::resting && d_outgoing.input_ended()))) {
        d_stage = stage::signing_off;
        d_rules.sign_off(now);
        d_outgoing.set_closed(true);
        if (d_listener) {
            d_listener->drop_sessions(now < d_peer_done_at && now > d_peer_heard_at);
        }
    }
    if (now >= leaves_at()) {
        d_stage = stage::done;
    }
}

std::vector<frame> endpoint::poll_transmit(double now)
{
    d_rules.begin(now);
    if (d_stage == stage::resting && !d_outgoing.empty()) {
        d_stage = stage::running;
        d_sender->reopen();
    }
    std::vector<frame> out = std::exchange(d_replies, {});
    const auto append = [&out](std::vector<frame> more) {
        std::move(more.begin(), more.end(), std::back_inserter(out));
    };
    // On a shared channel, a verdict waits until the sender asks for it again.
    if (auto verdict = d_listener ? d_listener->poll(now) : std::nullopt; verdict && !d_access) {
        out.push_back(std::move(*verdict));
    }
    if (d_sender) {
        append(d_sender->poll(now));
    }
    if (d_access) {
        append(d_access->poll(now));
    }
    d_rules.admit(out, now);
    if (d_sender) {
        advance(now);
    }
    return out;
}

std::optional<call_sign> endpoint::poll_call_sign(double now)
{
    return now >= identifies_at() && !done() ? std::optional(d_rules.identify(now)) : std::nullopt;
}

double endpoint::poll_timeout(double now) const
{
    return std::min({ d_sender ? d_sender->poll_timeout(now) : HUGE_VAL,
                      d_listener ? d_listener->poll_timeout() : HUGE_VAL,
                      d_access ? d_access->next_call() : HUGE_VAL,
                      done() ? HUGE_VAL : identifies_at(),
                      leaves_at() });
}

void endpoint::run_again()
{
    d_stage = stage::resting;
    d_rules.resume();
    d_peer_done_at = HUGE_VAL;
    d_outgoing.set_input_ended(false);
    d_outgoing.begin_run();
    if (d_role == role::gateway) { // it has to be there for its stations, with nothing to send too
        d_stage = stage::running;
        d_sender->reopen();
    }
}

void endpoint::abort()
{
    if (d_sender) {
        d_sender->abort();
    }
    if (d_listener) {
        d_listener->abort();
    }
}

} // namespace gr::harq::link
