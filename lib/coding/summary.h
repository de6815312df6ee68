// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/numbers.h"

#include <array>

namespace gr::harq {

//! Of some bounds: their total, the largest, and where that is.
template <typename T>
struct summary {
    T total;
    T largest;
    int top;
};

//! `count` is a power of two. The total is rounded up.
template <typename T>
summary<T> summarise(const T* values, int count)
{
    // Blocks of columns side by side, which compilers turn into vectors.
    constexpr int columns = 16;
    summary<T> all{};
    if (count < 2 * columns) {
        for (int i = 0; i < count; ++i) {
            all.total = all.total + values[i];
            all.top = all.largest < values[i] ? i : all.top;
            all.largest = std::max(all.largest, values[i]);
        }
    } else {
        std::array<T, columns> totals{};
        std::array<T, columns> peaks{};
        for (const T* row = values; row < values + count; row += columns) {
#pragma GCC unroll 1
            for (int i = 0; i < columns; ++i) {
                totals[i] = totals[i] + row[i];
                peaks[i] = peaks[i] < row[i] ? row[i] : peaks[i];
            }
        }
        for (int i = 0; i < columns; ++i) {
            all.total = all.total + totals[i];
            all.top = all.largest < peaks[i] ? i : all.top;
            all.largest = std::max(all.largest, peaks[i]);
        }
        while (values[all.top] < all.largest) {
            all.top += columns;
        }
    }
    all.total = all.total * T(1 + precision<T>::rounding * (count / columns + 2 * columns));
    return all;
}

} // namespace gr::harq
