// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air.h"
#include "options.h"

#include <utility>
#include <vector>

namespace gr::harq::virtual_radio {

//! Queues samples, and puts them on the air at their time.
class transmitter
{
public:
    transmitter(const options& radio, emission& output) : d_radio(radio), d_output(output) {}

    //! How many it took before the deadline.
    std::size_t write(const tuning& set,
                      const sample* samples,
                      std::size_t count,
                      bool ends_burst,
                      double deadline);

    //! Whether the queue has run dry within a burst since the last call.
    bool take_underflow() { return d_underflow.exchange(false); }

    //! Samples of signal since the last call that opened a burst before the amplifier was on.
    std::size_t take_cut() { return std::exchange(d_cut, 0); }

    const emission& output() const { return d_output; }

private:
    void tune(const tuning& set);
    double committed(const tuning& set) const;
    void emit(const tuning& set, const sample* samples, std::size_t count);

    const options& d_radio;
    emission& d_output;
    std::vector<sample> d_held;
    bool d_in_burst = false, d_after_underflow = false;
    std::int64_t d_settled_at = 0;
    std::size_t d_cut = 0;
    double d_last_fault = now();
    std::atomic<bool> d_underflow = false;
};

} // namespace gr::harq::virtual_radio
