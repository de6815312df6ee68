// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air.h"
#include "options.h"

#include <random>
#include <vector>

namespace gr::harq::virtual_radio {

//! Makes what a radio would sample: every emission in its band, noise and DC, clipped.
class receiver
{
public:
    receiver(const options& radio, const air& medium);

    //! Sampling begins anew at the next read.
    void restart() { d_rate = 0; }

    //! A count, or Soapy's code for a time-out or an overflow. It hears nothing during `deaf_to`.
    //! Samples become available `block` at a time.
    int read(const tuning& set,
             std::int64_t block,
             const emission* deaf_to,
             sample* samples,
             std::size_t count,
             double deadline);

private:
    void add_emission(const tuning& set, const emission& from, sample* samples, std::size_t count);
    void tabulate(double bandwidth);
    bool overflows(double rate, std::int64_t block, std::int64_t newest);
    float convert(float value) const;

    const options& d_radio;
    const air& d_air;
    std::atomic<double> d_rate = 0;
    std::int64_t d_next = 0;
    double d_last_fault = now();
    double d_beyond_bus = 0; // samples that it has yet to drop

    std::mt19937_64 d_random{ std::random_device()() };
    //! Gaussian values to draw from, which is several times faster than making each anew.
    std::vector<float> d_normals;
    std::vector<sample> d_window;
    std::vector<float> d_kernel;
    double d_bandwidth = 0;
    std::size_t d_taps = 0;
};

} // namespace gr::harq::virtual_radio
