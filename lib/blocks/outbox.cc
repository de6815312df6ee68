// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/outbox.h"
#include "coding/require.h"

#include <algorithm>
#include <chrono>

namespace gr::harq {

outbox::outbox(const scheme& shared,
               bool packets,
               int max_queue,
               gr::logger_ptr log,
               failure_handler hand_back)
    : d_k(shared.k()), d_payload_bytes(shared.payload_bytes()), d_max_queue(max_queue),
      d_log(std::move(log)), d_hand_back(std::move(hand_back)), d_segmenter(shared.k())
{
    require(max_queue >= 1, "max_queue must be at least 1, not ", max_queue);
    if (packets) {
        d_packer.emplace(shared.k());
    }
}

bool outbox::accepts_streams(int count) const
{
    if (packets() && count > 0) {
        d_log->error("packets come as PDUs: disconnect the byte stream, or set packets=False");
        return false;
    }
    return true;
}

bool outbox::is_valid(const pmt::pmt_t& pdu)
{
    const auto refuse = [this](const std::string& cause) {
        d_malformed.report(*d_log, cause.c_str());
        return false;
    };
    if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu))) {
        return refuse("ignored a message on pdus that is not a PDU of bytes");
    }
    const std::size_t size = pmt::length(pmt::cdr(pdu));
    if (packets()) {
        return (size >= 1 && size <= max_packet_bytes) ||
               refuse(fmt::format(
                   "ignored a PDU of {} bytes: a packet has 1 to {}", size, max_packet_bytes));
    }
    if (size != d_payload_bytes) {
        return refuse(
            fmt::format("ignored a PDU of {} bytes: k = {} takes {}, and packets=True any length",
                        size,
                        d_k,
                        d_payload_bytes));
    }
    const unsigned padding = (1U << (8 * size - d_k)) - 1;
    return (pmt::u8vector_ref(pmt::cdr(pdu), size - 1) & padding) == 0 ||
           refuse("ignored a PDU with bits set after the first k");
}

void outbox::admit(const pmt::pmt_t& pdu)
{
    const bool promised = d_promised > 0;
    d_promised -= promised ? 1 : 0;
    if (!is_valid(pdu)) {
        return;
    }
    const bool urgent =
        packets() && wire::is_dictionary(pmt::car(pdu)) &&
        pmt::dict_ref(pmt::car(pdu), wire::names().urgent, pmt::PMT_F) == pmt::PMT_T;
    const auto first_waiting = d_entries.begin() + static_cast<std::ptrdiff_t>(d_started);
    const auto place = urgent ? std::find_if(first_waiting,
                                             d_entries.end(),
                                             [](const entry& each) { return !each.urgent; })
                              : d_entries.end();
    if (d_closed || (static_cast<std::size_t>(place - first_waiting) >= d_max_queue && !promised)) {
        d_dropped.report(*d_log,
                         d_closed ? "dropped a PDU: the link has closed"
                                  : "dropped a PDU: max_queue PDUs are already waiting");
        hand_back({ pdu, {} });
        return;
    }
    d_entries.insert(place, { pdu, pmt::u8vector_elements(pmt::cdr(pdu)) })->urgent = urgent;
}

void outbox::expire(double seconds)
{
    const double since = seconds_now() - seconds;
    const auto stale = std::stable_partition(
        d_entries.begin() + static_cast<std::ptrdiff_t>(d_started),
        d_entries.end(),
        [since](const entry& each) { return !each.pdu || each.since > since; });
    for (auto which = stale; which != d_entries.end(); ++which) {
        d_dropped.report(*d_log, "dropped a PDU: it could not be sent in time");
        hand_back(*which);
    }
    if (stale != d_entries.end()) {
        d_entries.erase(stale, d_entries.end());
        d_room_made.notify_all();
    }
}

int outbox::feed(const std::uint8_t* bytes, int count, bool last, std::size_t limit)
{
    int taken = 0;
    while (waiting() < limit) {
        taken += d_segmenter.feed(bytes + taken, count - taken);
        if (!d_segmenter.full() && (d_segmenter.empty() || !last)) {
            break;
        }
        const std::uint8_t* payload = d_segmenter.payload();
        d_entries.push_back({ {}, { payload, payload + d_payload_bytes } });
        d_segmenter.next();
    }
    return taken;
}

bool outbox::wait_for_room(std::unique_lock<std::mutex>& lock,
                           double seconds,
                           const std::function<std::size_t()>& posted)
{
    constexpr double longest = 1e9; // keeps the deadline within the clock's range
    require(seconds >= 0, "timeout cannot be ", seconds);
    const auto ready = [&] { return d_closed || posted() + waiting() < d_max_queue; };
    const std::chrono::duration<double> limit(std::min(seconds, longest));
    if (!d_room_made.wait_for(lock, limit, ready)) {
        return false;
    }
    if (d_closed) {
        throw std::runtime_error("the link has closed, and takes no more PDUs");
    }
    // A PDU on its way from the scheduler's queue to ours is in neither count.
    d_promised = std::min(d_promised + 1, d_max_queue + 1);
    return true;
}

void outbox::set_closed(bool closed)
{
    d_closed = closed;
    d_room_made.notify_all();
}

outbox::entry& outbox::start_next()
{
    entry& next = d_entries[d_started++];
    next.first = next.last = d_taken;
    return next;
}

const std::uint8_t* outbox::take()
{
    if (unfinished()) {
        d_entries[d_started - 1].last = d_taken;
    }
    const std::uint8_t* payload =
        d_packer ? d_packer->pack([this] { return waiting() > 0 ? &start_next().bytes : nullptr; })
                 : start_next().bytes.data();
    ++d_taken;
    if (unfinished()) {
        d_entries[d_started - 1].last = no_sequence;
    }
    d_room_made.notify_all();
    return payload;
}

void outbox::hand_back(const entry& which) const
{
    if (packets()) {
        d_hand_back(which.pdu);
        return;
    }
    const bool labelled = which.pdu && wire::is_dictionary(pmt::car(which.pdu));
    d_hand_back(pmt::cons(pmt::dict_add(labelled ? pmt::car(which.pdu) : pmt::make_dict(),
                                        wire::names().sequence,
                                        pmt::from_uint64(which.first)),
                          which.pdu ? pmt::cdr(which.pdu)
                                    : pmt::init_u8vector(which.bytes.size(), which.bytes)));
}

// Fails the entries that begin by message `from` and last until message `to`.
void outbox::fail_spanning(std::uint64_t from, std::uint64_t to)
{
    const auto end = d_entries.begin() + static_cast<std::ptrdiff_t>(d_started);
    auto which = std::partition_point(
        d_entries.begin(), end, [to](const entry& each) { return each.last < to; });
    for (; which != end && which->first <= from; ++which) {
        if (d_packer && which->last == no_sequence) {
            d_packer->abandon();
            which->last = d_taken - 1;
        }
        if (!std::exchange(which->failed, true)) {
            d_failed_packets += packets() ? 1 : 0;
            hand_back(*which);
        }
    }
}

void outbox::fail(std::uint64_t message)
{
    ++d_failed_messages;
    fail_spanning(message, message);
}

void outbox::cut_before(std::uint64_t message)
{
    if (message > 0) {
        fail_spanning(message - 1, message);
    }
}

void outbox::settle_before(std::uint64_t message)
{
    for (; d_started > 0 && d_entries.front().last < message; --d_started) {
        d_acknowledged_packets += packets() && !d_entries.front().failed ? 1 : 0;
        d_entries.pop_front();
    }
}

void outbox::abandon()
{
    cut_before(d_taken);
    feed(nullptr, 0, true, no_sequence);
    while (!packets() && has_message()) {
        take();
        fail(d_taken - 1);
    }
    settle_before(d_taken);
    for (; !d_entries.empty(); d_entries.pop_front(), ++d_failed_packets) {
        hand_back(d_entries.front());
    }
}

pmt::pmt_t outbox::describe(pmt::pmt_t counts, std::uint64_t acknowledged) const
{
    return wire::updated(std::move(counts),
                         { wire::count("k", d_k),
                           wire::count("waiting", waiting()),
                           wire::count("submitted", d_taken),
                           wire::count("acknowledged", acknowledged),
                           wire::count("failed", d_failed_messages),
                           wire::count("dropped", d_dropped.total()),
                           wire::count("malformed", d_malformed.total()),
                           wire::count("packets_acknowledged", d_acknowledged_packets),
                           wire::count("packets_failed", d_failed_packets) });
}

} // namespace gr::harq
