// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_receiver.h"

#include "soft_demapper.h"

#include <algorithm>
#include <cmath>

namespace gr::harq::phy {
namespace {

static_assert(symbol_tracker::history <= preamble_search::margin);

// Silence ahead of the stream, for a burst that begins with it or has lost its filter's lead-in.
constexpr std::size_t lead_in = preamble_search::margin + 2 * pulse_reach;

} // namespace

burst_receiver::burst_receiver(header_reader read_header, burst_handler on_burst)
    : d_read_header(std::move(read_header)), d_on_burst(std::move(on_burst)), d_samples(lead_in)
{
}

void burst_receiver::push(const sample* samples, std::size_t count)
{
    const std::size_t held = d_samples.size();
    d_samples.resize(held + count);
    std::transform(samples, samples + count, d_samples.data() + held, [](sample value) {
        return std::isfinite(value.real() + value.imag()) ? value : 0;
    });

    for (bool moved = true; moved;) {
        switch (d_stage) {
        case stage::searching:
            moved = search();
            break;
        case stage::header:
            moved = read_header();
            break;
        case stage::body:
            moved = read_body();
            break;
        }
    }
    discard_old_samples();
}

bool burst_receiver::search()
{
    if (d_hits.empty()) {
        if (d_window + preamble_search::window > d_samples.size()) {
            return false;
        }
        for (const preamble_hit& hit : d_search.scan(&d_samples[d_window])) {
            d_hits.push_back({ d_window + hit.start, hit.frequency });
        }
        d_window += preamble_search::step;
        return true;
    }
    const preamble_hit& hit = d_hits.front();
    if (hit.start + symbol_tracker::acquisition_samples > d_samples.size()) {
        return false;
    }
    d_tracker.acquire(&d_samples[hit.start], hit.frequency, d_opening);
    d_stage = stage::header;
    return true;
}

bool burst_receiver::track(const burst_map& map)
{
    const std::size_t start = d_hits.front().start;
    return d_tracker.track(&d_samples[start], d_samples.size() - start, map);
}

bool burst_receiver::read_header()
{
    if (!track(d_opening)) {
        return false;
    }
    const auto symbols = d_tracker.symbols();
    if (const auto shape =
            d_read_header(soft_demapper(symbols, d_opening).llrs(d_opening.header))) {
        d_map = burst_map(*shape);
        d_stage = stage::body;
    } else {
        d_hits.pop_front();
        d_stage = stage::searching;
    }
    return true;
}

bool burst_receiver::read_body()
{
    if (!track(d_map)) {
        return false;
    }
    auto symbols = d_tracker.symbols();
    const soft_demapper demapper(symbols, d_map);
    received_burst burst{ demapper.llrs(d_map.body),
                          d_map.body.empty() || demapper.ends_in_step(),
                          demapper.snr(),
                          d_tracker.frequency_offset(),
                          {} };
    for (sample& symbol : symbols) {
        symbol /= static_cast<float>(demapper.amplitude());
    }
    burst.symbols = std::move(symbols);

    // Where samples are missing, the next burst has begun inside what we took for this one. A
    // header can be read without its end, so a burst that is all header is never skipped.
    const bool skip = burst.in_step && !d_map.body.empty();
    d_window = d_hits.front().start +
               (skip ? d_tracker.samples_used() : preamble_symbols * samples_per_symbol) -
               preamble_search::margin;
    d_hits.clear();
    d_stage = stage::searching;
    d_on_burst(std::move(burst));
    return true;
}

void burst_receiver::discard_old_samples()
{
    const std::size_t spent =
        d_hits.empty() ? d_window : d_hits.front().start - preamble_search::margin;
    if (spent < d_samples.size() / 2) {
        return;
    }
    d_samples.erase(d_samples.begin(), d_samples.begin() + static_cast<std::ptrdiff_t>(spent));
    d_window -= spent;
    for (preamble_hit& hit : d_hits) {
        hit.start -= spent;
    }
}

} // namespace gr::harq::phy
