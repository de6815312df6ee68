// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_reader.h"

#include "modulation.h"

#include <utility>

namespace gr::harq::phy {
namespace {

void conjugate(std::vector<sample>& values)
{
    for (sample& value : values) {
        value = std::conj(value);
    }
}

} // namespace

burst_reader::burst_reader() : d_carriers(2048) {}

void burst_reader::fit_channel(const std::vector<sample>& known)
{
    d_timing.delay += timing_error(d_equaliser.opening(known.size(), d_timing), known);
    d_channel = fit_echoes(d_equaliser.opening(known.size(), d_timing), known);
}

// `sent` holds the known symbols, and the chips of the unread ones.
soft_demapper
burst_reader::weigh(std::vector<sample> symbols, std::vector<sample> sent, const burst_part& unread)
{
    if (d_swapped) {
        conjugate(symbols);
    }
    heard_burst burst{ std::move(symbols), std::move(sent), {}, unread };
    burst.chips.assign(burst.known.size(), 1);
    for (std::size_t i = 0, count = unread.data_symbols(); i < count; ++i) {
        const std::size_t at = unread.position(i);
        burst.chips[at] = std::exchange(burst.known[at], 0);
        burst.symbols[at] = times(burst.symbols[at], std::conj(burst.chips[at]));
    }
    const double sign = d_swapped ? -1 : 1;
    const double rate = remove_carrier(burst, d_carriers);
    d_residual = sign * rate / samples_per_symbol;
    return { std::move(burst), -sign * (d_frequency + d_residual) * samples_per_symbol };
}

void burst_reader::open(const sample* burst, const burst_plan& opening, double frequency)
{
    d_frequency = frequency;
    d_timing = {};
    d_equaliser.load(burst, opening.symbols, frequency);
    const auto chips = preamble_chips(opening.framing.opens_with);
    fit_channel({ chips.begin(), chips.end() });
    d_opening = d_equaliser.symbols(d_channel, d_timing);
}

std::vector<float> burst_reader::header(const burst_plan& opening, bool swapped)
{
    d_swapped = swapped;
    soft_demapper demapper = weigh(d_opening, opening.chips(), opening.header);
    d_header_points = demapper.points(shown_points);
    return demapper.llrs();
}

received_burst burst_reader::finish(const sample* burst,
                                    const burst_plan& plan,
                                    const std::vector<std::uint8_t>& header)
{
    std::vector<sample> sent = plan.chips();
    place(plan.header, header, sent);
    const soft_demapper opening =
        weigh(d_opening, { sent.data(), sent.data() + d_opening.size() }, {});
    std::vector<sample> known = opening.known_as_faded();
    if (d_swapped) {
        conjugate(known);
    }

    d_frequency += d_residual;
    d_equaliser.load(burst, plan.symbols, d_frequency);
    d_timing.drift = d_equaliser.clock_drift(d_channel);
    fit_channel(known);
    soft_demapper whole =
        weigh(d_equaliser.symbols(d_channel, d_timing), std::move(sent), plan.body);

    received_burst result;
    result.points = d_header_points;
    result.in_step = whole.ends_in_step(plan.framing.postamble);
    if (plan.body.bits > 0) {
        result.body = whole.llrs();
        result.points = whole.points(shown_points);
    }
    result.snr = 2 * whole.snr();
    result.frequency_offset = (d_frequency + d_residual) * samples_per_symbol / (2 * pi);
    return result;
}

} // namespace gr::harq::phy
