// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_adaptation.h"

#include <utility>

namespace gr::harq::link {
namespace {

// Where turning round is slow, any lost header costs far more time than a robust one takes.
constexpr double slow_margin_db = 5;

} // namespace

void burst_length::learn(const frame_header& sent,
                         const frame_header& answer,
                         std::uint64_t place,
                         std::uint64_t latest)
{
    constexpr double careful_growth = 1.02;
    const double symbols = static_cast<double>(sent.length) / sent.bits_per_symbol;
    if (answer.damaged) {
        if (std::exchange(d_grew, false)) {
            d_failed = 3 * symbols > d_followed ? symbols : 0;
        }
        // Its last message may have taken a burst far past the limit, which must fall all the same.
        const double failed = place > d_cut_after ? std::min(symbols, d_followed) : symbols;
        const double shorter = std::max(failed / 3, answer.erases() ? shortest_erased : shortest);
        if (shorter < d_followed) {
            d_followed = shorter;
            d_cut_after = latest;
        }
    } else if (2 * symbols > d_followed) {
        d_followed = d_followed < 1.5 * d_failed ? careful_growth * d_followed : 2 * symbols;
        d_grew = true;
    }
}

// On a shared channel, longer headers would at first only collide more.
link_adaptation::link_adaptation(const scheme& shared, const link_options& options)
    : d_version(options.air_format), d_pinned_bits(options.bits_per_symbol),
      d_hopeful_probes(!options.takes_turns ? 1
                       : options.station    ? 6
                                            : 3),
      d_rate(shared),
      // A lost data burst costs its whole body, and lost feedback seldom more than a query.
      d_forward(options.latency > 0 ? slow_margin_db : 1.3, 0.05),
      d_return(options.latency > 0 ? slow_margin_db : 0, 0.2)
{
}

void link_adaptation::hear(const frame& answer)
{
    d_forward.arrived(decode_snr(answer.header.detail));
    d_return.arrived(answer.snr_db);
    d_probes = 0;
}

void link_adaptation::learn_from_trial(const frame_header& answer)
{
    if (answer.mcs == std::exchange(d_trial, std::nullopt)) {
        d_longest_header = answer.mcs;
        d_forward.forgive();
    } else if (answer.mcs > d_longest_header) {
        d_longest_header.reset();
    }
}

void link_adaptation::learn(const frame_header& sent,
                            const group_queue& burst,
                            const burst_feedback& feedback,
                            bool repeated)
{
    const frame_header& answer = feedback.header;
    // A damaged burst tells of its length, and not of the channel, unless it can be no shorter.
    const bool shortest = d_length.symbols() < 2 * burst_length::shortest && !answer.erases();
    if (d_version == 1 || (answer.damaged && !shortest)) {
        return;
    }
    d_rate.learn(sent, burst, feedback);
    // A repeat asks for the most robust header MCS, so an answer in another was only late.
    if (repeated && answer.mcs == header_mcs::most_robust) {
        d_feedback_gets_lost = answer.again;
        (answer.again ? d_return : d_forward).lost(answer.again ? sent.reply_mcs : sent.mcs);
    }
}

// The most robust header is also the longest, which a channel may change too fast for. So every
// third try has a brief one.
std::optional<header_mcs> link_adaptation::brief_trial(std::uint64_t tries) const
{
    constexpr std::array trials{ header_mcs::plain, header_mcs::brief, header_mcs::briefest };
    if (d_version < 3 || tries == 0 || tries % 3 != 0) {
        return std::nullopt;
    }
    return trials.at((tries / 3 - 1) % trials.size());
}

// A short call collides less, and a robust one reaches further.
header_mcs link_adaptation::call_mcs(unsigned tries, bool takes_turns) const
{
    const bool brief = takes_turns && tries % 3 == 0;
    return brief_trial(tries + 2).value_or(brief ? header_mcs::plain : header_mcs::most_robust);
}

// After a trial has worked, only the try before each further trial may have a longer header.
void link_adaptation::shorten(frame_header& header, std::uint64_t tries)
{
    if (const auto trial = brief_trial(tries)) {
        header.mcs = header.reply_mcs = *trial;
        d_trial = trial;
    } else if (tries % 3 != 2) {
        limit(header);
    }
}

void link_adaptation::limit(frame_header& header) const
{
    if (d_longest_header) {
        header.mcs = std::min(header.mcs, *d_longest_header);
        header.reply_mcs = std::min(header.reply_mcs, *d_longest_header);
    }
}

frame_header link_adaptation::suited_header() const
{
    frame_header header;
    if (d_version > 1) {
        header.version = static_cast<std::uint8_t>(d_version);
        header.mcs = wary() ? header_mcs::most_robust : d_forward.best();
        header.reply_mcs = wary() ? header_mcs::most_robust : d_return.best();
    }
    return header;
}

frame_header link_adaptation::data_header() const
{
    frame_header header = suited_header();
    limit(header);
    return header;
}

void link_adaptation::plan(frame_header& header, std::size_t carried, std::size_t messages) const
{
    if (d_version > 1 && d_pinned_bits > 0) {
        header.bits_per_symbol = static_cast<std::uint8_t>(d_pinned_bits);
    } else if (d_version > 1) {
        d_rate.plan(header, carried, messages, d_length.symbols());
    }
}

} // namespace gr::harq::link
