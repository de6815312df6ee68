// SPDX-License-Identifier: GPL-3.0-or-later
#include "harq_receiver.h"

#include "coding/llr_statistics.h"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <utility>

namespace gr::harq::link {
namespace {

// What one LLR claims on average. The interleaver makes any stretch a fair sample.
std::uint8_t information_in(const std::vector<float>& llrs)
{
    const std::size_t count = std::min<std::size_t>(llrs.size(), 16384);
    claimed_information claim;
    for (std::size_t i = 0; i < count; ++i) {
        claim.add(std::isfinite(llrs[i]) ? llrs[i] : 0);
    }
    const double mean = std::clamp(claim.mean() / static_cast<double>(count), 0.0, 1.0);
    return static_cast<std::uint8_t>(std::lround(mean * information_unit));
}

} // namespace

harq_receiver::harq_receiver(parts given)
    : d_wire(std::move(given.wire)), d_decoders(given.decoders), d_totals(given.totals),
      d_window(
          given.shared, std::move(given.deliver), 0, d_wire->session(), d_wire->size().window()),
      d_groups(d_wire->size().groups)
{
}

std::optional<std::uint32_t> harq_receiver::claim(const frame& heard) const
{
    const std::size_t index = heard.header.group;
    return d_wire->claim(heard, index < d_groups.size() ? d_groups[index].answered : std::nullopt);
}

void harq_receiver::advance(const frame_header& header)
{
    // In an old enough copy the number wraps round, and seems to lie ahead. Nothing follows a
    // `close`, so that cannot be old.
    const std::uint64_t oldest = unwrap(header.progress, next()).value_or(0);
    if (oldest <= d_window.seen() || header.kind == frame_kind::close) {
        catch_up(oldest);
        d_window.advance_to(oldest);
    }
}

// Nothing unless it fits the burst's name, so that no symbol joins the wrong message.
std::optional<group_queue> harq_receiver::derive_layout(const frame_header& header,
                                                        group_queue burst) const
{
    const scheme& shared = d_window.scheme();
    burst.credit(header.credit);
    std::size_t used = 0;
    for (; burst.served < burst.messages.size() && used < header.length; ++burst.served) {
        run& message = burst.messages[burst.served];
        message = next_run(message, header, shared);
        used += message.bits;
    }

    run fresh = next_run({}, header, shared);
    const std::size_t capacity = d_wire->size().capacity;
    const auto first_new = unwrap(header.detail, next());
    if (!first_new || header.length < used || (header.length - used) % fresh.bits != 0) {
        return std::nullopt;
    }
    const std::size_t count = (header.length - used) / fresh.bits;
    // A late copy of an old burst can have a sound layout, but its messages are not new.
    if (burst.messages.size() + count > capacity ||
        (count > 0 && *first_new < d_groups[header.group].unseen)) {
        return std::nullopt;
    }

    // Each group has processes of its own, so the sequence numbers in a process only ever rise.
    std::bitset<max_increments> taken;
    for (const run& message : burst.messages) {
        taken.set(message.process % capacity);
    }
    for (std::size_t slot = 0, added = 0; added < count; ++slot) {
        if (!taken[slot]) {
            fresh.process = static_cast<std::uint32_t>(header.group * capacity + slot);
            fresh.sequence = *first_new + added++;
            burst.messages.push_back(fresh);
        }
    }
    burst.served += count;
    return d_wire->name_burst(burst, header.check) == header.check ? std::optional(burst)
                                                                   : std::nullopt;
}

std::optional<group_queue> harq_receiver::find_layout(const frame& /*heard*/,
                                                      const frame_header& header)
{
    return derive_layout(header, d_groups[header.group].queue);
}

void harq_receiver::prepare(const frame_header& header, const group_queue& /*burst*/, double effort)
{
    d_decoders.set_effort(effort * list_share(header));
}

// The more messages a second, the shorter their lists: each halving costs about 0.5 % of the rate.
double harq_receiver::list_share(const frame_header& header)
{
    return std::exp2(-1.3 * header.expected_rate());
}

void harq_receiver::decode(const frame& heard, group_queue burst, std::uint64_t oldest)
{
    const scheme& shared = d_window.scheme();
    group& which = d_groups[heard.header.group];
    d_totals.retransmissions += std::min(which.queue.messages.size(), burst.served);
    const std::uint64_t alarms = d_window.statistics().llr_alarms;
    const float* llr = heard.llrs.data();
    // One thread decides each message while it is in the cache. More must be worth their waking.
    const std::size_t most =
        d_decoders.together() * (d_decoders.threads() > 1 ? 32 * d_decoders.threads() : 1);
    std::vector<std::uint32_t> processes;
    std::vector<std::size_t> places;
    for (std::size_t i = 0; i < burst.served; ++i) {
        increment_id id = burst.messages[i];
        id.oldest = oldest;
        bool absorbed = false;
        for (auto left = burst.messages[i].increments; left > 0; --left, ++id.attempt) {
            absorbed |= d_window.absorb(id, llr);
            llr += shared.span(id.attempt).length;
        }
        if (absorbed) {
            processes.push_back(id.process);
            places.push_back(i);
        }
        if (processes.size() == most || i + 1 == burst.served) {
            d_decoders.decide(d_window, processes);
            for (std::size_t j = 0; j < places.size(); ++j) {
                const run& message = burst.messages[places[j]];
                const response said = which.said.responses[places[j]] =
                    d_window.commit(processes[j]).response;
                if (said.ack && which.said.digest) {
                    *which.said.digest ^= d_wire->digest(
                        message.sequence, d_window.payload(message), shared.payload_bytes());
                }
            }
            processes.clear();
            places.clear();
        }
    }
    d_totals.llr_alarms += d_window.statistics().llr_alarms - alarms;
    burst.carry_over(which.said.responses, shared);
    which.queue = std::move(burst);
}

frame harq_receiver::answer(const frame_header& header, bool again) const
{
    const group& which = d_groups[header.group];
    burst_feedback said = which.answered == header.check ? which.said : burst_feedback{};
    said.header.group = header.group;
    said.header.check = header.check;
    said.header.mcs = reply_mcs_for(header);
    if (which.answered != header.check) {
        said.header.kind = frame_kind::missed;
        said.header.damaged = which.lost_body == header.check;
        return { said.header, {}, {} };
    }
    said.header.kind = frame_kind::feedback;
    said.header.again = again;
    return wire_format::write(said);
}

std::optional<frame> harq_receiver::receive(const frame& heard, std::uint32_t name, double effort)
{
    frame_header header = heard.header;
    header.check = name;
    const auto oldest = unwrap(header.progress, next());
    const bool bodiless = d_wire->reports_damage() && heard.lacks_body();
    if (header.group >= d_groups.size() || (heard.llrs.size() != header.length && !bodiless) ||
        !oldest) {
        return std::nullopt;
    }
    group& which = d_groups[header.group];
    if (header.kind == frame_kind::query || which.answered == name) {
        d_totals.repeated_bursts += header.kind == frame_kind::data ? 1 : 0;
        return answer(header, true);
    }
    // A repeat mends an accident. If that fails too, the burst is too long for the channel: it is
    // taken as erased, so that the sender can go on in shorter ones.
    if (bodiless && std::exchange(which.lost_body, name) != name) {
        return answer(header, false);
    }
    auto burst = find_layout(heard, header);
    if (!burst) {
        return std::nullopt;
    }
    catch_up(*oldest);
    for (const run& message : burst->messages) {
        which.unseen = std::max(which.unseen, message.sequence + 1);
    }
    which.answered = name;
    which.said = { {}, std::vector<response>(burst->served) };
    which.said.digest = d_wire->has_digests() ? std::optional<std::uint64_t>(0) : std::nullopt;
    which.said.header.damaged = bodiless || (d_wire->reports_damage() && heard.outrun);
    which.said.header.information = bodiless ? 0 : information_in(heard.llrs);
    count_feedback(d_totals, which.said.header.damaged);
    burst->served = which.said.header.erases() ? 0 : burst->served;
    prepare(header, *burst, effort);
    decode(heard, std::move(*burst), *oldest);
    return answer(header, false);
}

} // namespace gr::harq::link
