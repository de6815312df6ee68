// SPDX-License-Identifier: GPL-3.0-or-later
#include "oracle.h"

#include "radio/link/header_mcs.h"

#include <algorithm>

namespace gr::harq::sim {

void expect(bool holds, const char* otherwise)
{
    if (!holds) {
        throw violation(otherwise);
    }
}

life& oracle::begin_life(const node_plan& plan, int k)
{
    expect(d_lives.size() < 256, "nodes have to be restarted without end");
    life& begun = d_lives.emplace_back();
    begun.number = static_cast<int>(d_lives.size()) - 1;
    begun.k = k;
    begun.plan = &plan;
    return begun;
}

std::size_t oracle::items() const
{
    std::size_t count = 0;
    for (const life& each : d_lives) {
        count += each.items.size();
    }
    return count;
}

std::vector<std::uint8_t> oracle::payload(const life& sender, std::size_t index) const
{
    const std::uint32_t name = sender.number << 24U | index;
    std::vector<std::uint8_t> bytes(sender.items[index].size);
    split_mix filler(name);
    for (std::size_t i = 0; i < bytes.size(); ++i) {
        bytes[i] = i < 4 ? name >> (24 - 8 * i) : filler.next();
    }
    if (d_plan.carries != traffic::packets) {
        bytes.back() &= 0xffU << (8 * bytes.size() - sender.k);
    }
    return bytes;
}

submission oracle::make(life& sender, std::size_t size, bool urgent, std::optional<int> station)
{
    size = d_plan.carries == traffic::packets ? size : (sender.k + 7) / 8;
    sender.items.push_back({ static_cast<std::uint16_t>(size),
                             static_cast<std::uint16_t>(sender.run()),
                             station,
                             urgent,
                             false,
                             false,
                             {} });
    ++sender.unsettled;
    return { payload(sender, sender.items.size() - 1), nullptr, urgent, station };
}

std::pair<life&, std::size_t> oracle::identify(const std::vector<std::uint8_t>& bytes)
{
    expect(bytes.size() >= 4 && bytes[0] < d_lives.size(), "a payload is wrong");
    life& sender = d_lives[bytes[0]];
    const std::size_t index = bytes[1] << 16U | bytes[2] << 8U | bytes[3];
    expect(index < sender.items.size() && bytes == payload(sender, index), "a payload is wrong");
    return { sender, index };
}

void check_increment(life& sender,
                     const scheme& shared,
                     const increment_id& id,
                     const std::vector<std::uint8_t>& bits)
{
    life::attempt& latest = sender.attempts[id.process];
    if (latest.bits.empty() || latest.sequence != id.sequence) {
        latest = { id.sequence, UINT32_MAX, 0, 0, {} };
    } else if (latest.number == id.attempt) {
        expect(latest.bits == bits, "a repeat differs from its increment");
        return;
    }
    expect(++latest.number == id.attempt &&
               shared.symbols_before(id.part.step) == latest.code_symbols &&
               id.part.answered == latest.answer_symbols,
           "an increment does not go on from the last");
    (id.part.proposal == 0 ? latest.code_symbols : latest.answer_symbols) += bits.size();
    latest.bits = bits;
}

namespace {

void check_air(life& sender, std::size_t symbols, bool on, double now, bool channel_busy)
{
    const link::band_options& band = sender.plan->options.band;
    expect(!channel_busy, "a node talks while it hears energy");
    const double start = std::max(now, sender.air_free_at);
    const double end = sender.air_free_at =
        start + static_cast<double>(symbols) / sender.plan->options.symbol_rate;
    if (!on) {
        return;
    }
    sender.on_air.emplace_back(start, end);
    double in_window = 0, unbroken = 0, later = end;
    for (auto one = sender.on_air.rbegin();
         one != sender.on_air.rend() && one->second > end - band.duty_window;
         ++one) {
        in_window += one->second - std::max(one->first, end - band.duty_window);
        later = later - one->second < 0.1 ? one->first : HUGE_VAL;
        unbroken += later < HUGE_VAL ? one->second - one->first : 0;
    }
    expect(in_window <= band.duty_cycle * band.duty_window + 1e-6, "a node exceeds its duty cycle");
    expect(unbroken <= band.dwell.value_or(HUGE_VAL) + 1e-4, "a transmission is too long");
}

} // namespace

void check_band(life& sender, const link::frame& sent, double now, bool channel_busy)
{
    const link::band_options& band = sender.plan->options.band;
    check_air(sender, burst_symbols(sent.header), true, now, channel_busy);
    const auto [start, end] = sender.on_air.back();
    sender.burst_seconds += end - start;
    expect(sender.burst_seconds <= band.duty_cycle * (end - sender.born_at) + 1e-6,
           "a node could exceed its duty cycle by restarting");
    sender.unnamed_since = std::min(sender.unnamed_since, now);
    expect(band.callsign.empty() || now < sender.unnamed_since + band.callsign_interval + 40,
           "a call sign is overdue");
}

void check_band(life& sender, const link::call_sign& sent, double now, bool channel_busy)
{
    for (const std::uint8_t on : sent.keying) {
        check_air(sender, sent.dit, on != 0, now, channel_busy);
    }
    sender.unnamed_since = HUGE_VAL;
}

void oracle::failed(life& sender, const failure& report)
{
    const auto [owner, index] = identify(report.what.bytes);
    life::item& item = owner.items[index];
    expect(&owner == &sender, "a sender has handed back another's item");
    expect(!item.returned, "an item has been handed back twice");
    expect(d_plan.carries != traffic::stream || report.message == index,
           "a failed message has the wrong number");
    item.returned = true;
    item.dropped = report.why != failure::given_up;
    expect(!item.dropped || !item.reached, "an item was said to be dropped, and was sent");
    ++sender.returned;
    --(item.reached ? sender.safe : sender.unsettled);
}

life* oracle::arrived(life& receiver, const arrival& got)
{
    const bool packets = d_plan.carries == traffic::packets;
    if (!packets) {
        // A plain receiver may go back to a sender that it had left, and numbers on from there.
        std::uint64_t& next = receiver.next_sequence[got.station];
        expect(got.sequence == next || got.sequence == 0 ||
                   (d_plan.plain && d_plan.nodes.size() > 2),
               "a message is neither delivered nor reported lost");
        next = got.sequence + std::max<std::uint64_t>(got.lost, 1);
    }
    receiver.reported_lost += got.lost;
    if (got.lost > 0) {
        return nullptr;
    }
    expect(!packets || got.sequence == receiver.arrived, "a packet has the wrong number");
    ++receiver.arrived;

    const auto [sender, index] = identify(got.bytes);
    life::item& item = sender.items[index];
    expect(sender.plan->network == receiver.plan->network, "an item has reached another link");
    expect(sender.plan != receiver.plan, "an item has come back to its own node");
    const bool down = sender.plan->part == link::role::gateway;
    expect(got.station == (down ? item.station : sender.plan->options.station),
           "an item names the wrong station");
    expect(down ? item.station == receiver.plan->options.station
                : receiver.plan->part != link::role::station,
           "an item has reached the wrong station");
    expect(!item.dropped, "an item was said to be dropped, and was sent");
    expect(!item.reached || (d_plan.plain && index < sender.given_unheard),
           "an item has been delivered twice");
    auto& latest = receiver.inflows[sender.number].latest;
    expect(latest.at(item.urgent) < index, "an item has been delivered out of order");
    latest.at(item.urgent) = index;
    if (!item.reached && !item.returned) {
        --sender.unsettled;
        ++sender.safe;
    }
    item.reached = receiver.number;

    if (receiver.plan->part == link::role::transceiver) {
        check_partners(sender, receiver);
    }
    if (receiver.plan->part == link::role::gateway && sender.alive) {
        const std::pair holder(sender.number, sender.run());
        const auto [before, run] =
            std::exchange(receiver.holders.try_emplace(got.station, holder).first->second, holder);
        expect(!d_plan.calm || before == sender.number || !d_lives[before].alive ||
                   d_lives[before].ended || d_lives[before].run() != run,
               "a second station has taken a number that is in use");
    }
    if (d_plan.carries == traffic::stream) {
        const std::size_t start = d_plan.plain ? 0 : sender.run_starts[item.run];
        expect(got.sequence == index - start, "a message's number hides a hole before it");
    }
    if (d_plan.streams_out()) {
        follow_stream(receiver, sender, index);
    }
    return &sender;
}

void oracle::check_partners(life& sender, life& receiver)
{
    if (!sender.alive) {
        return; // its last bursts were still on their way
    }
    for (const auto& [one, other] : { std::pair(&sender, &receiver), { &receiver, &sender } }) {
        const int before = std::exchange(one->partner, other->number).value_or(other->number);
        expect(!d_plan.calm || before == other->number || !d_lives[before].alive,
               "a third transceiver has come between a working pair");
    }
}

// A byte is due once all its bits have come, in messages that follow each other.
void oracle::follow_stream(life& receiver, const life& sender, std::size_t index) const
{
    const auto before = std::exchange(receiver.latest_message, { sender.number, index });
    if (before != std::pair(sender.number, index - 1)) {
        receiver.spare_bits.clear();
    }
    const std::vector<std::uint8_t> bytes = payload(sender, index);
    for (int bit = 0; bit < sender.k; ++bit) {
        receiver.spare_bits.push_back((bytes[bit / 8] >> (7 - bit % 8) & 1U) != 0);
        if ((index * sender.k + bit) % 8 == 7) {
            unsigned byte = 0;
            for (const bool each : receiver.spare_bits) {
                byte = byte << 1U | (each ? 1U : 0U);
            }
            if (receiver.spare_bits.size() == 8) {
                receiver.expected_bytes.push_back(byte);
            }
            receiver.spare_bits.clear();
        }
    }
}

void oracle::streamed(life& receiver, std::deque<std::uint8_t>& bytes)
{
    expect(bytes == receiver.expected_bytes, "the byte stream is wrong");
    bytes.clear();
    receiver.expected_bytes.clear();
}

void oracle::check_counts(const life& sender, const delivery_sender& outgoing) const
{
    const sent_counts& counts = outgoing.counts();
    const bool packets = d_plan.carries == traffic::packets;
    expect(sender.returned == counts.dropped + (packets ? counts.packets_failed : counts.failed),
           "a sender miscounts its failures");
    expect(counts.packets_acknowledged <= sender.safe, "an acknowledged packet was not delivered");
    expect(d_plan.carries == traffic::stream || outgoing.waiting() <= 2 * outgoing.max_queue(),
           "a sender's queue has no bound");
    // A gateway's own delivery has only the totals.
    if (outgoing.settled() && outgoing.empty() && sender.plan->part != link::role::gateway) {
        expect(counts.acknowledged + counts.failed == counts.submitted,
               "a sender miscounts its messages");
        expect((packets ? counts.packets_acknowledged : counts.acknowledged) == sender.safe,
               "what was acknowledged is not what was delivered");
    }
}

void oracle::check_counts(const life& receiver, const received_counts& counts) const
{
    const bool packets = d_plan.carries == traffic::packets;
    expect(receiver.arrived == (packets ? counts.packets_delivered : counts.delivered) &&
               receiver.reported_lost == counts.lost,
           "a receiver miscounts");
}

void oracle::sender_says_complete(const life& sender) const
{
    // Only the radio gives a verdict, and a station without a session asks for none.
    const bool judged = !d_plan.plain && !d_plan.nodes[0].options.station;
    for (std::size_t index = sender.run_starts.back(); index < sender.items.size(); ++index) {
        const life::item& item = sender.items[index];
        expect(item.reached && !item.returned, "a sender says complete, and an item is missing");
        const life& receiver = d_lives[item.reached.value_or(0)];
        const life::inflow& had = receiver.inflows.at(sender.number);
        expect(!judged || item.reached == sender.items.back().reached,
               "a sender says complete, and no receiver has it all");
        expect(had.refused.count(sender.run()) == 0, "a sender says complete after a refusal");
        expect(!judged || !receiver.plan->options.await_confirmation || index < had.approved,
               "a sender says complete without an approval");
    }
}

void oracle::receiver_says_complete(const life& receiver, const life& sender, int run)
{
    for (const life::item& item : sender.items) {
        expect(item.run != run || item.dropped || item.reached == receiver.number,
               "a receiver says complete, and lacks an item");
    }
}

} // namespace gr::harq::sim
