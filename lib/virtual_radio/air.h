// SPDX-License-Identifier: GPL-3.0-or-later
// What the virtual radios of one machine share: a file with a ring of samples for each transmitter.
#pragma once

#include <array>
#include <atomic>
#include <complex>
#include <cstdint>
#include <string>

namespace gr::harq::virtual_radio {

using sample = std::complex<float>;

//! Seconds on a clock that all processes share.
double now();
void sleep_until(double time);

inline double amplitude_of(double decibels) { return std::pow(10, decibels / 20); }

//! How one direction of a radio is set.
struct tuning {
    double rate = 1e6;
    double oscillator = 100e6;
    //! Of the stream's centre, from the oscillator.
    double shift = 0;
    double gain = 0;
    //! dB that a stale calibration adds to the oscillator's leakage.
    double extra_leakage = 0;

    double centre() const { return oscillator + shift; }
    //! As a reference that is off by `ppm` really makes it.
    tuning off_by(double ppm) const
    {
        const double scale = 1 + ppm * 1e-6;
        return { rate * scale, oscillator * scale, shift * scale, gain, extra_leakage };
    }
};

//! One transmitter's signal. Sample n is on the air at n / rate.
struct emission {
    static constexpr std::int64_t length = 1 << 21;

    //! The samples from `first` up to `end` are valid, as far back as the ring reaches.
    std::atomic<std::int64_t> first, end;
    std::atomic<double> rate, centre, oscillator, leakage;
    //! The time at which a write began, or 0. Receivers wait for it, and so miss none of it.
    std::atomic<double> writing_since;
    std::array<sample, length> ring;

    sample& at(std::int64_t index) { return ring[index & (length - 1)]; }
};

class air
{
public:
    using emissions = std::array<emission, 32>;

    //! Throws std::runtime_error if the file cannot be used.
    explicit air(const std::string& path);
    ~air();
    air(const air&) = delete;
    air& operator=(const air&) = delete;

    //! One that no living radio has. It stays ours until this object or the process ends.
    emission& claim();
    //! No transmitter will add to what was on the air before this time.
    double settled_until() const;
    emissions& all() const { return *d_emissions; }

private:
    int d_file;
    emissions* d_emissions = nullptr;
};

} // namespace gr::harq::virtual_radio
