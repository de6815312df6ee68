// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "preamble_search.h"
#include "symbol_tracker.h"

#include <deque>
#include <functional>
#include <optional>

namespace gr::harq::phy {

struct received_burst {
    std::vector<float> body; //!< log-likelihood ratios
    bool in_step;            //!< false if the burst was cut short or lost samples
    double snr;
    double frequency_offset;     //!< as a fraction of the symbol rate
    std::vector<sample> symbols; //!< of the whole burst, descrambled, at ±1
};

//! Finds and demodulates the bursts in a stream. The results do not depend on how the stream is
//! split, and each burst comes out with its own last sample at the latest.
class burst_receiver
{
public:
    //! Decodes a header's log-likelihood ratios. Nothing, if they are not a valid header.
    using header_reader = std::function<std::optional<body_shape>(const std::vector<float>&)>;
    //! Takes the burst whose header was read last.
    using burst_handler = std::function<void(received_burst)>;

    burst_receiver(header_reader read_header, burst_handler on_burst);

    void push(const sample* samples, std::size_t count);

private:
    enum class stage { searching, header, body };

    bool search();
    bool read_header();
    bool read_body();
    bool track(const burst_map& map);
    void discard_old_samples();

    header_reader d_read_header;
    burst_handler d_on_burst;
    preamble_search d_search;
    symbol_tracker d_tracker;
    const burst_map d_opening;
    burst_map d_map;

    stage d_stage = stage::searching;
    std::vector<sample> d_samples;
    std::size_t d_window = 0;        // where the next scan begins
    std::deque<preamble_hit> d_hits; // the first is being received
};

} // namespace gr::harq::phy
