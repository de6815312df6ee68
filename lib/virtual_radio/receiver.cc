// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver.h"

#include <SoapySDR/Errors.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::harq::virtual_radio {
namespace {

constexpr double pi = 3.14159265358979323846;
constexpr std::size_t phases = 256;
constexpr std::size_t normals = 1 << 16;
constexpr double packet_seconds = 0.002, bus_drop_seconds = 0.05;

//! A carrier whose phase depends on the time alone, so that it runs on from one read to the next.
class carrier
{
public:
    carrier(double frequency, std::int64_t index, double rate)
        : d_step(std::polar(1.0, 2 * pi * frequency / rate))
    {
        const long double turns = static_cast<long double>(frequency) / rate * index;
        d_value = std::polar(1.0, 2 * pi * static_cast<double>(turns - std::floor(turns)));
    }

    sample next()
    {
        d_value *= d_step;
        return sample(d_value);
    }

private:
    std::complex<double> d_step, d_value;
};

sample sent_at(const emission& from, std::int64_t first, std::int64_t end, std::int64_t index)
{
    return first <= index && index < end ? from.ring[index & (emission::length - 1)] : 0;
}

} // namespace

receiver::receiver(const options& radio, const air& medium)
    : d_radio(radio), d_air(medium), d_normals(normals)
{
    std::normal_distribution<float> normal;
    for (std::size_t i = 0; i < normals; i += 2) {
        d_normals[i] = normal(d_random);
        d_normals[i + 1] = -d_normals[i];
    }
    const double energy =
        std::inner_product(d_normals.begin(), d_normals.end(), d_normals.begin(), 0.0);
    for (float& value : d_normals) {
        value *= static_cast<float>(std::sqrt(normals / energy));
    }
}

// A windowed sinc at each fraction of a sample. `bandwidth` is a share of the transmitter's rate.
void receiver::tabulate(double bandwidth)
{
    if (std::abs(bandwidth - d_bandwidth) < 1e-3 * bandwidth) {
        return;
    }
    d_bandwidth = bandwidth;
    d_taps = 2 * static_cast<std::size_t>(std::lround(6 / bandwidth));
    d_kernel.clear();
    const auto taps = static_cast<double>(d_taps);
    for (std::size_t phase = 0; phase < phases; ++phase) {
        for (std::size_t tap = 0; tap < d_taps; ++tap) {
            const double x = static_cast<double>(tap) + 1 - taps / 2 -
                             (static_cast<double>(phase) + 0.5) / phases;
            const double window = std::pow(std::cos(pi * x / taps), 2);
            d_kernel.push_back(
                static_cast<float>(std::sin(pi * bandwidth * x) / (pi * x) * window));
        }
    }
}

void receiver::add_emission(const tuning& set,
                            const emission& from,
                            sample* samples,
                            std::size_t count)
{
    const std::int64_t end = from.end;
    const std::int64_t first = std::max<std::int64_t>(from.first, end - emission::length);
    const double step = from.rate / set.rate;
    const long double start = static_cast<long double>(from.rate) / set.rate * d_next;
    const auto whole = static_cast<std::int64_t>(start);
    const auto span = static_cast<std::int64_t>(step * static_cast<double>(count)) + 2;
    const double apart = from.centre - set.centre(), leak_apart = from.oscillator - set.centre();
    const bool in_band = std::abs(apart) < set.rate / 2,
               leaks = std::abs(leak_apart) < set.rate / 2;
    if (whole >= end || whole + span < first || !(in_band || leaks)) {
        return;
    }

    tabulate(std::min(1.0, 1 / step));
    const auto reach = static_cast<std::int64_t>(d_taps / 2);
    d_window.clear();
    for (std::int64_t index = whole + 1 - reach; index <= whole + span + reach; ++index) {
        d_window.push_back(sent_at(from, first, end, index));
    }
    const auto gain = static_cast<float>(amplitude_of(set.gain - d_radio.loss));
    const auto leakage = static_cast<float>(leaks ? from.leakage.load() : 0);
    carrier signal(apart, d_next, set.rate), oscillator(leak_apart, d_next, set.rate);
    auto position = static_cast<double>(start - whole);
    for (std::size_t i = 0; i < count; ++i, position += step) {
        const auto fine = static_cast<std::size_t>(position * phases);
        const sample* around = &d_window[fine / phases];
        const float* kernel = &d_kernel[fine % phases * d_taps];
        sample value = 0;
        for (std::size_t tap = 0; in_band && tap < d_taps; ++tap) {
            value += kernel[tap] * around[tap];
        }
        const float leaked = around[reach] == sample(0) ? 0 : leakage;
        samples[i] += gain * (value * signal.next() + leaked * oscillator.next());
    }
}

// Skips the samples that are lost, if any are.
bool receiver::overflows(double rate, std::int64_t block, std::int64_t newest)
{
    const double buffered = std::max(std::min(d_radio.buffer * rate, emission::length / 2.0),
                                     2.0 * static_cast<double>(block));
    if (d_radio.overflow_every > 0 && now() >= d_last_fault + d_radio.overflow_every) {
        d_next += 101;
    } else if (static_cast<double>(newest - d_next) > buffered) {
        d_next = newest;
    } else if (d_beyond_bus > bus_drop_seconds * rate) {
        d_next += static_cast<std::int64_t>(std::exchange(d_beyond_bus, 0));
    } else {
        return false;
    }
    d_last_fault = now();
    return true;
}

float receiver::convert(float value) const
{
    value = std::clamp(value, -1.0F, 1.0F);
    if (d_radio.bits == 0) {
        return value;
    }
    const auto steps = static_cast<float>(1 << (d_radio.bits - 1));
    return std::rint(value * steps) / steps;
}

int receiver::read(const tuning& set,
                   std::int64_t block,
                   const emission* deaf_to,
                   sample* samples,
                   std::size_t count,
                   double deadline)
{
    const double delay = d_radio.latency / 2;
    const auto newest = [&] {
        return static_cast<std::int64_t>((d_air.settled_until() - delay) * set.rate) / block *
               block;
    };
    if (d_rate.exchange(set.rate) != set.rate) {
        d_next = newest();
    }
    const bool keeps_quiet = d_radio.like == model::lime || d_radio.like == model::pluto;
    if (overflows(set.rate, block, newest()) && !keeps_quiet) {
        return SOAPY_SDR_OVERFLOW;
    }

    const double packet = std::min(packet_seconds * set.rate, static_cast<double>(count));
    sleep_until(std::min((static_cast<double>(d_next) + packet) / set.rate + delay, deadline));
    while (newest() <= d_next && now() < deadline) {
        sleep_until(now() + packet_seconds / 4);
    }
    count = std::clamp<std::int64_t>(newest() - d_next, 0, static_cast<std::int64_t>(count));
    if (count == 0) {
        return SOAPY_SDR_TIMEOUT;
    }

    std::fill_n(samples, count, 0);
    for (const emission& from : d_air.all()) {
        if (&from != deaf_to && from.end > 0) {
            add_emission(set, from, samples, count);
        }
    }
    if (deaf_to != nullptr) {
        const std::int64_t end = deaf_to->end;
        const std::int64_t first = std::max<std::int64_t>(deaf_to->first, end - emission::length);
        const double step = deaf_to->rate / set.rate;
        for (std::size_t i = 0; i < count; ++i) {
            const double index = (static_cast<double>(d_next) + static_cast<double>(i)) * step;
            if (sent_at(*deaf_to, first, end, static_cast<std::int64_t>(index)) != sample(0)) {
                samples[i] = 0;
            }
        }
    }

    const auto noise =
        static_cast<float>(amplitude_of(d_radio.noise + set.gain) * std::sqrt(set.rate / 2e6));
    const auto dc =
        static_cast<float>(std::abs(set.shift) < set.rate / 2 ? amplitude_of(d_radio.dc) : 0);
    carrier oscillator(-set.shift, d_next, set.rate);
    for (std::size_t i = 0; i < count; ++i) {
        const std::uint64_t draw = d_random();
        const sample normal(d_normals[draw % normals], d_normals[draw / normals % normals]);
        const sample value = samples[i] + dc * oscillator.next() + noise * normal;
        samples[i] = { convert(value.real()), convert(value.imag()) };
    }
    d_beyond_bus += static_cast<double>(count) * std::max(set.rate / d_radio.bus - 1, 0.0);
    d_next += static_cast<std::int64_t>(count);
    return static_cast<int>(count);
}

} // namespace gr::harq::virtual_radio
