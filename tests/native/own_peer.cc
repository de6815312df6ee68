// SPDX-License-Identifier: GPL-3.0-or-later
// Parts of our own decoder that Python cannot reach, for the benchmarks to time.
#include "coding/exact/trellis.h"
#include "coding/simd/flush_denormals.h"
#include <gnuradio/harq/decoder.h>

using namespace gr::harq;

namespace {

code make_code(const int* generators, int count, bool tail_biting, int k)
{
    return { k,
             { generators, generators + count },
             tail_biting ? termination::tail_biting : termination::terminated };
}

} // namespace

//! About `passes` sum-only passes over every state, or ROVA passes, with the weights ready.
//! Returns how many it made: with one message in each lane, each lane counts as one.
extern "C" int bare_passes(const int* generators,
                           int count,
                           int /*memory*/,
                           bool tail_biting,
                           int k,
                           const double* llr,
                           bool in_lanes,
                           bool rova,
                           int passes)
{
    trellis<float> weighted(make_code(generators, count, tail_biting, k),
                            in_lanes ? lanes_hold::messages : lanes_hold::states);
    const flush_denormals flushing;
    std::array<const double*, max_lanes> rows{};
    rows.fill(llr);
    weighted.load(rows.data(), scaling::if_needed);

    aligned_array<float> leaving(std::size_t{ 1 } * weighted.states() * weighted.width());
    aligned_array<float> arriving(std::size_t{ 1 } * weighted.states() * weighted.width());
    std::array<int, max_lanes> starts{};
    starts[1] = tail_biting ? weighted.states() - 1 : 0; // messages seldom share a start state
    std::array<float, max_lanes> best{};
    std::array<float, max_lanes> rest{};
    int halves = 0;
    while (halves < 2 * passes) {
        if (rova) {
            weighted.rova(starts.data(), best.data(), rest.data());
        }
        halves +=
            weighted.width() * (rova ? 2 : weighted.sweep_halves(merge::sum, leaving, arriving));
    }
    return halves / 2;
}

//! Decides attempts as a receiver with one process must. Returns how many it accepted.
extern "C" int decide_singly(const int* generators,
                             int count,
                             int /*memory*/,
                             bool tail_biting,
                             int k,
                             const double* llr,
                             int rows,
                             double threshold)
{
    const code mother = make_code(generators, count, tail_biting, k);
    decoder single(mother);
    std::vector<std::uint8_t> bits(k);
    int accepted = 0;
    for (int row = 0; row < rows; ++row, llr += mother.length()) {
        if (single.decode(llr, { threshold }).accepted) {
            single.word(bits.data());
            ++accepted;
        }
    }
    return accepted;
}
