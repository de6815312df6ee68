// SPDX-License-Identifier: GPL-3.0-or-later
#include "rate_control.h"

#include "header_mcs.h"
#include "protocol/rules/rule.h"

namespace gr::harq::link {
namespace {

// The share of messages that should pass at their first attempt. Fewer would save a few symbols,
// and cost decoding time, which is scarcest where a symbol holds many bits.
double first_passes(const frame_header& header)
{
    return std::clamp(0.15 + 0.18 * header.expected_rate(), 0.45, 0.9);
}

// Every later message waits for one that needs another attempt.
constexpr double hurried_first_passes = 0.98;

// Nearer 1, the information no longer tells the SNR.
constexpr double saturated = 0.975;

constexpr double hysteresis = 1.01;

// The most that a short burst adds to its messages, to spare itself a second one.
constexpr double most_generosity = 0.5;

} // namespace

std::size_t full_burst(header_mcs which)
{
    return which == header_mcs::original ? 16384 : which == header_mcs::most_robust ? 32768 : 20480;
}

rate_control::rate_control(const scheme& shared)
    : d_scheme(shared), d_first_need(kind_of(shared.rule()).information_needed(shared))
{
    for (std::size_t i = 0; i < d_needs.size(); ++i) {
        const double margin = std::array{ 0.03, 0.03, 0.07, 0.14, 0.14 }[i];
        d_needs[i] = d_first_need * (1 + margin * shared.mother().planning().spread);
    }
}

void rate_control::hear(double snr_db)
{
    constexpr double short_burst = 200;
    d_snr.add(snr_db, short_burst);
    choose_constellation();
}

void rate_control::learn(const frame_header& sent,
                         const group_queue& burst,
                         const burst_feedback& feedback)
{
    const double information = static_cast<double>(feedback.header.information) / information_unit;
    double snr_db = snr_db_for(sent.bits_per_symbol, std::min(information, saturated));
    if (information > saturated) {
        snr_db = std::max(snr_db, decode_snr(feedback.header.detail));
    }
    d_snr.add(snr_db, static_cast<double>(sent.length) / sent.bits_per_symbol + 200);
    adjust_need(sent, burst, feedback);
    choose_constellation();
}

// Only first attempts count, and only those whose outcome says something of the need.
void rate_control::adjust_need(const frame_header& sent,
                               const group_queue& burst,
                               const burst_feedback& feedback)
{
    const std::size_t index = constellation_index(sent.bits_per_symbol);
    double& need = d_needs[index];
    double tried = 0, passed = 0;
    const run* first = nullptr;
    for (std::size_t i = 0; i < burst.served; ++i) {
        if (burst.messages[i].attempt == 0) {
            first = &burst.messages[i];
            ++tried;
            passed += feedback.responses[i].ack ? 1 : 0;
        }
    }
    if (first == nullptr) {
        return;
    }
    const double given =
        static_cast<double>(first->bits) * feedback.header.information / information_unit;
    const double excess = passed / tried - (d_hurried ? hurried_first_passes : first_passes(sent));
    if (excess > 0 ? given > 1.1 * need || first->increments == 1 : given < 0.93 * need) {
        return;
    }
    const double gain = tried >= 16 && (passed == 0 || passed == tried) ? 0.08 : 0.03;
    need *=
        std::exp(-gain * d_scheme.mother().planning().spread * excess * std::min(tried / 8, 1.0));
    need = std::clamp(need, 0.6 * d_first_need, 3 * d_first_need);
}

double rate_control::bits_per_message(unsigned bits_per_symbol) const
{
    const double information = information_per_bit(bits_per_symbol, d_snr.db());
    const double bits = d_first_need / std::max(information, 1e-3);
    const auto length = static_cast<double>(d_scheme.order().size());
    if (d_scheme.after_last() != after_last::combine && 1.25 * bits > length) {
        return bits * std::pow(1.25 * bits / length, 8); // most rounds would be in vain
    }
    // Repeated bits tell less than new ones.
    const double repeated = std::max(1 - length / bits, 0.0);
    return std::max<double>(bits * (1 + repeated * (0.1 + information)), d_scheme.span(0).length);
}

void rate_control::choose_constellation()
{
    const unsigned present = d_bits_per_symbol;
    double least = std::numeric_limits<double>::infinity(), handicap = 1;
    for (const unsigned bits : constellations) {
        const double symbols =
            bits_per_message(bits) / bits * handicap / (bits == present ? hysteresis : 1);
        if (symbols < least) {
            least = symbols;
            d_bits_per_symbol = bits;
        }
        // A larger one needs a lower code rate, at which a code falls further short.
        handicap *= d_scheme.mother().planning().growth;
    }
}

void rate_control::plan(frame_header& header,
                        std::size_t carried,
                        std::size_t messages,
                        double longest_run) const
{
    const double need = d_needs[constellation_index(d_bits_per_symbol)];
    const double least = std::clamp(need / (longest_run * d_bits_per_symbol), 0.01, 1.0);
    const double information = std::max(information_per_bit(d_bits_per_symbol, d_snr.db()), least);
    const double symbols = (0.2 * static_cast<double>(carried) + static_cast<double>(messages)) *
                           need / (information * d_bits_per_symbol);
    const auto overhead = static_cast<double>(burst_symbols(header));
    const double generosity = symbols < static_cast<double>(full_burst(header.mcs)) &&
                                      carried + messages < max_increments / 4
                                  ? std::min(0.3 * overhead / symbols, most_generosity)
                                  : 0;
    header.bits_per_symbol = static_cast<std::uint8_t>(d_bits_per_symbol);
    header.information = static_cast<std::uint8_t>(std::lround(information * information_unit));
    header.goal = goal_for(need * (1 + generosity), d_scheme);
}

} // namespace gr::harq::link
