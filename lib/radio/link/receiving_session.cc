// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiving_session.h"

#include "ack_inference.h"
#include "coding/llr_statistics.h"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <utility>

namespace gr::harq::link {
namespace {

// A replay that infers ACKs searches so much further, to accept what the live receiver did.
constexpr double replay_effort = 8, least_replay_effort = 2;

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

receiving_session::receiving_session(const scheme& shared,
                                     const session_terms& terms,
                                     reorder_buffer::handler deliver,
                                     link_status& totals)
    : d_terms(terms), d_totals(totals),
      d_receiver(
          shared,
          [this, deliver = std::move(deliver)](const delivery& fate) {
              d_next = fate.sequence + std::max<std::uint64_t>(fate.lost, 1);
              d_lost_any |= fate.lost > 0;
              d_totals.lost += fate.lost;
              d_totals.messages += fate.lost == 0 ? 1 : 0;
              deliver(fate);
          },
          0,
          terms.keyed ? terms.keyed->session() : terms.number,
          terms.size.window()),
      d_groups(terms.size.groups)
{
}

std::optional<std::uint32_t> receiving_session::claim(const frame& heard) const
{
    const frame_header& header = heard.header;
    if (!d_terms.keyed || header.group >= d_groups.size()) {
        return std::nullopt;
    }
    const bool numbered = header.kind == frame_kind::data || header.kind == frame_kind::query;
    const auto last = numbered ? d_groups[header.group].answered_check : std::nullopt;
    const std::uint32_t next = last ? *last + 1 : 0;
    if (d_terms.keyed->owns(heard, next)) {
        return next;
    }
    return last && d_terms.keyed->owns(heard, *last) ? last : std::nullopt;
}

frame receiving_session::answer(frame_kind kind) const
{
    frame reply;
    reply.header.kind = kind;
    reply.header.session = d_terms.number;
    if (!d_terms.keyed && in_use &&
        (kind == frame_kind::ready || kind == frame_kind::unknown_session)) {
        reply.header.group = session_in_use;
    }
    reply.header.progress = static_cast<std::uint16_t>(d_next);
    return reply;
}

frame receiving_session::current_state(bool await_confirmation)
{
    if (confirmation == false || (state == link_state::closing && d_lost_any)) {
        state = link_state::failed;
    } else if (state == link_state::closing && (confirmation || !await_confirmation)) {
        state = link_state::complete;
    }
    return answer(state == link_state::failed     ? frame_kind::failed
                  : state == link_state::complete ? frame_kind::complete
                  : state == link_state::closing  ? frame_kind::busy
                                                  : frame_kind::ready);
}

void receiving_session::receive_control(const frame_header& header, decoder_pool& decoders)
{
    // In an old enough copy the number wraps round, and seems to lie ahead.
    const std::uint64_t oldest = unwrap(header.progress, d_next).value_or(0);
    if (oldest <= d_receiver.seen()) {
        catch_up(oldest, decoders);
        d_receiver.advance_to(oldest);
    }
    if (header.kind == frame_kind::close) {
        state = link_state::closing;
    }
}

// Nothing unless the sender's check agrees, so that no symbol joins the wrong message. In format 3,
// the bursts' numbers and tags keep the two ends in step.
std::optional<group_queue> receiving_session::derive_layout(const frame_header& header,
                                                            group_queue burst) const
{
    const scheme& shared = d_receiver.scheme();
    burst.credit(header.credit);
    std::size_t used = 0;
    for (; burst.served < burst.messages.size() && used < header.length; ++burst.served) {
        run& message = burst.messages[burst.served];
        message = next_run(message, header, shared);
        used += message.bits;
    }

    run fresh = next_run({}, header, shared);
    const std::size_t capacity = d_terms.size.capacity;
    const auto first_new = unwrap(header.detail, d_next);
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
    if (!d_terms.keyed && burst.check() != header.check) {
        return std::nullopt;
    }
    return burst;
}

// Searches longer lists for the open messages. False if it accepts none.
bool receiving_session::reconsider(decoder_pool& decoders)
{
    if (std::exchange(d_reconsidered, true)) {
        return false;
    }
    std::vector<std::uint32_t> processes;
    for (const group& which : d_groups) {
        for (const run& message : which.queue.messages) {
            if (d_receiver.reopen(message)) {
                processes.push_back(message.process);
            }
        }
    }
    decoders.set_effort(d_infers_acks ? replay_effort * replay_effort : replay_effort);
    decoders.decide(d_receiver, processes);
    bool accepted = false;
    for (const std::uint32_t process : processes) {
        accepted |= d_receiver.commit(process).ack;
    }
    return accepted;
}

// A sender that has finished with a message that is open here has had another receiver's ACK.
void receiving_session::catch_up(std::uint64_t oldest, decoder_pool& decoders)
{
    const auto is_behind = [oldest](const group& which) {
        return !which.queue.messages.empty() && which.queue.messages.front().sequence < oldest;
    };
    if (d_terms.may_be_replay && std::any_of(d_groups.begin(), d_groups.end(), is_behind)) {
        d_infers_acks |= reconsider(decoders) || d_terms.overheard;
    }
}

std::optional<group_queue> receiving_session::find_layout(const frame& heard,
                                                          const frame_header& header,
                                                          decoder_pool& decoders)
{
    const group& which = d_groups[header.group];
    // Before format 3, the sender's check proves a layout.
    if (!d_infers_acks || !d_terms.keyed || heard.lacks_body()) {
        auto burst = derive_layout(header, which.queue);
        const bool late_copy = unwrap(header.detail, d_next).value_or(0) < which.unseen;
        if (burst || !d_terms.may_be_replay || heard.lacks_body() || late_copy) {
            return burst;
        }
    }
    const auto infer = [&]() -> std::optional<group_queue> {
        for (group_queue& queue : infer_open_messages(which.latest, heard, d_receiver)) {
            if (auto burst = derive_layout(header, std::move(queue))) {
                return burst;
            }
        }
        return std::nullopt;
    };
    if (!d_infers_acks) {
        reconsider(decoders);
    }
    auto burst = infer();
    if (!burst && reconsider(decoders)) {
        burst = infer();
    }
    d_infers_acks |= burst.has_value();
    return burst;
}

void receiving_session::decode(const frame& heard,
                               group_queue burst,
                               std::uint64_t oldest,
                               decoder_pool& decoders)
{
    const scheme& shared = d_receiver.scheme();
    group& which = d_groups[heard.header.group];
    d_totals.retransmissions += std::min(which.queue.messages.size(), burst.served);
    which.acks.assign(burst.served, 0);
    d_reconsidered = false;
    const std::uint64_t alarms = d_receiver.statistics().llr_alarms;
    const float* llr = heard.llrs.data();
    // One thread decides each message while it is in the cache. More must be worth their waking.
    const std::size_t most =
        decoders.together() * (decoders.threads() > 1 ? 32 * decoders.threads() : 1);
    std::vector<std::uint32_t> processes;
    std::vector<std::size_t> places;
    for (std::size_t i = 0; i < burst.served; ++i) {
        increment_id id = burst.messages[i];
        id.oldest = oldest;
        bool absorbed = false;
        for (auto left = burst.messages[i].increments; left > 0; --left, ++id.attempt) {
            absorbed |= d_receiver.absorb(id, llr);
            llr += shared.span(id.attempt).length;
        }
        if (absorbed) {
            processes.push_back(id.process);
            places.push_back(i);
        }
        if (processes.size() == most || i + 1 == burst.served) {
            decoders.decide(d_receiver, processes);
            for (std::size_t j = 0; j < places.size(); ++j) {
                which.acks[places[j]] = d_receiver.commit(processes[j]).ack ? 1 : 0;
            }
            processes.clear();
            places.clear();
        }
    }
    d_totals.llr_alarms += d_receiver.statistics().llr_alarms - alarms;
    burst.carry_over(which.acks, shared);
    which.queue = std::move(burst);
}

frame receiving_session::feedback_to(const frame_header& header, bool again) const
{
    const group& which = d_groups[header.group];
    const bool answered = which.answered_check == header.check;
    frame reply = answer(answered ? frame_kind::feedback : frame_kind::missed);
    reply.header.group = header.group;
    reply.header.check = header.check;
    reply.header.damaged = answered ? which.damaged : which.damaged_check == header.check;
    if (!answered) {
        return reply;
    }
    reply.bits = which.acks;
    if (header.format() == 1) {
        reply.bits.resize(max_increments);
        reply.header.length = feedback_symbols;
    } else {
        reply.header.length = static_cast<std::uint32_t>(reply.bits.size());
        reply.header.information = which.information;
        reply.header.again = again;
    }
    return reply;
}

std::optional<frame> receiving_session::receive_data(const frame& heard,
                                                     std::uint32_t check,
                                                     decoder_pool& decoders,
                                                     double effort)
{
    frame_header header = heard.header;
    header.check = check;
    const auto oldest = unwrap(header.progress, d_next);
    const bool damaged = d_terms.keyed && heard.lacks_body();
    if (header.group >= d_groups.size() || (heard.llrs.size() != header.length && !damaged) ||
        !oldest) {
        return std::nullopt;
    }
    if (header.kind == frame_kind::query) {
        return feedback_to(header, true);
    }
    if (d_groups[header.group].answered_check == check) {
        ++d_totals.repeated_bursts;
        return feedback_to(header, true);
    }
    // A repeat mends an accident. If that fails too, the burst is too long for the channel: it is
    // taken as erased, so that the sender can go on in shorter ones.
    group& which = d_groups[header.group];
    if (damaged && std::exchange(which.damaged_check, check) != check) {
        return feedback_to(header, false);
    }
    auto burst = find_layout(heard, header, decoders);
    if (!burst) {
        return std::nullopt;
    }
    catch_up(*oldest, decoders);
    for (const run& message : burst->messages) {
        which.unseen = std::max(which.unseen, message.sequence + 1);
    }
    which.answered_check = check;
    which.damaged = d_terms.keyed && (damaged || heard.outrun);
    count_feedback(d_totals, which.damaged);
    which.information = damaged ? 0 : information_in(heard.llrs);
    frame_header verdict;
    verdict.damaged = which.damaged;
    verdict.information = which.information;
    if (verdict.erases()) {
        which.acks.assign(std::exchange(burst->served, 0), 0);
    }
    if (d_terms.may_be_replay) {
        which.latest = *burst;
    }
    if (verdict.erases()) {
        which.queue = std::move(*burst);
    } else {
        // The more messages a second, the shorter their lists: each halving costs about 0.5 % of
        // the rate.
        const double share = std::exp2(-1.3 * header.expected_rate());
        decoders.set_effort(d_infers_acks ? std::max(replay_effort * share, least_replay_effort)
                                          : effort * share);
        decode(heard, std::move(*burst), *oldest, decoders);
    }
    return feedback_to(header, false);
}

} // namespace gr::harq::link
