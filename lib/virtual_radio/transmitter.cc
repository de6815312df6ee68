// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmitter.h"

#include <algorithm>

namespace gr::harq::virtual_radio {

void transmitter::tune(const tuning& set)
{
    if (d_output.rate != set.rate) {
        d_output.end = 0;
    }
    d_output.rate = set.rate;
    d_output.centre = set.centre();
    d_output.oscillator = set.oscillator;
    d_output.leakage = amplitude_of(set.gain + d_radio.lo_leakage + set.extra_leakage);
}

// The seconds of samples that have left the host, and that nothing new can join or overtake.
double transmitter::committed(const tuning& set) const
{
    constexpr int hackrf_transfers = 4;
    return d_radio.like == model::hackrf ? hackrf_transfers * d_radio.hold / set.rate : 0;
}

std::size_t transmitter::write(
    const tuning& set, const sample* samples, std::size_t count, bool ends_burst, double deadline)
{
    tune(set);
    const double queue =
        committed(set) + std::min(d_radio.buffer, emission::length / 4.0 / set.rate);
    const double room_at =
        static_cast<double>(d_output.end) / set.rate - d_radio.latency / 2 - queue;
    sleep_until(std::min(room_at, deadline));
    if (room_at > deadline) {
        return 0;
    }

    const std::size_t taken = std::min<std::size_t>(count, emission::length / 8);
    if (const auto hold = static_cast<std::size_t>(d_radio.hold); hold > 0) {
        d_held.insert(d_held.end(), samples, samples + taken);
        const std::size_t whole = d_held.size() / hold * hold;
        emit(set, d_held.data(), whole);
        d_held.erase(d_held.begin(), d_held.begin() + static_cast<std::ptrdiff_t>(whole));
    } else {
        emit(set, samples, taken);
    }
    d_in_burst = taken > 0 && !(ends_burst && taken == count);
    return taken;
}

void transmitter::emit(const tuning& set, const sample* samples, std::size_t count)
{
    if (count == 0) {
        return;
    }
    const auto index_at = [&](double time) { return static_cast<std::int64_t>(time * set.rate); };
    const std::int64_t end = d_output.end;
    d_output.writing_since = now();
    // A queue that is still being played is joined without a gap.
    const double soonest = now() + committed(set);
    std::int64_t next = end > index_at(soonest) ? end : index_at(soonest + d_radio.latency / 2);
    if (d_in_burst && d_radio.underflow_every > 0 &&
        now() >= d_last_fault + d_radio.underflow_every) {
        d_last_fault = now();
        next += 101;
    }
    if (d_in_burst && next > end) {
        d_underflow = true;
    }
    if (!d_in_burst || next > end) {
        d_settled_at = next + index_at(d_radio.settle);
        d_after_underflow = d_in_burst;
    }
    if (next - end > emission::length / 2) {
        d_output.first = next;
    } else {
        for (std::int64_t gap = end; gap < next; ++gap) {
            d_output.at(gap) = 0;
        }
    }

    const auto gain = static_cast<float>(amplitude_of(set.gain));
    for (std::size_t i = 0; i < count; ++i) {
        const sample clipped(std::clamp(samples[i].real(), -1.0F, 1.0F),
                             std::clamp(samples[i].imag(), -1.0F, 1.0F));
        const bool settled = next >= d_settled_at;
        d_cut += !settled && !d_after_underflow && clipped != sample(0) ? 1 : 0;
        d_output.at(next++) = settled ? gain * clipped : 0;
    }
    d_output.end = next;
    d_output.writing_since = 0;
}

} // namespace gr::harq::virtual_radio
