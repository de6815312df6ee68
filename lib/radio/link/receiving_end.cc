// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiving_end.h"

#include "coding/llr_statistics.h"
#include "coding/require.h"
#include "header_mcs.h"
#include "protocol/link_fingerprint.h"

#include <algorithm>
#include <bitset>
#include <cmath>

namespace gr::harq::link {
namespace {

constexpr std::size_t remembered_sessions = 16;

header_mcs reply_mcs_for(const frame_header& header)
{
    const bool offered = header.kind == frame_kind::open && header.detail > 1;
    return header.format() > 1 || offered ? header.reply_mcs : header_mcs::original;
}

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

receiving_end::receiving_end(const scheme& shared,
                             const receiving_options& options,
                             reorder_buffer::handler deliver)
    : d_schemes{ shared }, d_options(options), d_deliver(std::move(deliver))
{
    require(options.timeout >= 0, "timeout cannot be ", options.timeout);
    require(!options.packets || options.other_schemes.empty(), "packets take only one scheme");
    d_schemes.insert(d_schemes.end(), options.other_schemes.begin(), options.other_schemes.end());
    d_status.k = shared.k();
}

frame receiving_end::answer(frame_kind kind, std::uint32_t session) const
{
    frame reply;
    reply.header.kind = kind;
    reply.header.session = session;
    if (d_receiver && d_in_use && session == d_sessions.back() &&
        (kind == frame_kind::ready || kind == frame_kind::unknown_session)) {
        reply.header.group = session_in_use;
    }
    reply.header.detail = encode_snr(d_status.snr_db);
    reply.header.progress = static_cast<std::uint16_t>(d_next);
    reply.header.check = link_fingerprint(d_schemes[d_chosen], d_options.packets);
    return reply;
}

frame receiving_end::current_state()
{
    link_state& state = d_status.state;
    if (d_confirmation == false || (state == link_state::closing && d_lost_any)) {
        state = link_state::failed;
    } else if (state == link_state::closing && (d_confirmation || !d_options.await_confirmation)) {
        state = link_state::complete;
    }
    return answer(state == link_state::failed     ? frame_kind::failed
                  : state == link_state::complete ? frame_kind::complete
                  : state == link_state::closing  ? frame_kind::busy
                                                  : frame_kind::ready,
                  d_sessions.back());
}

void receiving_end::set_epsilon(double epsilon)
{
    std::vector<scheme> retuned;
    retuned.reserve(d_schemes.size());
    for (const scheme& each : d_schemes) {
        retuned.push_back(each.with_epsilon(epsilon));
    }
    d_schemes = std::move(retuned);
    if (d_receiver) {
        d_receiver->set_epsilon(epsilon);
    }
}

void receiving_end::drop_session()
{
    if (d_receiver) {
        d_receiver->flush();
    }
    d_receiver.reset();
}

std::optional<frame> receiving_end::open(const frame_header& header)
{
    const auto shared = std::find_if(d_schemes.begin(), d_schemes.end(), [&](const scheme& each) {
        return link_fingerprint(each, d_options.packets) == header.check;
    });
    if (shared == d_schemes.end()) {
        if (!d_receiver) {
            d_status.state = link_state::other_scheme;
        }
        return answer(frame_kind::other_scheme, header.session);
    }
    if (std::find(d_sessions.begin(), d_sessions.end(), header.session) != d_sessions.end()) {
        return answer(frame_kind::unknown_session, header.session);
    }

    drop_session();
    if (d_next > 0 && d_status.state != link_state::complete) {
        ++d_status.restarts;
    }
    d_chosen = shared - d_schemes.begin();
    d_status.k = shared->k();
    d_reply_mcs = reply_mcs_for(header);
    d_status.air_format = d_reply_mcs == header_mcs::original ? 1 : 2;
    d_work.emplace(*shared, decoder_options{});
    d_receiver.emplace(
        *shared,
        [this](const delivery& fate) {
            d_next = fate.sequence + std::max<std::uint64_t>(fate.lost, 1);
            d_lost_any |= fate.lost > 0;
            d_status.lost += fate.lost;
            d_status.messages += fate.lost == 0 ? 1 : 0;
            d_deliver(fate);
        },
        0,
        header.session);
    d_groups.assign(header.group + 1, {});
    d_next = 0;
    d_in_use = d_lost_any = false;
    d_confirmation.reset();
    d_sessions.push_back(header.session);
    if (d_sessions.size() > remembered_sessions) {
        d_sessions.pop_front();
    }
    d_status.state = link_state::connected;
    d_last_heard.reset();
    return current_state();
}

std::optional<frame> receiving_end::addressed(std::optional<frame> reply, header_mcs which)
{
    if (reply) {
        reply->header.mcs = which;
        d_status.feedback_symbols += burst_symbols(reply->header);
    }
    return reply;
}

std::optional<frame> receiving_end::receive(const frame& heard, double now, bool busy)
{
    const frame_header& header = heard.header;
    if (!from_sender(header.kind)) {
        return std::nullopt;
    }
    count_burst(d_status, header);
    d_snr.add(heard.snr_db, static_cast<double>(burst_symbols(header)));
    if (d_snr.known()) {
        d_status.snr_db = d_snr.db();
    }
    d_status.frequency_offset = heard.frequency_offset;
    return addressed(respond(heard, now, busy), reply_mcs_for(header));
}

std::optional<frame> receiving_end::respond(const frame& heard, double now, bool busy)
{
    const frame_header& header = heard.header;
    if (!d_receiver || header.session != d_sessions.back()) {
        return header.kind == frame_kind::open
                   ? open(header)
                   : answer(frame_kind::unknown_session, header.session);
    }

    if (header.kind == frame_kind::open && d_in_use) {
        return answer(frame_kind::unknown_session, header.session); // the sender has restarted
    }
    d_in_use = header.kind != frame_kind::open;
    d_last_heard = now;
    d_reply_mcs = reply_mcs_for(header);
    if (d_status.state != link_state::connected || header.kind == frame_kind::open) {
        return current_state();
    }
    if (header.kind == frame_kind::data || header.kind == frame_kind::query) {
        return busy ? answer(frame_kind::busy, header.session) : receive_data(heard);
    }

    // In an old enough copy the number wraps round, and seems to lie ahead.
    const std::uint64_t oldest = unwrap(header.progress, d_next).value_or(0);
    d_receiver->advance_to(oldest <= d_receiver->seen() ? oldest : 0);
    if (header.kind == frame_kind::close) {
        d_status.state = link_state::closing;
    }
    return current_state();
}

std::optional<frame> receiving_end::poll(double now)
{
    d_last_heard = d_last_heard.value_or(now);
    const link_state state = d_status.state;
    if (state > link_state::closing) {
        return std::nullopt;
    }
    if (d_receiver && d_confirmation && (state == link_state::closing || !*d_confirmation)) {
        return addressed(current_state(), d_reply_mcs);
    }
    if (d_options.timeout > 0 && now - *d_last_heard >= d_options.timeout &&
        state != link_state::closing) {
        drop_session();
        d_status.state = link_state::timed_out;
    }
    return std::nullopt;
}

// Nothing unless the sender's check agrees, so that no symbol joins the wrong message.
std::optional<group_queue> receiving_end::derive_layout(const frame_header& header) const
{
    const scheme& shared = d_schemes[d_chosen];
    group_queue burst = d_groups[header.group].queue;
    burst.credit(header.credit);
    std::size_t used = 0;
    for (; burst.served < burst.messages.size() && used < header.length; ++burst.served) {
        run& message = burst.messages[burst.served];
        message = next_run(message, header, shared);
        used += message.bits;
    }

    run fresh = next_run({}, header, shared);
    const std::size_t capacity = group_capacity(d_groups.size());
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
    if (burst.check() != header.check) {
        return std::nullopt;
    }
    return burst;
}

void receiving_end::decode(const frame& heard, group_queue burst, std::uint64_t oldest)
{
    const scheme& shared = d_schemes[d_chosen];
    group& which = d_groups[heard.header.group];
    d_status.retransmissions += std::min(which.queue.messages.size(), burst.served);
    which.acks.assign(burst.served, 0);
    // The more messages a second, the shorter their lists: each halving costs about 0.5 % of the
    // rate.
    d_work->effort = d_effort * std::exp2(-1.3 * heard.header.expected_rate());
    const std::uint64_t alarms = d_receiver->statistics().llr_alarms;
    const float* llr = heard.llrs.data();
    for (std::size_t i = 0; i < burst.served; ++i) {
        increment_id id = burst.messages[i];
        id.oldest = oldest;
        which.unseen = std::max(which.unseen, id.sequence + 1);
        bool absorbed = false;
        for (auto left = burst.messages[i].increments; left > 0; --left, ++id.attempt) {
            absorbed |= d_receiver->absorb(id, llr);
            llr += shared.span(id.attempt).length;
        }
        if (absorbed) {
            d_receiver->decide(id.process, *d_work);
            which.acks[i] = d_receiver->commit(id.process).ack ? 1 : 0;
        }
    }
    d_status.llr_alarms += d_receiver->statistics().llr_alarms - alarms;
    which.answered_check = heard.header.check;
    which.information = information_in(heard.llrs);
    burst.carry_over(which.acks, shared);
    which.queue = std::move(burst);
}

frame receiving_end::feedback_to(const frame_header& header, bool again) const
{
    const group& which = d_groups[header.group];
    const bool answered = which.answered_check == header.check;
    frame reply = answer(answered ? frame_kind::feedback : frame_kind::missed, header.session);
    reply.header.group = header.group;
    reply.header.check = header.check;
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

std::optional<frame> receiving_end::receive_data(const frame& heard)
{
    const frame_header& header = heard.header;
    const auto oldest = unwrap(header.progress, d_next);
    if (header.group >= d_groups.size() || heard.llrs.size() != header.length || !oldest) {
        return std::nullopt;
    }
    if (header.kind == frame_kind::query) {
        return feedback_to(header, true);
    }
    if (d_groups[header.group].answered_check == header.check) {
        ++d_status.repeated_bursts;
        return feedback_to(header, true);
    }
    auto burst = derive_layout(header);
    if (!burst) {
        return std::nullopt;
    }
    decode(heard, std::move(*burst), *oldest);
    return feedback_to(header, false);
}

} // namespace gr::harq::link
