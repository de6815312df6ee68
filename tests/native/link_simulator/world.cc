// SPDX-License-Identifier: GPL-3.0-or-later
#include "world.h"

#include "radio/link/header_mcs.h"

#include <algorithm>

namespace gr::harq::sim {

using link::link_state;

world::world(const scenario& plan, std::uint64_t seed, std::ostream* trace, tally& totals)
    : d_plan(plan), d_dice(seed), d_trace(trace), d_totals(totals), d_oracle(plan),
      d_medium(plan, ~seed), d_nodes(plan.nodes.size()), d_heap_at_start(heap_in_use())
{
    for (std::size_t index = 0; index < d_nodes.size(); ++index) {
        d_nodes[index].index = static_cast<int>(index);
        d_nodes[index].plan = &plan.nodes[index];
    }
    reseed_sodium(seed);
    for (const fault& each : plan.faults) {
        if (each.what == fault::outage && plan.nodes[0].options.band.listens) {
            at(each.at, [this] { change_energy(1); });
            at(each.at + each.lasts, [this] { change_energy(-1); });
        }
    }
}

void world::change_energy(int sources)
{
    d_energy += sources;
    for (node& each : d_nodes) {
        serve(each);
    }
}

bool world::hears_energy(const node& which) const
{
    return which.plan->options.band.listens && d_energy > 0;
}

void world::at(double time, std::function<void()> action)
{
    d_events.emplace(time, std::move(action));
}

bool world::run_until(const std::function<bool()>& condition, double seconds)
{
    const double limit = d_now + seconds;
    while (!condition()) {
        node& first = *std::min_element(
            d_nodes.begin(), d_nodes.end(), [](auto& a, auto& b) { return a.wake_at < b.wake_at; });
        const double event_at = d_events.empty() ? HUGE_VAL : d_events.begin()->first;
        if (std::min(first.wake_at, event_at) > limit) {
            d_now = limit;
            return false;
        }
        d_now = std::max(d_now, std::min(first.wake_at, event_at));
        if (event_at <= first.wake_at) {
            d_events.extract(d_events.begin()).mapped()();
        } else {
            serve(first);
        }
    }
    return true;
}

void world::start(node& which)
{
    stop(which);
    const scheme& sent = d_plan.schemes[d_dice.below(static_cast<int>(d_plan.schemes.size()))];
    which.end = end::make(d_plan, *which.plan, sent, d_dice.next());
    which.life = &d_oracle.begin_life(*which.plan, sent.k());
    which.life->born_at = clock(which);
    if (delivery_receiver* incoming = which.end->incoming()) {
        incoming->want(true, d_plan.streams_out());
    }
    note("node ", which.index, " starts life ", which.life->number, ", k = ", sent.k());
    serve(which);
}

void world::stop(node& which)
{
    if (which.end) {
        note("node ", which.index, " stops");
        which.life->alive = false;
    }
    node fresh;
    fresh.index = which.index;
    fresh.plan = which.plan;
    which = std::move(fresh);
}

void world::pause(node& which, double seconds)
{
    if (is_up(which)) {
        note("node ", which.index, " pauses for ", seconds, " s");
        which.wake_at = which.paused_until = d_now + seconds;
        which.clock_offset += seconds;
    }
}

// The queue starts nearly full, which spares thousands of items.
void world::block_consumer(node& which, bool blocked)
{
    note("node ", which.index, blocked ? "'s consumer is blocked" : "'s consumer goes on");
    which.unread = blocked ? std::optional(delivery_receiver::max_unread - 3) : std::nullopt;
}

void world::give(node& which, int count)
{
    if (!which.sends() || !is_up(which) || which.finishing || which.has_ended()) {
        return;
    }
    const bool streams = d_plan.carries == traffic::stream;
    count = streams ? (count + 7) / 8 * 8 : count; // whole bytes
    note("node ", which.index, " is given ", count, " items, from ", which.life->items.size());
    std::size_t bits = 0;
    for (; count > 0; --count) {
        const bool urgent = d_plan.carries == traffic::packets && d_dice.chance(0.1);
        const int size = 4 + d_dice.below(d_dice.one_of({ 1, 8, 8, 8, 8, 8, 30, 30, 300 }));
        std::optional<int> station;
        if (which.plan->part == link::role::gateway) {
            const int most = d_plan.nodes[0].options.station.value_or(0);
            station = d_dice.below(most + (d_now < d_plan.faults_end ? 2 : 1));
        }
        submission made = d_oracle.make(*which.life, size, urgent, station);
        for (int bit = 0; streams && bit < which.life->k; ++bit, ++bits) {
            which.unfed.resize(which.unfed.size() + (bits % 8 == 0 ? 1 : 0));
            which.unfed.back() |= (made.bytes[bit / 8] >> (7 - bit % 8) & 1U) << (7 - bits % 8);
        }
        if (!streams) {
            which.end->send(std::move(made), clock(which));
        }
    }
    serve(which);
}

void world::finish(node& which)
{
    if (which.sends() && !std::exchange(which.finishing, true)) {
        note("node ", which.index, "'s input ends");
        serve(which);
    }
}

void world::run_again(node& which)
{
    note("node ", which.index, " runs again");
    which.end->run_again();
    which.life->run_starts.push_back(which.life->items.size());
    which.finishing = false;
    which.sent = link_state::waiting;
    // Its place was free while it was away.
    which.life->alive = true;
    if (const auto partner = std::exchange(which.life->partner, std::nullopt)) {
        std::optional<int>& theirs = d_oracle.life_numbered(*partner).partner;
        theirs = theirs == which.life->number ? std::nullopt : theirs;
    }
}

void world::serve(node& which)
{
    if (!is_up(which)) {
        return;
    }
    end& ours = *which.end;
    delivery_sender* outgoing = ours.outgoing();
    if (outgoing != nullptr && !which.has_ended()) {
        // All at once, so that no item is left outside a link that ends.
        outgoing->feed(which.unfed.data(), static_cast<int>(which.unfed.size()), false, SIZE_MAX);
        which.unfed.clear();
        outgoing->set_input_ended(which.finishing);
    }
    link::endpoint* radio = ours.radio();
    if (radio != nullptr) {
        radio->sense_energy(d_energy > 0, clock(which));
    }
    for (signal& each : ours.poll_transmit(clock(which))) {
        transmit(which, std::move(each));
    }
    if (const auto sign = radio != nullptr ? radio->poll_call_sign(clock(which)) : std::nullopt) {
        check_band(*which.life, *sign, clock(which), hears_energy(which));
        note("node ", which.index, " sends its call sign");
        ++d_totals["call signs"];
    }
    if (outgoing != nullptr) {
        for (const failure& report : outgoing->take_failures()) {
            note("node ", which.index, " fails an item of message ", report.message);
            d_oracle.failed(*which.life, report);
            ++d_totals["items failed"];
        }
        d_oracle.check_counts(*which.life, *outgoing);
    }
    take_arrivals(which);
    follow_states(which);

    // A block that is done is called no more.
    const double due = ours.done() ? HUGE_VAL : ours.poll_timeout(clock(which));
    which.spins = due <= clock(which) ? which.spins + 1 : 0;
    expect(which.spins < 100, "a node's time-out is always past, so it would never sleep");
    which.wake_at = due + which.clock_offset + 1e-9;
    // A session has up to 8192 processes, and those with check bits are the larger.
    const std::size_t per_node = d_plan.schemes[0].rule().check_bits ? 48 << 20 : 16 << 20;
    const std::size_t allowed = per_node * d_nodes.size() + 200 * d_oracle.items();
    expect(heap_in_use() - d_heap_at_start < static_cast<std::int64_t>(allowed),
           "memory has no bound");
}

void world::take_arrivals(node& which)
{
    delivery_receiver* incoming = which.end->incoming();
    if (incoming == nullptr) {
        return;
    }
    for (const arrival& got : incoming->arrivals()) {
        if (const life* sender = d_oracle.arrived(*which.life, got)) {
            note("node ", which.index, " delivers ", got.sequence, " of life ", sender->number);
            which.unread = which.unread ? std::optional(*which.unread + 1) : std::nullopt;
        } else {
            note("node ", which.index, " loses ", got.lost, " from ", got.sequence);
        }
    }
    if (!incoming->arrivals().empty()) {
        d_totals["arrivals"] += incoming->arrivals().size();
        incoming->arrivals().clear();
    }
    oracle::streamed(*which.life, incoming->bytes());
    d_oracle.check_counts(*which.life, incoming->counts());
}

void world::follow_states(node& which)
{
    if (const link_state state = which.sends() ? which.end->state() : which.sent;
        std::exchange(which.sent, state) != state) {
        note("node ", which.index, "'s sender is ", link::name_of(state));
        ++d_totals[std::string("sender ") + link::name_of(state)];
        expect(!which.has_ended() || which.life->unsettled == 0,
               "a sender has ended, and an item is neither delivered nor handed back");
        expect(state != link_state::other_scheme, "a sender says that the schemes differ");
        ++d_totals[state == link_state::link_taken && d_plan.has_gateway() ? "stations refused"
                                                                           : "changes of state"];
        expect(state != link_state::link_taken || d_nodes.size() > 2,
               "one of two transceivers is told that the link is taken");
        if (state == link_state::complete) {
            d_oracle.sender_says_complete(*which.life);
        }
    }
    which.life->alive = !which.end->done();
    which.life->ended = which.has_ended();
    const link::band_options& band = which.plan->options.band;
    expect(which.life->alive || band.callsign.empty() || band.listens ||
               which.life->unnamed_since == HUGE_VAL,
           "a node ends without its call sign");
    link::endpoint* radio = which.end->radio();
    if (radio == nullptr || radio->receiver() == nullptr) {
        return;
    }
    const link_state state = radio->receiver()->status().state;
    if (std::exchange(which.received, state) != state) {
        note("node ", which.index, "'s receiver is ", link::name_of(state));
        ++d_totals[std::string("receiver ") + link::name_of(state)];
        if (state == link_state::complete) {
            const auto [number, run] = which.closed;
            expect(number >= 0, "a receiver says complete, and no sender has closed");
            oracle::receiver_says_complete(*which.life, d_oracle.life_numbered(number), run);
        }
    }
    if (state == link_state::closing && !which.judging) {
        judge(which);
    }
}

// The application takes its time, and may by then be speaking of a run that is over.
void world::judge(node& which)
{
    const bool faulty = d_now < d_plan.faults_end, sound = !faulty || d_dice.chance(0.6);
    which.judging = true;
    const auto speak = [this, &which, sound, judge = which.life, meant = which.closed] {
        if (which.life != judge) {
            return;
        }
        note("node ", which.index, "'s application ", sound ? "approves" : "refuses");
        ++d_totals[sound ? "approvals" : "refusals"];
        // An approval cannot say which run it means, so it covers all that has been delivered.
        for (auto& [sender, had] : judge->inflows) {
            const auto latest = std::max(had.latest[0], had.latest[1]);
            had.approved = sound && latest ? *latest + 1 : had.approved;
        }
        if (!sound && which.closed == meant && which.received == link_state::closing) {
            judge->inflows[meant.first].refused.insert(meant.second);
        }
        which.judging = false;
        which.end->radio()->receiver()->confirm(sound);
        serve(which);
    };
    at(d_now + (faulty ? d_dice.between(0, 3) : 0.01), speak);
}

void world::transmit(node& from, signal content)
{
    const link::band_options& band = from.plan->options.band;
    if (band.any()) {
        check_band(*from.life, std::get<link::frame>(content), clock(from), hears_energy(from));
    }
    const auto sent = std::make_shared<burst>(
        burst{ std::move(content), from.index, from.life->number, from.life->run() });
    if (const auto* increment = std::get_if<plain_increment>(&sent->content)) {
        check_increment(*from.life, d_plan.schemes[0], increment->id, increment->bits);
        if (increment->id.part.proposal != 0) {
            ++d_totals[increment->bits[0] != 0 ? "answers that confirm" : "answers that deny"];
        }
    }
    d_medium.launch(sent, d_now);
    d_last_burst_at = d_now;
    if (band.listens) {
        at(sent->start + 1e-4, [this] { change_energy(1); });
        at(sent->end + 5e-3, [this] { change_energy(-1); });
    }
    if (d_trace != nullptr) {
        note("node ", from.index, " sends ", describe(sent->content));
    }
    if (from.plan->options.takes_turns) {
        link::frame_header header = std::get<link::frame>(sent->content).header, bare = header;
        bare.length = 0;
        const std::size_t opening = burst_symbols(bare), rest = burst_symbols(header) - opening;
        const double seconds = static_cast<double>(opening) / d_plan.symbol_rate;
        at(sent->start + seconds / 2, [=] { sense(*sent, { std::nullopt, opening / 2 }); });
        if (rest > 0) {
            at(sent->start + seconds, [=] { sense(*sent, { header, rest }); });
        }
    }
    if (d_plan.features.count("reflection") > 0 && from.plan->options.key &&
        sent->end < d_plan.faults_end) {
        at(sent->end, [this, sent, &from] { hear(from, *sent); });
    }
    for (const double later : d_medium.arrivals(*sent)) {
        at(sent->end + later, [this, sent] {
            for (node& each : d_nodes) {
                if (each.index != sent->node && each.plan->hears == d_plan.nodes[sent->node].says) {
                    hear(each, *sent);
                }
            }
        });
    }
}

void world::sense(const burst& sent, const link::carrier& arriving)
{
    for (node& each : d_nodes) {
        if (each.index != sent.node && is_up(each) && !each.end->done() &&
            d_medium.carries(sent, d_now) && !(sent.collided && arriving.header)) {
            each.end->radio()->sense(arriving, clock(each));
            serve(each);
        }
    }
}

void world::hear(node& which, const burst& sent)
{
    const auto heard =
        is_up(which) && !which.end->done() ? d_medium.receive(sent, d_now) : std::nullopt;
    if (!heard) {
        note("node ", which.index, " misses a burst of node ", sent.node);
        return;
    }
    end& ours = *which.end;
    const auto* frame = std::get_if<link::frame>(&*heard);
    delivery_receiver* incoming = ours.incoming();
    if (incoming != nullptr) {
        incoming->note_unread(which.unread.value_or(0));
    }
    const bool full = incoming != nullptr && which.unread >= delivery_receiver::max_unread;
    const std::uint64_t restarts = full ? ours.restarts() : 0;
    ours.handle(*heard, clock(which));
    // A twin's feedback tells a sender nothing, and leaves it waiting.
    if (std::holds_alternative<feedback>(*heard) && which.sent == link_state::waiting &&
        ours.state() != link_state::waiting) {
        which.life->given_unheard = which.life->items.size();
    }

    // Only a sender's leaving, or its word that a gap will stay, may release what was held.
    if (full && (frame == nullptr || frame->header.kind == link::frame_kind::data)) {
        ++d_totals["bursts to a full receiver"];
        const auto& got = incoming->arrivals();
        expect(std::all_of(got.begin(), got.end(), [](auto& one) { return one.lost > 0; }) ||
                   ours.restarts() != restarts,
               "a receiver takes more for a consumer that is blocked");
    }
    if (frame != nullptr && frame->header.kind == link::frame_kind::close && incoming != nullptr &&
        ours.radio()->receiver()->is_from_peer(*frame)) {
        which.closed = { sent.life, sent.run };
    }
    serve(which);
}

} // namespace gr::harq::sim
