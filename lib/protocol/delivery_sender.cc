// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/delivery_sender.h"
#include "coding/bits.h"
#include "coding/require.h"

#include <algorithm>

namespace gr::harq {

delivery_sender::delivery_sender(int k, bool packets, int max_queue, bool sealed)
    : d_k(k), d_max_queue(max_queue), d_overhead(sealed ? packet_cipher::overhead : 0),
      d_takes_streams(!packets), d_segmenter(k)
{
    require(max_queue >= 1, "max_queue must be at least 1, not ", max_queue);
    if (packets || sealed) {
        d_packer.emplace(k);
    }
}

std::deque<delivery_sender::entry>::iterator delivery_sender::first_waiting()
{
    return d_entries.begin() + static_cast<std::ptrdiff_t>(d_started);
}

void delivery_sender::drop(submission what, failure::cause why)
{
    ++d_counts.dropped;
    d_failures.push_back({ std::move(what), why });
}

void delivery_sender::take_over(delivery_sender& other, const sent_counts& before)
{
    using counts = sent_counts;
    for (const auto one : { &counts::submitted,
                            &counts::acknowledged,
                            &counts::failed,
                            &counts::packets_acknowledged,
                            &counts::packets_failed,
                            &counts::dropped }) {
        d_counts.*one += other.d_counts.*one - before.*one;
    }
    for (failure& failed : other.take_failures()) {
        d_failures.push_back(std::move(failed));
    }
}

void delivery_sender::admit(submission given, double now, bool promised)
{
    const auto is_ordinary = [](const entry& each) { return !each.what.urgent; };
    const auto place = given.urgent ? std::find_if(first_waiting(), d_entries.end(), is_ordinary)
                                    : d_entries.end();
    if (d_closed) {
        drop(std::move(given), failure::closed);
    } else if (static_cast<std::size_t>(place - first_waiting()) >= d_max_queue && !promised) {
        drop(std::move(given), failure::queue_full);
    } else {
        d_waiting_bytes += given.bytes.size();
        d_earliest = std::min(d_earliest, now);
        d_entries.insert(place, { std::move(given), now });
    }
}

// The last packet grows while it waits, so a trickle is not held back and a flood fills them.
int delivery_sender::feed_packets(const std::uint8_t* bytes, int count, std::size_t limit)
{
    constexpr std::size_t longest = 4096;
    int taken = 0;
    while (taken < count && d_waiting_bytes < limit * bytes_for(d_k)) {
        if (waiting() == 0 || d_entries.back().what.label ||
            d_entries.back().what.bytes.size() == longest) {
            d_entries.push_back({ {}, HUGE_VAL });
        }
        std::vector<std::uint8_t>& packet = d_entries.back().what.bytes;
        const auto more = std::min<int>(count - taken, longest - packet.size());
        packet.insert(packet.end(), bytes + taken, bytes + taken + more);
        d_waiting_bytes += more;
        taken += more;
    }
    return taken;
}

int delivery_sender::feed(const std::uint8_t* bytes, int count, bool last, std::size_t limit)
{
    if (packets()) {
        return feed_packets(bytes, count, limit);
    }
    d_streams |= count > 0;
    int taken = 0;
    while (waiting() < limit) {
        taken += d_segmenter.feed(bytes + taken, count - taken);
        if (!d_segmenter.full() && (d_segmenter.empty() || !last)) {
            break;
        }
        const std::uint8_t* payload = d_segmenter.payload();
        d_entries.push_back({ { { payload, payload + bytes_for(d_k) } }, HUGE_VAL });
        d_waiting_bytes += bytes_for(d_k);
        d_segmenter.next();
    }
    return taken;
}

void delivery_sender::expire(double queued_by)
{
    if (queued_by < d_earliest) {
        return;
    }
    const auto stale = std::stable_partition(
        first_waiting(), d_entries.end(), [=](const entry& one) { return one.since > queued_by; });
    for (auto which = stale; which != d_entries.end(); ++which) {
        d_waiting_bytes -= which->what.bytes.size();
        drop(std::move(which->what), failure::too_late);
    }
    d_entries.erase(stale, d_entries.end());
    d_earliest = HUGE_VAL;
    for (auto which = first_waiting(); which != d_entries.end(); ++which) {
        d_earliest = std::min(d_earliest, which->since);
    }
}

std::size_t delivery_sender::messages_waiting() const
{
    if (!d_packer) {
        return waiting();
    }
    const std::size_t least_header = framed_bits(1) - 8 + 8 * d_overhead;
    const std::size_t bits = d_packer->bits_left() + 8 * d_waiting_bytes + least_header * waiting();
    return (bits + d_k - 2) / (d_k - 1);
}

delivery_sender::entry& delivery_sender::start_next()
{
    entry& next = d_entries[d_started++];
    d_waiting_bytes -= next.what.bytes.size();
    next.first = next.last = d_counts.submitted;
    return next;
}

const std::uint8_t* delivery_sender::take()
{
    if (unfinished()) {
        d_entries[d_started - 1].last = d_counts.submitted;
    }
    require(d_overhead == 0 || d_cipher, "a packet cannot be sealed outside a session");
    std::vector<std::uint8_t> sealed;
    const auto next_packet = [this, &sealed] {
        const auto* packet = waiting() > 0 ? &start_next().what.bytes : nullptr;
        return packet != nullptr && d_cipher ? &(sealed = d_cipher->seal(*packet)) : packet;
    };
    const std::uint8_t* payload =
        d_packer ? d_packer->pack(next_packet) : start_next().what.bytes.data();
    if (unfinished()) {
        d_entries[d_started - 1].last = failure::unnumbered;
    }
    ++d_counts.submitted;
    d_fates.push_back(fate::open);
    return payload;
}

void delivery_sender::acknowledge(std::uint64_t message)
{
    const std::uint64_t age = d_counts.submitted - message;
    if (age <= d_fates.size() && d_fates[d_fates.size() - age] == fate::open) {
        d_fates[d_fates.size() - age] = fate::acknowledged;
        ++d_counts.acknowledged;
        forget_settled();
    }
}

void delivery_sender::fail(std::uint64_t message)
{
    const std::uint64_t age = d_counts.submitted - message;
    if (age > d_fates.size()) {
        return;
    }
    if (const fate was = std::exchange(d_fates[d_fates.size() - age], fate::failed);
        was != fate::failed) {
        d_counts.acknowledged -= was == fate::acknowledged ? 1 : 0;
        ++d_counts.failed;
        fail_spanning(message, message);
        forget_settled();
    }
}

// Fails the entries that begin by message `from` and last until message `to`.
void delivery_sender::fail_spanning(std::uint64_t from, std::uint64_t to)
{
    const auto end = first_waiting();
    auto which = std::partition_point(
        d_entries.begin(), end, [to](const entry& each) { return each.last < to; });
    for (; which != end && which->first <= from; ++which) {
        if (d_packer && which->last == failure::unnumbered) {
            d_packer->abandon();
            which->last = d_counts.submitted - 1;
        }
        if (!std::exchange(which->failed, true)) {
            d_counts.packets_failed += packets() ? 1 : 0;
            d_failures.push_back({ std::move(which->what), failure::given_up, which->first });
        }
    }
}

void delivery_sender::confirm(std::uint64_t progress)
{
    d_progress = std::clamp(progress, d_progress, d_counts.submitted);
    forget_settled();
}

// A message that is still open stays, even if the receiver has passed it: it may have been lost.
void delivery_sender::forget_settled()
{
    const auto oldest = [this] { return d_counts.submitted - d_fates.size(); };
    while (!d_fates.empty() && (d_fates.front() == fate::failed ||
                                (d_fates.front() == fate::acknowledged && oldest() < d_progress))) {
        d_fates.pop_front();
    }
    for (; d_started > 0 && d_entries.front().last < oldest(); --d_started) {
        d_counts.packets_acknowledged += packets() && !d_entries.front().failed ? 1 : 0;
        d_entries.pop_front();
    }
}

void delivery_sender::cut(std::uint64_t first_kept)
{
    const std::uint64_t oldest = d_counts.submitted - d_fates.size();
    const std::deque<fate> fates = d_fates;
    d_progress = oldest;
    for (std::uint64_t message = oldest; message < d_counts.submitted; ++message) {
        if (message < first_kept || fates[message - oldest] == fate::acknowledged) {
            fail(message);
        }
    }
    // The new receiver also lacks the start of a packet that runs across the cut.
    if (const std::uint64_t first = std::max(first_kept, oldest); first > 0) {
        fail_spanning(first - 1, first);
    }
    forget_settled();
}

std::uint64_t delivery_sender::next_start() const
{
    std::uint64_t start = d_counts.submitted;
    while (d_streams && !(d_input_ended && empty()) && (start - d_run_start) * d_k % 8 != 0) {
        ++start;
    }
    return start;
}

void delivery_sender::abandon()
{
    d_closed = true;
    feed(nullptr, 0, true, SIZE_MAX);
    while (!packets() && has_message()) {
        take(); // a message is reported with its number
    }
    cut();
    for (; !d_entries.empty(); d_entries.pop_front(), ++d_counts.packets_failed) {
        d_failures.push_back({ std::move(d_entries.front().what) });
    }
    d_waiting_bytes = 0;
}

void delivery_sender::begin_run()
{
    d_closed = false;
    d_run_start = d_counts.submitted;
    d_losses_before_run = losses();
}

} // namespace gr::harq
