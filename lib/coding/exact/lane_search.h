// SPDX-License-Identifier: GPL-3.0-or-later
// Inter-frame SIMD: the same passes for as many messages as a vector has lanes.
#pragma once

#include "coding/exact/trellis.h"
#include <gnuradio/harq/decoder.h>

namespace gr::harq {

//! The first passes of the search, which settle most attempts of a small code, for one message in
//! each SIMD lane.
class lane_search
{
public:
    explicit lane_search(const code& mother);

    int width() const { return d_trellis.width(); }

    //! For up to width() messages. Leaves incomplete the answers that need more.
    void run(const double* const* llr,
             int count,
             const decode_request& request,
             decode_result* found,
             std::uint8_t* words);

private:
    void choose_start_states(merge how);

    int d_k;
    bool d_tail_biting;
    std::vector<std::uint16_t> d_start_states;
    trellis<float> d_trellis;
    aligned_array<float> d_leaving;
    aligned_array<float> d_arriving;
    aligned_array<float> d_bounds; //!< [lane][start state]
    std::vector<std::uint8_t> d_words;
    // For each lane: the start state with the largest bound, and the bounds of the others.
    std::array<int, max_lanes> d_top{};
    std::array<summary<float>, max_lanes> d_others{};
};

} // namespace gr::harq
