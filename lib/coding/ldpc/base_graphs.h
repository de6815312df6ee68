// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace gr::harq {

/*!
 * The first four rows and their four parity columns are the core. Each further row adds one parity
 * column, unshifted and in no other row; `entries` leaves those out.
 */
struct base_graph {
    static constexpr int core_rows = 4;
    struct entry {
        std::uint8_t row, column;
        std::array<std::uint16_t, 8> shifts; //!< for each set of lifting sizes
    };

    int message_columns;
    int rows;
    std::vector<entry> entries;
};

extern const base_graph base_graph_1, base_graph_2;

} // namespace gr::harq
