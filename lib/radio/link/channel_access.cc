// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_access.h"

#include "coding/require.h"
#include "header_mcs.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::harq::link {
namespace {

constexpr double long_ago = -1e300;
constexpr std::size_t max_own = 128, max_answers = 64;

// A slot is the time in which two nodes may start without hearing each other: one way through the
// radios and the hosts, and the symbols that show a burst.
constexpr double first_turnaround = 0.016, scheduling = 0.002;
constexpr double short_detection = 300, long_detection = 1050;
constexpr double least_slots = 16, fewest_slots = 4, orderly_slots = 8, longest_backoff = 4;
constexpr double most_doublings = 5, slow_relief = 0.35;
// Stations widen their window until so many slots lie idle between turns (Heusse et al.'s Idle
// Sense). The pull towards the least window keeps the stations' windows together.
constexpr double idle_slots = 4, crowding_step = 0.05, most_crowding = 8;
// After a short turn has cleared the way, other stations leave it so many slots.
constexpr double cleared_slots = 1.5;
// Receivers spread their answers to a contended `open` over so many slots, so that each is heard.
constexpr double contended_slots = 8;

// An answer begins within the two latencies, the last burst's decoding and a long preamble.
constexpr double timeout_seconds = 0.1, timeout_symbols = 1500, longest_timeout = 16;

// A link that is alone does not back off. It does for a while after hearing another, or after
// losing the start of a turn, which is where a newcomer collides; and now and then in any case.
constexpr double crowded_seconds = 3, crowded_symbols = 150000;
constexpr unsigned wary_turns = 4, most_turns_alone = 16, most_turns_followed = 6;
constexpr std::size_t bulk_symbols = 4000;

bool goes_on(const frame_header& header)
{
    return header.format() == 3 ? header.more : !header.is_poll();
}

bool wants_answer(const frame_header& header)
{
    return from_sender(header.kind) && header.kind != frame_kind::bye;
}

bool clears_the_way(const frame_header& header)
{
    return header.kind == frame_kind::ready || header.kind == frame_kind::missed;
}

// For a frame that neither end has a use for. Our own peer leaves some such too.
bool shows_another_link(const frame_header& header)
{
    return header.kind != frame_kind::bye && !header.is_poll() &&
           (header.format() == 3 || header.kind != frame_kind::open);
}

} // namespace

channel_access::channel_access(turn_sender* sender,
                               turn_receiver* receiver,
                               double symbol_rate,
                               manner kind,
                               std::uint64_t seed,
                               double latency)
    : d_sender(sender), d_receiver(receiver), d_symbol_rate(symbol_rate), d_latency(latency),
      d_is_station(kind == manner::station), d_is_gateway(kind == manner::gateway), d_random(seed),
      d_busy_until(long_ago), d_reserved_until(long_ago), d_sent_by(long_ago),
      d_energy_until(long_ago), d_foreign_at(long_ago), d_succeeded_at(long_ago),
      d_turnaround(first_turnaround + 2 * latency), d_timeout(0), d_not_before(long_ago),
      d_answer_at(long_ago)
{
    require(symbol_rate > 0 && std::isfinite(symbol_rate),
            "a shared channel needs the sample rate");
}

double channel_access::slot() const
{
    return d_turnaround / 2 + scheduling +
           seconds(d_long_preambles ? long_detection : short_detection);
}

double channel_access::least_timeout() const
{
    return timeout_seconds + seconds(timeout_symbols) + 2 * d_latency;
}

double channel_access::free_at() const
{
    return std::max({ d_busy_until, d_reserved_until, d_sent_by, d_not_before, d_energy_until });
}

double channel_access::answer_at() const
{
    return std::max({ d_answer_at, d_busy_until, d_energy_until });
}

bool channel_access::crowded(double now) const
{
    return d_is_station || d_is_gateway ||
           now < d_foreign_at + crowded_seconds + seconds(crowded_symbols);
}

// Where a slot is long, waiting costs more than the collisions that it would spare.
double channel_access::least_window() const
{
    return std::clamp(longest_backoff, fewest_slots * slot(), least_slots * slot());
}

double channel_access::window() const
{
    const double least = least_window();
    const double longest = std::max(longest_backoff, least_slots * slot());
    const double doubled = std::min(longest, least * std::exp2(d_doublings));
    return std::max(doubled, least * std::exp2(d_crowding));
}

bool channel_access::is_own(const frame_header& header) const
{
    return std::find(d_own.begin(), d_own.end(), pack(header)) != d_own.end();
}

void channel_access::pause_backoff(double now)
{
    if (d_backoff) {
        *d_backoff -= std::clamp(now - std::max(d_backoff_from, free_at()), 0.0, *d_backoff);
        d_backoff_from = now;
    }
}

// Any link may send calls and polls of format 1, which say nothing of its other bursts.
void channel_access::note_preamble(const frame_header& header)
{
    if (header.format() > 1 || header.kind == frame_kind::data) {
        d_long_preambles = traits_of(header.mcs).burst.opens_with == phy::preamble::full;
    }
}

// `lag` allows for a burst whose end is only foreseen, and has yet to be demodulated.
void channel_access::reserve(const frame_header& header, double end, double lag)
{
    note_preamble(header);
    // The next burst may be unreadable, and about as long. An answer may wait for the decoder.
    const double length = header.kind == frame_kind::data ? seconds(burst_symbols(header)) : 0;
    const bool yields = d_is_station && !d_turn && clears_the_way(header);
    const double gap = goes_on(header)        ? 2 * slot() + seconds(long_detection) + length
                       : wants_answer(header) ? 4 * slot() + length / 2
                       : yields               ? cleared_slots * slot()
                                              : 0;
    d_busy_until = end;
    d_reserved_until = end + lag + gap;
    d_answer_at = end + lag + (goes_on(header) ? gap : 0);
    // Answers come before any data, so a neighbour's must not keep our turn open.
    if (d_turn && header.kind == frame_kind::data && !d_turn->answered) {
        d_turn->answer_by = std::min(d_turn->answer_by, std::max(end, d_sent_by));
    } else if (d_turn) {
        d_turn->answer_by = std::max(d_turn->answer_by, d_answer_at + slot());
    }
}

// A link that takes itself to be alone leaves no silence to count down in. Colliding with the start
// of its turn makes it back off.
void channel_access::notice_greed(const carrier& arriving, double now)
{
    if (const auto ended = std::exchange(d_exchange_ended, std::nullopt)) {
        d_began_at_once = now < *ended + 1.5 * slot();
        d_greedy_turns = d_began_at_once ? d_greedy_turns : 0;
    }
    const bool bulk = arriving.header && burst_symbols(*arriving.header) > bulk_symbols &&
                      arriving.header->kind == frame_kind::data;
    if (bulk && std::exchange(d_began_at_once, false) && d_backoff && ++d_greedy_turns >= 2) {
        d_backoff = 0;
        d_greedy_turns = 0;
    }
}

void channel_access::notice_idleness(double idle)
{
    // Not its own slot, which depends on what it has learned: all stations must count alike.
    const double slots =
        idle / (first_turnaround / 2 + d_latency + scheduling + seconds(short_detection));
    const double before = window();
    d_crowding += crowding_step * (1 - d_crowding / most_crowding - slots / idle_slots);
    d_crowding = std::max(d_crowding, 0.0);
    if (d_backoff) {
        *d_backoff *= window() / before;
    }
}

void channel_access::sense(const carrier& arriving, double now)
{
    if (arriving.header && is_own(*arriving.header)) {
        return;
    }
    pause_backoff(now);
    notice_greed(arriving, now);
    if (d_is_station && !arriving.header && now > free_at()) {
        notice_idleness(now - free_at());
    }
    const double left = seconds(arriving.symbols_left);
    if (arriving.header) {
        reserve(*arriving.header, now + left, 2 * slot() + left / 2);
        return;
    }
    // A header of a more robust MCS may still follow.
    const auto longest = traits_of(header_mcs::most_robust).burst.header_bits;
    d_busy_until = std::max(d_busy_until, now + std::min(3 * left, seconds(longest)) + slot());
    if (d_turn) {
        d_turn->answer_by = std::max(d_turn->answer_by, now + seconds(longest) + 2 * slot());
        if (std::exchange(d_turn->reading, now > d_sent_by)) {
            d_sender->miss_burst();
        }
    }
}

void channel_access::sense_energy(bool busy, double now)
{
    if (busy == hears_energy()) {
        return;
    }
    pause_backoff(now);
    d_energy_until = busy ? HUGE_VAL : now;
    if (!busy && now > d_answer_at + least_timeout()) {
        d_answers.clear(); // their sender waits no more
    }
}

void channel_access::hear(const frame& heard, double now)
{
    const frame_header& header = heard.header;
    if (d_turn) {
        d_turn->reading = false;
    }
    if (is_own(header)) {
        return;
    }
    pause_backoff(now);
    reserve(header, now, 0);
    if (!goes_on(header) && !wants_answer(header)) {
        d_exchange_ended = now;
        if (d_backoff && !d_is_station && std::abs(*d_backoff / slot() - orderly_slots) < 2) {
            // It would meet that link's next turn.
            d_backoff = (1 + d_random.uniform() * (orderly_slots - 3)) * slot();
        }
    }
    const bool is_answer = d_sender != nullptr && d_sender->hear(heard, now);
    auto reply = d_receiver != nullptr ? d_receiver->answer(heard, now) : std::nullopt;
    const bool ends_poll =
        d_turn && header.is_poll() && !from_sender(header.kind) && d_turn->poll == header.session;
    if (is_answer || ends_poll) {
        note_answer(header, now);
    } else if (!reply && shows_another_link(header)) {
        d_foreign_at = now;
    }

    if (reply && d_answers.size() < max_answers) {
        d_answers_contend |= header.contended();
        d_awaits_poll = header.format() < 3 && !header.is_poll();
        d_answers.push_back(std::move(*reply));
    }
    if (d_answers_contend && !goes_on(header) && from_sender(header.kind)) {
        // The receiver that a roll call names lets every other go first.
        const bool last = !d_answers.empty() && d_answers.front().header.again;
        d_answer_at =
            now + (last ? contended_slots + 2 : d_random.uniform() * contended_slots) * slot();
    }
    const bool over = ends_poll || reply || (!goes_on(header) && !(d_turn && d_turn->poll));
    if (d_turn && over && !d_turn->contended) {
        end_turn(now);
    }
}

void channel_access::note_answer(const frame_header& header, double now)
{
    d_heard_answers = true;
    if (!d_turn) {
        const double least = least_timeout();
        d_timeout = std::min(2 * std::max(d_timeout, least), longest_timeout * least);
        return;
    }
    if (!std::exchange(d_turn->answered, true) && !d_turn->contended) {
        const double taken = std::max(now - seconds(burst_symbols(header)) - d_sent_by, 0.0);
        d_turnaround += (taken - d_turnaround) * (taken < d_turnaround ? 0.5 : 0.05);
        d_timeout = std::max(0.98 * d_timeout, 1.5 * taken);
    }
    d_turn->first_answered |=
        d_turn->first.kind != frame_kind::data || header.group == d_turn->first.group;
}

void channel_access::end_turn(double now)
{
    const turn ended = std::exchange(d_turn, std::nullopt).value_or(turn{});
    // Among many nodes, the window that has just worked is still about right for the next turn.
    const double relief = d_is_station ? slow_relief : most_doublings;
    d_doublings = std::clamp(
        d_doublings + (ended.answered ? -relief : 1), 0.0, d_is_gateway ? 1 : most_doublings);
    d_wary_turns = ended.first_answered ? std::max(d_wary_turns, 1U) - 1 : wary_turns;
    d_succeeded_at = ended.first_answered ? now : long_ago;
    if (ended.reading) {
        d_sender->miss_burst();
    }
    d_sender->end_turn(now);
}

bool channel_access::may_start(double now)
{
    if (d_sender == nullptr || d_turn || !d_answers.empty() || !d_sender->wants_turn(now)) {
        d_backoff.reset();
        return false;
    }
    if (!d_backoff) {
        const bool alone =
            !crowded(now) && d_wary_turns == 0 && ++d_turns_alone % most_turns_alone != 0;
        const double least = least_window();
        // Neighbours that all wait equally long after a success keep their order (CSMA/ECA).
        const bool in_order =
            crowded(now) && !(d_is_station && d_sent_data) && now < d_succeeded_at + least;
        // A short turn has only cleared the way for the next, as a request to send does.
        d_backoff = alone || (in_order && !d_sent_data) ? 0
                    : in_order                          ? orderly_slots * slot()
                                                        : d_random.uniform() * window();
        d_backoff_from = now;
    }
    return now >= std::max(d_backoff_from, free_at()) + *d_backoff;
}

void channel_access::append_turn(std::vector<frame>& out, double now)
{
    d_backoff.reset();
    std::vector<frame> frames = d_sender->take_turn(now);
    if (frames.empty()) {
        return;
    }
    if (wants_answer(frames.back().header)) {
        turn begun;
        begun.first = frames.front().header;
        begun.contended = begun.first.contended();
        if (frames.back().header.format() < 3) {
            d_poll = (d_poll + 1) % (session_mask + 1 - first_poll);
            begun.poll = first_poll + d_poll;
            frame_header& poll = frames.emplace_back().header;
            poll.kind = frame_kind::idle;
            poll.session = first_poll + d_poll;
        }
        d_turn = begun;
        d_sent_data = std::any_of(frames.begin(), frames.end(), [](const frame& each) {
            return each.header.kind == frame_kind::data;
        });
    }
    std::move(frames.begin(), frames.end(), std::back_inserter(out));
}

void channel_access::release(std::vector<frame>& out, double now)
{
    for (frame& each : out) {
        each.header.more = &each != &out.back();
        d_sent_by = std::max(d_sent_by, now) + seconds(burst_symbols(each.header));
        d_own.push_back(pack(each.header));
        note_preamble(each.header);
    }
    d_own.erase(d_own.begin(),
                d_own.end() - static_cast<std::ptrdiff_t>(std::min(d_own.size(), max_own)));
    d_heard_answers = false;
    // Answers that we give meanwhile must not keep our own turn open.
    if (d_turn && from_sender(out.back().header.kind)) {
        d_turn->answer_by = d_sent_by + std::max(d_timeout, least_timeout()) +
                            (d_turn->contended ? contended_slots * slot() : 0);
    } else {
        d_not_before = d_sent_by + 3 * slot(); // the node that we have answered may go on at once
    }
}

std::vector<frame> channel_access::poll(double now)
{
    if (d_turn && now >= d_turn->answer_by) {
        end_turn(now);
    }
    if (d_awaits_poll && now >= free_at() + least_timeout()) {
        d_answers.clear(); // the poll was lost, or their sender takes no turns
        d_awaits_poll = false;
    }
    std::vector<frame> out;
    if (!d_answers.empty() && !d_awaits_poll && now >= answer_at()) {
        out = std::exchange(d_answers, {});
        d_answers_contend = false;
        // Our own data may follow. Such chains must end, or no neighbour would get a turn.
        const bool may_follow =
            out.back().header.format() == 3 &&
            !(d_heard_answers && (crowded(now) || ++d_turns_followed % most_turns_followed == 0));
        if (may_follow && d_sender != nullptr && !d_turn && d_sender->wants_turn(now)) {
            append_turn(out, now);
        }
    } else if (may_start(now)) {
        append_turn(out, now);
    }
    if (!out.empty()) {
        release(out, now);
    }
    if (!d_backoff) {
        may_start(now); // so that next_call() knows of a sender that has had to wait
    }
    return out;
}

double channel_access::next_call() const
{
    double next = d_turn ? d_turn->answer_by : HUGE_VAL;
    if (d_awaits_poll) {
        next = std::min(next, free_at() + least_timeout());
    } else if (!d_answers.empty()) {
        next = std::min(next, answer_at());
    }
    return d_backoff ? std::min(next, std::max(d_backoff_from, free_at()) + *d_backoff) : next;
}

} // namespace gr::harq::link
