// SPDX-License-Identifier: GPL-3.0-or-later
#include "sending_end.h"

#include "coding/require.h"
#include "protocol/link_fingerprint.h"
#include "radio/phy/burst_format.h"

#include <algorithm>
#include <utility>

namespace gr::harq::air {
namespace {

constexpr std::size_t max_waiting = 8192;

// Seconds that a burst with room to spare waits for more payloads.
constexpr double linger = 0.05;

} // namespace

sending_end::sending_end(const scheme& shared, const sending_options& options)
    : d_scheme(shared), d_options(options), d_coder(d_scheme)
{
    require_range("lanes", options.lanes, 1, int{ max_lanes });
    require(options.retry_interval > 0,
            "retry_interval must be positive, not ",
            options.retry_interval);
    require(options.timeout >= 0, "timeout cannot be ", options.timeout);

    // Every message of a burst might need its longest increment in the next.
    int longest = 1;
    for (int attempt = 0; attempt < shared.increments(); ++attempt) {
        longest = std::max(longest, shared.span(attempt).length);
    }
    d_capacity = std::min(lane_capacity(options.lanes), phy::max_body_bits / longest);
    d_codewords.resize(d_capacity * options.lanes);
    d_options.session &= session_mask;
    start_session();
}

void sending_end::start_session()
{
    sender_options options;
    options.processes = static_cast<int>(d_codewords.size());
    options.max_rounds = max_rounds;
    // Its time-outs are never run: what goes missing here is a whole burst.
    d_sender.emplace(d_scheme, options);
    d_lanes.assign(d_options.lanes, {});
    d_confirmed = 0;
    d_reported.clear();
    d_retry_at.reset();
    d_status.state = link_state::waiting;
}

std::size_t sending_end::room() const
{
    return ended() || d_finishing ? 0 : max_waiting - d_waiting.size();
}

std::size_t sending_end::appetite() const
{
    std::size_t total = 0;
    for (const lane& which : d_lanes) {
        total += d_status.state != link_state::connected || which.in_flight ? 0 : wanted(which);
    }
    return std::min(room(), total - std::min(total, d_waiting.size()));
}

void sending_end::reopen()
{
    d_earlier_losses = d_status.lost + d_status.dropped;
    d_finishing = false;
    d_last_progress.reset();
    d_launch_at.reset();
    d_options.session = (d_options.session + 1) & session_mask;
    start_session();
}

void sending_end::offer(const std::uint8_t* payload)
{
    if (room() == 0) {
        ++d_status.dropped;
    } else {
        d_waiting.emplace_back(payload, payload + d_scheme.payload_bytes());
    }
}

std::vector<std::uint64_t> sending_end::take_failures() { return std::exchange(d_failures, {}); }

void sending_end::fail(std::uint64_t sequence)
{
    if (d_reported.insert(sequence).second) {
        d_failures.push_back(d_base + sequence);
        ++d_status.lost;
    }
}

// An ACK is not enough: the message may still have been waiting its turn in the receiver.
void sending_end::fail_unconfirmed()
{
    const sender_statistics& counts = d_sender->statistics();
    d_status.messages -= counts.acknowledged - (d_confirmed - (counts.failed - d_reported.size()));
    for (std::uint64_t sequence = d_confirmed; sequence < counts.submitted; ++sequence) {
        fail(sequence);
    }
    d_base += counts.submitted;
}

void sending_end::end(link_state state)
{
    fail_unconfirmed();
    for (; !d_waiting.empty(); d_waiting.pop_front(), ++d_status.lost) {
        d_failures.push_back(d_base++);
    }
    d_status.state = state;
}

void sending_end::confirm(std::uint16_t progress)
{
    const auto delivered = unwrap(progress, d_confirmed);
    // Past our oldest open message, the receiver knows of outcomes that we have yet to hear.
    d_confirmed = std::clamp(delivered.value_or(0), d_confirmed, d_sender->oldest());
    d_reported.erase(d_reported.begin(), d_reported.lower_bound(d_confirmed));
}

void sending_end::receive(const frame& answer, double now)
{
    const frame_header& header = answer.header;
    if (ended() || from_sender(header.kind) || header.session != d_options.session) {
        return;
    }
    d_status.snr_db = decode_snr(header.detail);
    d_status.frequency_offset = answer.frequency_offset;
    if (header.kind != frame_kind::feedback) {
        if (receive_status(header)) {
            d_last_progress = now;
        }
    } else if (apply(answer)) {
        d_last_progress = now;
        d_retry_at = now + d_options.retry_interval;
    }
}

// True if the link is alive and waits for nothing else.
bool sending_end::receive_status(const frame_header& header)
{
    const bool opening = d_status.state == link_state::waiting;
    switch (header.kind) {
    case frame_kind::ready:
        if (opening) {
            d_status.state = link_state::connected;
        }
        confirm(header.progress);
        return longest_in_flight() == nullptr;
    case frame_kind::busy:
        return true;
    case frame_kind::unknown_session:
        fail_unconfirmed();
        ++d_status.restarts;
        d_options.session = (d_options.session + 1) & session_mask;
        start_session();
        return true;
    case frame_kind::other_scheme:
        end(link_state::other_scheme);
        return true;
    case frame_kind::complete:
        if (d_status.state != link_state::closing) {
            return false;
        }
        confirm(header.progress);
        end(d_status.lost + d_status.dropped == d_earlier_losses ? link_state::complete
                                                                 : link_state::failed);
        return true;
    case frame_kind::failed:
        confirm(header.progress);
        end(link_state::failed);
        return true;
    default:
        return false;
    }
}

bool sending_end::apply(const frame& answer)
{
    if (answer.header.lane >= d_lanes.size() || answer.bits.size() != max_increments) {
        return false;
    }
    lane& answered = d_lanes[answer.header.lane];
    if (!answered.in_flight || answer.header.check != answered.burst.header.check) {
        return false;
    }

    const std::uint64_t acknowledged = d_sender->statistics().acknowledged;
    for (std::size_t i = 0; i < answered.increments.size(); ++i) {
        const increment_id& id = answered.increments[i];
        d_sender->apply({ id.process, id.sequence, id.attempt, answer.bits[i] != 0 });
    }
    d_status.messages += d_sender->statistics().acknowledged - acknowledged;
    answered.increments.clear();
    while (d_sender->has_increment()) {
        answered.increments.push_back(d_sender->take_increment(0));
    }
    for (const increment_id& given_up : std::exchange(d_sender->failures(), {})) {
        fail(given_up.sequence);
    }
    confirm(answer.header.progress);

    // A radio path keeps order, so what was sent earlier and is still unanswered is lost.
    answered.in_flight = answered.overtaken = false;
    for (lane& other : d_lanes) {
        other.overtaken |= other.in_flight && other.last_sent < answered.first_sent;
    }
    return true;
}

std::vector<frame> sending_end::poll(double now)
{
    d_last_progress = d_last_progress.value_or(now);
    if (!ended() && d_options.timeout > 0 && now - *d_last_progress >= d_options.timeout) {
        end(link_state::timed_out);
    }
    std::vector<frame> out;
    if (ended()) {
        return out;
    }

    if (d_status.state == link_state::connected) {
        for (lane& which : d_lanes) {
            if (std::exchange(which.overtaken, false)) {
                transmit(which, out);
            }
        }
        launch_ready_lanes(now, out);
        if (d_finishing && d_waiting.empty() && d_sender->idle()) {
            d_status.state = link_state::closing;
            d_retry_at.reset();
        }
    }
    if (out.empty() && now >= d_retry_at.value_or(now)) {
        probe(out);
    }
    if (!out.empty()) {
        d_retry_at = now + d_options.retry_interval;
    }
    return out;
}

// How many new messages the lane's next burst has room for.
std::size_t sending_end::wanted(const lane& which) const
{
    const std::size_t used = symbols_in(which.increments, d_scheme);
    const std::size_t each = d_scheme.span(0).length;
    const std::size_t by_length = used < full_burst ? (full_burst - used + each - 1) / each : 0;
    const std::size_t by_window =
        sequence_window - (d_sender->statistics().submitted - d_sender->oldest());
    return std::min({ d_capacity - which.increments.size(), by_length, by_window });
}

void sending_end::launch_ready_lanes(double now, std::vector<frame>& out)
{
    bool lingering = false;
    for (lane& which : d_lanes) {
        const std::size_t room = which.in_flight ? 0 : wanted(which);
        if (which.in_flight ||
            (which.increments.empty() && std::min(room, d_waiting.size()) == 0)) {
            continue;
        }
        if (d_waiting.size() >= room || d_finishing || d_options.packets ||
            (d_launch_at && now >= *d_launch_at)) {
            launch(which, out);
        } else {
            lingering = true;
        }
    }
    if (lingering) {
        d_launch_at = d_launch_at.value_or(now + linger);
    } else {
        d_launch_at.reset();
    }
}

void sending_end::launch(lane& which, std::vector<frame>& out)
{
    const std::uint64_t first_new = d_sender->statistics().submitted;
    d_status.retransmissions += which.increments.size();
    for (auto count = std::min(wanted(which), d_waiting.size()); count > 0; --count) {
        d_sender->submit(d_waiting.front().data());
        const increment_id id = which.increments.emplace_back(d_sender->take_increment(0));
        d_codewords[id.process].resize(d_scheme.order().size());
        d_coder.encode({ d_options.session, id.sequence },
                       d_waiting.front().data(),
                       d_codewords[id.process].data());
        d_waiting.pop_front();
    }

    std::vector<std::uint8_t>& bits = which.burst.bits;
    bits.clear();
    for (const increment_id& id : which.increments) {
        const span part = d_scheme.span(id.attempt);
        const auto first = d_codewords[id.process].begin() + part.offset;
        bits.insert(bits.end(), first, first + part.length);
    }
    which.burst.header = { frame_kind::data,
                           static_cast<std::uint16_t>(bits.size()),
                           d_options.session,
                           static_cast<std::uint8_t>(&which - d_lanes.data()),
                           static_cast<std::uint16_t>(first_new),
                           0,
                           layout_check(which.increments) };
    transmit(which, out);
}

void sending_end::transmit(lane& which, std::vector<frame>& out)
{
    which.last_sent = ++d_sent;
    if (std::exchange(which.in_flight, true)) {
        ++d_status.repeated_bursts;
    } else {
        which.first_sent = d_sent;
    }
    which.burst.header.progress = static_cast<std::uint16_t>(d_sender->oldest());
    count_burst(d_status, which.burst.header);
    out.push_back(which.burst);
}

sending_end::lane* sending_end::longest_in_flight()
{
    lane* longest = nullptr;
    for (lane& which : d_lanes) {
        if (which.in_flight && (longest == nullptr || which.last_sent < longest->last_sent)) {
            longest = &which;
        }
    }
    return longest;
}

// One burst at a time, so that a silent receiver never fills the radio's queue.
void sending_end::probe(std::vector<frame>& out)
{
    if (lane* unanswered = longest_in_flight()) {
        transmit(*unanswered, out);
        return;
    }
    frame control;
    control.header.kind = d_status.state == link_state::waiting   ? frame_kind::open
                          : d_status.state == link_state::closing ? frame_kind::close
                                                                  : frame_kind::idle;
    control.header.session = d_options.session;
    control.header.lane = static_cast<std::uint8_t>(d_lanes.size() - 1);
    control.header.progress = static_cast<std::uint16_t>(d_sender->oldest());
    control.header.check = link_fingerprint(d_scheme, d_options.packets);
    count_burst(d_status, control.header);
    out.push_back(control);
}

} // namespace gr::harq::air
