// SPDX-License-Identifier: GPL-3.0-or-later
// What the fuzzers of links share.
#pragma once

#include <gnuradio/harq/scheme.h>

#include <numeric>

namespace gr::harq {

class fuzz_input
{
public:
    fuzz_input(const std::uint8_t* data, std::size_t size) : d_data(data), d_left(size) {}

    bool ended() const { return d_left == 0; }
    std::uint8_t next() { return ended() ? 0 : d_data[--d_left]; }

private:
    const std::uint8_t* d_data;
    std::size_t d_left;
};

//! For messages of one byte.
inline scheme small_scheme(after_last policy, bool checked)
{
    const code mother(checked ? 18 : 8, { 07, 05 }, termination::tail_biting);
    std::vector<std::int64_t> positions(mother.length());
    std::iota(positions.begin(), positions.end(), 0);
    stopping_rule rule;
    rule.epsilon = 0.02;
    if (checked) {
        rule.check_bits = 10;
    }
    return { mother, positions, { mother.length() - 6, 2, 4 }, rule, policy };
}

} // namespace gr::harq
