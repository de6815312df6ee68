// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_reader.h"

#include "carrier_tracker.h"
#include "modulation.h"
#include "slip_finder.h"

#include <limits>
#include <tuple>
#include <utility>

namespace gr::harq::phy {
namespace {

// The sample clocks' offsets that are sought in every burst, and in one that reads badly.
constexpr double common_drift = 3e-4, greatest_drift = 1.1e-3;
// A shorter body has too few pilots to follow anything by.
constexpr std::size_t fewest_segments = 12;
// By so many bits per symbol, one estimate of capacity may pass another by chance.
constexpr double luck = 0.05;
// Of what a burst's opening promises, fading alone leaves more than this.
constexpr double least_share = 0.45;
constexpr int decision_rounds = 2;
// So few symbols tell the noise before the paths have moved.
constexpr std::size_t steady_symbols = 128;

// The samples that may be lost in a burst that ends in step, and in one that does not.
constexpr int slight_loss = 16, greatest_loss = 1200;
// The cleaner blanks it.
constexpr sample overloaded(std::numeric_limits<float>::max() / 4);

// BPSK serves the posterior rule, whose epsilon a few sure and wrong symbols would break. So its
// noise is never taken to be below the burst's usual, and its lost samples are not put back.
bool is_binary(const burst_plan& plan) { return plan.body.bits_per_symbol == 1; }

bool is_sound(const soft_demapper& read, const burst_plan& plan)
{
    return !read.lags_channel() && read.ends_in_step(plan.framing.postamble);
}

void conjugate(std::vector<sample>& values)
{
    for (sample& value : values) {
        value = std::conj(value);
    }
}

// Soft decisions on the body's symbols, as sure as the known ones show that they may be.
void decide(const whitened_symbols& found,
            const std::vector<sample>& known,
            const burst_part& body,
            symbol_beliefs& beliefs)
{
    const auto gain_at = [&](std::size_t at) { return found.gains[at / moving_channel::piece]; };
    float misses = 1;
    for (std::size_t index = 0; index < body.segments(); ++index) {
        const std::size_t at = (body.first_segment + index) * segment_symbols;
        misses += std::min(power_of(found.symbols[at] - gain_at(at) * known[at]), 30.0F);
    }
    const float noise = misses / static_cast<float>(body.segments());
    for (std::size_t i = 0; i < body.data_symbols(); ++i) {
        const std::size_t at = body.position(i);
        const float gain = gain_at(at);
        std::tie(beliefs.means[at], beliefs.energies[at]) =
            soft_symbol(found.symbols[at] / gain, noise / (gain * gain), body.bits_per_symbol);
    }
}

} // namespace

burst_reader::burst_reader() : d_carriers(2048) {}

// `sent` holds the known symbols, and the chips of the unread ones.
burst_reader::reading burst_reader::weigh(equalised_symbols heard,
                                          std::vector<sample> sent,
                                          const burst_part& unread,
                                          double leverage)
{
    if (d_swapped) {
        conjugate(heard.symbols);
    }
    heard_burst burst{
        std::move(heard.symbols), std::move(sent), {}, unread, leverage + heard.leverage
    };
    burst.noise = std::move(heard.noise);
    burst.blanked = d_equaliser.blanked(d_channel, d_timing);
    burst.chips.assign(burst.known.size(), 1);
    for (std::size_t i = 0, count = unread.data_symbols(); i < count; ++i) {
        const std::size_t at = unread.position(i);
        burst.chips[at] = std::exchange(burst.known[at], 0);
        burst.symbols[at] = times(burst.symbols[at], std::conj(burst.chips[at]));
    }
    const double sign = d_swapped ? -1 : 1;
    const double rate = remove_carrier(burst, d_carriers);
    const double frequency = d_carrier.frequency + sign * rate / samples_per_symbol;
    return { { std::move(burst), -sign * frequency * samples_per_symbol }, frequency };
}

void burst_reader::open(const sample* burst, const burst_plan& opening, double frequency)
{
    d_carrier = { frequency };
    d_timing = {};
    d_equaliser.load(burst, opening.symbols, d_carrier);
    const auto chips = preamble_chips(opening.framing.opens_with);
    d_channel = d_equaliser.fit({ chips.begin(), chips.end() }, d_timing);
    d_opening = d_equaliser.symbols(d_channel, d_timing);
}

std::vector<float> burst_reader::header(const burst_plan& opening, bool swapped)
{
    d_swapped = swapped;
    soft_demapper demapper = weigh(d_opening, opening.chips(), opening.header).demapper;
    d_header_points = demapper.points(shown_points);
    return demapper.llrs();
}

burst_reader::reading burst_reader::read_fixed(const body_task& task)
{
    d_channel = d_equaliser.fit(task.opening, d_timing);
    const double leverage = d_carrier.phases.empty() ? 0 : carrier_leverage;
    equalised_symbols heard = d_equaliser.symbols(d_channel, d_timing);
    if (is_binary(task.plan)) {
        heard.noise = {};
    }
    return weigh(std::move(heard), task.sent, task.plan.body, leverage);
}

// The known symbols as they arrive, and zeros for the rest.
std::vector<sample> burst_reader::pilots_of(const body_task& task) const
{
    const burst_part& body = task.plan.body;
    std::vector<sample> known = task.sent;
    if (d_swapped) {
        conjugate(known);
    }
    for (std::size_t i = 0; i < body.data_symbols(); ++i) {
        known[body.position(i)] = 0;
    }
    return known;
}

// With the samples that were lost put back as blanks, if the burst then reads soundly and better.
std::optional<burst_reader::reading> burst_reader::read_mended(body_task& task,
                                                               const soft_demapper& best)
{
    const burst_plan& plan = task.plan;
    if (is_binary(plan)) {
        return std::nullopt;
    }
    const int most = best.ends_in_step(plan.framing.postamble) ? slight_loss : greatest_loss;
    const symbol_timing timing = d_timing;
    const echo_profile channel = d_channel;
    const double drift = d_equaliser.clock_drift(d_channel, common_drift, true);
    const std::vector<slip> slips =
        find_slips(d_equaliser.opening(plan.symbols, { task.first_delay, drift }, true),
                   pilots_of(task),
                   preamble_symbols(plan.framing.opens_with),
                   most);
    if (slips.empty()) {
        return std::nullopt;
    }
    constexpr std::size_t history = equaliser::history;
    const sample* heard = task.samples - history;
    const std::size_t size = history + equaliser::samples_needed(plan.symbols);
    const auto place_of = [](std::size_t symbol) {
        return history + pulse_reach + symbol * samples_per_symbol;
    };
    d_mended.assign(heard, heard + size);
    for (const slip& each : slips) {
        for (std::size_t at = place_of(each.after); at < size; ++at) {
            const std::size_t from = at - each.lost; // it wraps round if that is before the start
            d_mended[at] = at > place_of(each.before) && from < size ? heard[from] : overloaded;
        }
    }
    const sample* unmended = std::exchange(task.samples, &d_mended[history]);
    d_equaliser.load(task.samples, plan.symbols, d_carrier);
    d_timing = { task.first_delay, d_equaliser.clock_drift(d_channel, common_drift) };
    if (reading other = read_fixed(task);
        is_sound(other.demapper, plan) && other.demapper.capacity() > best.capacity() + luck) {
        task.lost_samples = slips.back().lost;
        return other;
    }
    d_equaliser.load(task.samples = unmended, plan.symbols, d_carrier);
    d_timing = timing;
    d_channel = channel;
    return std::nullopt;
}

std::optional<burst_reader::reading> burst_reader::read_moving(const body_task& task)
{
    const burst_part& body = task.plan.body;
    const std::vector<sample> known = pilots_of(task);
    symbol_beliefs beliefs{ known, std::vector<float>(known.size()) };
    std::transform(known.begin(), known.end(), beliefs.energies.begin(), power_of);

    // Paths that move can pass for a clock that drifts.
    filtered_opening heard = d_equaliser.opening(known.size(), d_timing);
    moving_channel channel = track_paths(heard, beliefs);
    if (std::abs(d_timing.drift) * static_cast<double>(known.size()) > 0.1) {
        filtered_opening undrifted = d_equaliser.opening(known.size(), { d_timing.delay });
        if (moving_channel other = track_paths(undrifted, beliefs); other.focus > channel.focus) {
            heard = std::move(undrifted);
            channel = std::move(other);
            d_timing.drift = 0;
        }
    }

    const std::vector<sample> start(known.begin(), known.begin() + steady_symbols);
    const double noise = fit_echoes(d_equaliser.opening(start.size(), d_timing), start).noise;
    whitened_symbols found = d_equaliser.symbols(channel, noise, d_timing);
    const double leverage = channel.leverage;
    // Decisions on BPSK would confirm their own errors, and make its LLRs too sure.
    for (int round = 0; round < decision_rounds && body.bits_per_symbol > 1; ++round) {
        decide(found, known, body, beliefs);
        channel = track_paths(heard, beliefs);
        found = d_equaliser.symbols(channel, noise, d_timing);
    }
    if (channel.jumps) {
        return std::nullopt;
    }
    return weigh({ std::move(found.symbols) }, task.sent, body, leverage);
}

// Tries in turn what may have changed since the opening: the clock, the timing, the carrier, the
// paths.
burst_reader::reading burst_reader::follow_changes(body_task& task, reading best)
{
    const auto improves = [&](reading other) {
        const bool better = other.demapper.capacity() > best.demapper.capacity() + luck;
        if (better) {
            best = std::move(other);
        }
        return better;
    };
    if (is_sound(best.demapper, task.plan)) {
        // Samples that are lost one by one can pass for a clock's drift.
        auto mended =
            d_timing.drift < -common_drift / 4 ? read_mended(task, best.demapper) : std::nullopt;
        return mended ? std::move(*mended) : std::move(best);
    }

    reading latest = best;
    if (const double drift = d_equaliser.clock_drift(d_channel, greatest_drift);
        std::abs(drift) > 0.9 * common_drift) {
        d_timing.drift = drift;
        latest = read_fixed(task);
        if (improves(latest) && is_sound(best.demapper, task.plan)) {
            return best;
        }
    }

    if (auto mended = read_mended(task, best.demapper)) {
        return std::move(*mended);
    }

    const carrier_path steady{ latest.frequency };
    d_carrier = { latest.frequency, track_carrier(latest.demapper.burst()) };
    for (double& phase : d_carrier.phases) {
        phase *= d_swapped ? -1 : 1;
    }
    d_equaliser.load(task.samples, task.plan.symbols, d_carrier);
    const bool drifts = improves(read_fixed(task));
    if (drifts && is_sound(best.demapper, task.plan)) {
        return best;
    }
    // Without decisions, lost samples could pass for a change of paths.
    if (is_binary(task.plan) && !best.demapper.ends_in_step(task.plan.framing.postamble)) {
        return best;
    }
    if (!drifts) {
        d_equaliser.load(task.samples, task.plan.symbols, d_carrier = steady);
    }
    if (auto moving = read_moving(task)) {
        improves(std::move(*moving));
    }
    return best;
}

received_burst burst_reader::finish(const sample* burst,
                                    const burst_plan& plan,
                                    const std::vector<std::uint8_t>& header)
{
    body_task task{ burst, plan, plan.chips(), {} };
    place(plan.header, header, task.sent);
    const reading opening =
        weigh(d_opening, { task.sent.data(), task.sent.data() + d_opening.symbols.size() }, {});
    task.opening = opening.demapper.known_as_faded();
    task.first_delay = d_timing.delay;
    if (d_swapped) {
        conjugate(task.opening);
    }

    d_carrier.frequency = opening.frequency;
    d_equaliser.load(burst, plan.symbols, d_carrier);
    d_timing.drift = d_equaliser.clock_drift(d_channel, common_drift);
    reading best = read_fixed(task);
    const double promised = best.demapper.promised_capacity();
    if (plan.body.segments() >= fewest_segments) {
        best = follow_changes(task, std::move(best));
    }
    soft_demapper& whole = best.demapper;

    received_burst result;
    result.lost_samples = task.lost_samples;
    result.points = d_header_points;
    result.in_step = whole.ends_in_step(plan.framing.postamble);
    if (plan.body.bits > 0) {
        result.body = whole.llrs();
        result.points = whole.points(shown_points);
    }
    result.outrun = plan.body.bits > 0 && whole.capacity() < least_share * promised - luck;
    result.snr = 2 * (result.outrun ? opening.demapper.snr() : whole.snr());
    result.frequency_offset = best.frequency * samples_per_symbol / (2 * pi);
    return result;
}

} // namespace gr::harq::phy
