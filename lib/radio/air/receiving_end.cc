// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiving_end.h"

#include "coding/require.h"
#include "protocol/link_fingerprint.h"
#include "radio/phy/burst_format.h"

#include <algorithm>
#include <bitset>
#include <cmath>

namespace gr::harq::air {
namespace {

constexpr std::size_t remembered_sessions = 16;

} // namespace

receiving_end::receiving_end(const scheme& shared,
                             const receiving_options& options,
                             reorder_buffer::handler deliver)
    : d_scheme(shared), d_options(options), d_deliver(std::move(deliver)), d_work(d_scheme, {})
{
    require(options.timeout >= 0, "timeout cannot be ", options.timeout);
}

frame receiving_end::answer(frame_kind kind, std::uint32_t session) const
{
    frame reply;
    reply.header.kind = kind;
    reply.header.session = session;
    reply.header.detail = encode_snr(d_status.snr_db);
    reply.header.progress = static_cast<std::uint16_t>(d_next);
    reply.header.check = link_fingerprint(d_scheme, d_options.packets);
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

// Over a few full bursts, since a short one measures it only to 0.3 dB.
void receiving_end::average_snr(const frame& heard)
{
    constexpr double memory = 50000;
    if (!std::isfinite(heard.snr_db)) {
        return;
    }
    const auto symbols = static_cast<double>(phy::burst_symbols(heard.header.length));
    const double before = d_snr_symbols > 0 ? d_status.snr_db : 0;
    d_snr_symbols = std::min(d_snr_symbols + symbols, std::max(memory, symbols));
    d_status.snr_db = before + (heard.snr_db - before) * symbols / d_snr_symbols;
}

void receiving_end::set_epsilon(double epsilon)
{
    d_scheme = d_scheme.with_epsilon(epsilon);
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
    if (header.check != link_fingerprint(d_scheme, d_options.packets)) {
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
    d_receiver.emplace(
        d_scheme,
        [this](const delivery& fate) {
            d_next = fate.sequence + std::max<std::uint64_t>(fate.lost, 1);
            d_lost_any |= fate.lost > 0;
            d_status.lost += fate.lost;
            d_status.messages += fate.lost == 0 ? 1 : 0;
            d_deliver(fate);
        },
        0,
        header.session);
    d_lanes.assign(header.lane + 1, {});
    d_next = 0;
    d_lost_any = false;
    d_confirmation.reset();
    d_sessions.push_back(header.session);
    if (d_sessions.size() > remembered_sessions) {
        d_sessions.pop_front();
    }
    d_status.state = link_state::connected;
    d_last_heard.reset();
    return current_state();
}

std::optional<frame> receiving_end::receive(const frame& heard, double now, bool busy)
{
    const frame_header& header = heard.header;
    if (!from_sender(header.kind)) {
        return std::nullopt;
    }
    count_burst(d_status, header);
    average_snr(heard);
    d_status.frequency_offset = heard.frequency_offset;
    if (!d_receiver || header.session != d_sessions.back()) {
        return header.kind == frame_kind::open
                   ? open(header)
                   : answer(frame_kind::unknown_session, header.session);
    }

    d_last_heard = now;
    if (d_status.state != link_state::connected || header.kind == frame_kind::open) {
        return current_state();
    }
    if (header.kind == frame_kind::data) {
        return busy ? answer(frame_kind::busy, header.session) : receive_data(heard);
    }

    d_receiver->advance_to(unwrap(header.progress, d_next).value_or(0));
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
        return current_state();
    }
    if (d_options.timeout > 0 && now - *d_last_heard >= d_options.timeout &&
        state != link_state::closing) {
        drop_session();
        d_status.state = link_state::timed_out;
    }
    return std::nullopt;
}

// Nothing unless the sender's check agrees, so that no symbol joins the wrong message.
std::optional<layout> receiving_end::derive_layout(const frame_header& header) const
{
    layout increments = d_lanes[header.lane].carried;
    const std::size_t carried = symbols_in(increments, d_scheme);
    const std::size_t each = d_scheme.span(0).length;
    const std::size_t capacity = lane_capacity(d_lanes.size());
    const auto first_new = unwrap(header.detail, d_next);
    if (!first_new || header.length < carried || (header.length - carried) % each != 0) {
        return std::nullopt;
    }
    const std::size_t fresh = (header.length - carried) / each;
    if (increments.size() + fresh > capacity) {
        return std::nullopt;
    }

    // Each lane has processes of its own, so the sequence numbers in a process only ever rise.
    std::bitset<max_increments> taken;
    for (const increment_id& id : increments) {
        taken.set(id.process % capacity);
    }
    for (std::size_t slot = 0, added = 0; added < fresh; ++slot) {
        if (!taken[slot]) {
            increments.push_back({ static_cast<std::uint32_t>(header.lane * capacity + slot),
                                   *first_new + added++ });
        }
    }
    if (layout_check(increments) != header.check) {
        return std::nullopt;
    }
    return increments;
}

std::optional<frame> receiving_end::receive_data(const frame& heard)
{
    const frame_header& header = heard.header;
    const auto oldest = unwrap(header.progress, d_next);
    if (header.lane >= d_lanes.size() || heard.llrs.size() != header.length || !oldest) {
        return std::nullopt;
    }

    lane& which = d_lanes[header.lane];
    if (which.answered_check == header.check) {
        ++d_status.repeated_bursts;
    } else if (const auto increments = derive_layout(header)) {
        d_status.retransmissions += which.carried.size();
        which.acks.assign(max_increments, 0);
        const float* llr = heard.llrs.data();
        const std::uint64_t alarms = d_receiver->statistics().soft_value_alarms;
        for (std::size_t i = 0; i < increments->size(); ++i) {
            increment_id id = (*increments)[i];
            id.oldest = *oldest;
            const verdict* decided = d_receiver->receive(id, llr, d_work);
            which.acks[i] = decided != nullptr && decided->ack ? 1 : 0;
            llr += d_scheme.span(id.attempt).length;
        }
        d_status.soft_value_alarms += d_receiver->statistics().soft_value_alarms - alarms;
        which.answered_check = header.check;
        which.carried = carried_over(*increments, which.acks, d_scheme);
    } else {
        return std::nullopt;
    }

    frame reply = answer(frame_kind::feedback, header.session);
    reply.header.length = feedback_symbols;
    reply.header.lane = header.lane;
    reply.header.check = header.check;
    reply.bits = which.acks;
    return reply;
}

} // namespace gr::harq::air
