// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_reader.h"
#include "preamble_search.h"
#include "squelch.h"

#include <deque>
#include <functional>
#include <optional>

namespace gr::harq::phy {

struct decoded_header {
    std::vector<std::uint8_t> bits; //!< coded, as they were sent
    body_shape body;
};

struct receiver_counts {
    std::uint64_t preambles = 0;     //!< clear ones, whether or not their header could be read
    std::uint64_t off_frequency = 0; //!< of those, the unread ones beyond the carrier's range
    double off_frequency_offset = 0; //!< the latest one's, as a fraction of the symbol rate
};

//! Finds and demodulates the bursts in a stream. The results do not depend on how the stream is
//! split, and each burst comes out with its own last sample at the latest.
class burst_receiver
{
public:
    //! Decodes log-likelihood ratios as a header of the numbered framing. Nothing, if they are not
    //! one.
    using header_reader =
        std::function<std::optional<decoded_header>(std::size_t, const std::vector<float>&)>;
    //! Takes the burst whose header was read last.
    using burst_handler = std::function<void(received_burst)>;

    //! The framings of each preamble must come shortest first.
    burst_receiver(std::vector<burst_framing> framings,
                   header_reader read_header,
                   burst_handler on_burst);

    void push(const sample* samples, std::size_t count);

    //! The next sample begins a new stream.
    void restart();

    struct arriving {
        bool has_header;
        std::size_t samples_left;
    };
    //! The burst that it waits for the rest of, unless its preamble may be only noise.
    std::optional<arriving> under_way() const;

    const receiver_counts& counts() const { return d_counts; }

private:
    struct scanner {
        preamble_search search;
        std::size_t next = 0; // where its next window begins

        std::size_t end() const { return next + search.window(); }
    };

    bool search(std::size_t limit);
    bool skip_noise(std::size_t limit);
    bool outdone();
    bool read_header();
    bool read_body();
    std::size_t end_of(const burst_plan& plan) const;
    void resume_at(std::size_t position);
    void discard_old_samples();

    std::vector<burst_framing> d_framings;
    header_reader d_read_header;
    burst_handler d_on_burst;
    scanner d_brief, d_full;
    squelch d_squelch;
    std::size_t d_metered = 0; // where the squelch's next block begins
    burst_reader d_reader;
    receiver_counts d_counts;

    std::vector<sample> d_samples;
    std::deque<preamble_hit> d_hits; // the first is being received
    std::size_t d_framing = 0;       // the one to try next on it, or that its header has
    std::optional<decoded_header> d_header;
    bool d_swapped = false; // as in the latest burst, so tried first
};

} // namespace gr::harq::phy
