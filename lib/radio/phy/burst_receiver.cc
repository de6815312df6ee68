// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_receiver.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::harq::phy {
namespace {

// Silence ahead of the stream, for a burst that begins with it or has lost its filter's lead-in.
constexpr std::size_t lead_in = equaliser::history + 2 * pulse_reach;

// Radians a sample, for a quarter of the symbol rate. Beyond it, a radio's filters cut the signal.
constexpr double carrier_range = pi / 4;

} // namespace

burst_receiver::burst_receiver(std::vector<burst_framing> framings,
                               header_reader read_header,
                               burst_handler on_burst)
    : d_framings(std::move(framings)), d_read_header(std::move(read_header)),
      d_on_burst(std::move(on_burst)), d_brief{ preamble_search(preamble::brief) }, d_full{
          preamble_search(preamble::full)
      }
{
    restart();
}

void burst_receiver::restart()
{
    d_samples.clear();
    resume_at(equaliser::history);
}

void burst_receiver::push(const sample* samples, std::size_t count)
{
    const bool first = d_samples.empty() && count > 0;
    const std::size_t held = first ? lead_in : d_samples.size();
    d_samples.resize(held + count);
    std::transform(samples, samples + count, d_samples.data() + held, [](sample x) {
        const bool finite = std::abs(x.real() + x.imag()) <= std::numeric_limits<float>::max();
        return sample(finite ? x.real() : 0, finite ? x.imag() : 0);
    });
    if (first) {
        std::fill_n(d_samples.begin(), lead_in, d_samples[lead_in]); // or DC would begin as a step
    }
    while (d_hits.empty() ? search(d_samples.size()) : d_header ? read_body() : read_header()) {
    }
    discard_old_samples();
}

void burst_receiver::resume_at(std::size_t position)
{
    d_brief.next = d_full.next = d_metered = position;
    d_squelch.reset();
    d_hits.clear();
    d_header.reset();
    d_framing = 0;
}

// Moves the search on while the squelch is closed. False if it still is at `limit`.
bool burst_receiver::skip_noise(std::size_t limit)
{
    for (; d_squelch.closed() && d_metered + squelch::block < limit; d_metered += squelch::block) {
        d_squelch.add(&d_samples[d_metered]);
        const std::size_t passed = d_metered - std::min(d_metered, squelch::lateness);
        d_brief.next = std::max(d_brief.next, passed);
        d_full.next = std::max(d_full.next, passed);
    }
    return !d_squelch.closed();
}

// Scans the next window, if it ends by `limit`.
bool burst_receiver::search(std::size_t limit)
{
    if (!skip_noise(limit)) {
        return false;
    }
    scanner& due = d_full.end() <= d_brief.end() ? d_full : d_brief;
    if (due.end() > limit) {
        return false;
    }
    for (preamble_hit hit : due.search.scan(&d_samples[due.next])) {
        hit.start += due.next;
        d_hits.push_back(hit);
        if (hit.clear) {
            d_squelch.reset();
        }
    }
    if (due.search.heard_tone()) {
        d_squelch.reset();
    }
    for (; d_metered + squelch::block < due.end(); d_metered += squelch::block) {
        d_squelch.add(&d_samples[d_metered]);
    }
    due.next += due.search.step();
    return true;
}

std::size_t burst_receiver::end_of(const burst_plan& plan) const
{
    return d_hits.front().start + equaliser::samples_needed(plan.symbols);
}

std::optional<burst_receiver::arriving> burst_receiver::under_way() const
{
    if (d_hits.empty() || !(d_header || d_hits.front().clear)) {
        return std::nullopt;
    }
    const burst_plan plan(d_framings[d_framing], d_header ? d_header->body : body_shape{});
    return arriving{ d_header.has_value(), end_of(plan) - d_samples.size() };
}

// A false hit must not keep a better one waiting for samples that may never come.
bool burst_receiver::outdone()
{
    while (search(d_samples.size())) {
    }
    const preamble_hit& first = d_hits.front();
    return std::any_of(d_hits.begin(), d_hits.end(), [&](const preamble_hit& hit) {
        return hit.clear && hit.score > first.score;
    });
}

bool burst_receiver::read_header()
{
    const preamble_hit& hit = d_hits.front();
    for (; d_framing < d_framings.size(); ++d_framing) {
        const burst_framing& framing = d_framings[d_framing];
        if (framing.opens_with != hit.kind) {
            continue;
        }
        const burst_plan opening(framing);
        if (end_of(opening) > d_samples.size()) {
            if (outdone()) {
                break;
            }
            return false;
        }
        d_reader.open(&d_samples[hit.start], opening, hit.frequency);
        const bool tells_swap = framing.turned || framing.bits_per_symbol > 1;
        for (const bool swapped : { d_swapped, !d_swapped }) {
            if (swapped && !tells_swap) {
                continue;
            }
            d_header = d_read_header(d_framing, d_reader.header(opening, swapped));
            if (d_header) {
                d_swapped = swapped;
                ++d_counts.preambles;
                return true;
            }
        }
    }
    d_counts.preambles += hit.clear ? 1 : 0;
    if (hit.clear && std::abs(hit.frequency) > carrier_range) {
        ++d_counts.off_frequency;
        d_counts.off_frequency_offset = hit.frequency * samples_per_symbol / (2 * pi);
    }
    d_hits.pop_front();
    d_framing = 0;
    return true;
}

bool burst_receiver::read_body()
{
    const burst_plan plan(d_framings[d_framing], d_header->body);
    if (end_of(plan) > d_samples.size()) {
        return false;
    }
    const std::size_t start = d_hits.front().start;
    received_burst burst = d_reader.finish(&d_samples[start], plan, d_header->bits);

    // Where samples are missing, the next burst has begun inside what we took for this one.
    const std::size_t least = preamble_symbols(plan.framing.opens_with) * samples_per_symbol;
    const std::size_t length = burst.in_step ? plan.symbols * samples_per_symbol : least;
    resume_at(start + length -
              std::clamp<int>(burst.lost_samples, 0, static_cast<int>(length - least)));
    d_on_burst(std::move(burst));
    return true;
}

void burst_receiver::discard_old_samples()
{
    std::size_t needed = std::min({ d_brief.next, d_full.next, d_metered });
    for (const preamble_hit& hit : d_hits) {
        needed = std::min(needed, hit.start);
    }
    const std::size_t spent = needed - equaliser::history;
    if (spent == 0 || spent < d_samples.size() / 2) {
        return;
    }
    d_samples.erase(d_samples.begin(), d_samples.begin() + static_cast<std::ptrdiff_t>(spent));
    d_brief.next -= spent;
    d_full.next -= spent;
    d_metered -= spent;
    for (preamble_hit& hit : d_hits) {
        hit.start -= spent;
    }
}

} // namespace gr::harq::phy
