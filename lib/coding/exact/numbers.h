// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::harq {

//! A positive number held as its logarithm: slow, but no LLR can exhaust its range.
struct log_number {
    double log = -std::numeric_limits<double>::infinity();

    log_number() = default;
    explicit log_number(double value) : log(std::log(value)) {}
    explicit operator double() const { return std::exp(log); }

    static log_number exp(double exponent)
    {
        log_number number;
        number.log = exponent;
        return number;
    }

    friend log_number operator*(log_number a, log_number b) { return exp(a.log + b.log); }
    friend log_number operator/(log_number a, log_number b) { return exp(a.log - b.log); }
    friend log_number operator+(log_number a, log_number b)
    {
        const double high = std::max(a.log, b.log);
        const double gap = std::min(a.log, b.log) - high; // NaN when both are zero
        return exp(gap > -40 ? high + std::log1p(std::exp(gap)) : high);
    }
    friend bool operator<(log_number a, log_number b) { return a.log < b.log; }
    friend log_number sqrt(log_number a) { return exp(a.log / 2); }
};

template <typename Number>
double ratio(Number numerator, Number denominator)
{
    return static_cast<double>(numerator / denominator);
}

//! What the decoder must know of a number type to bound the harm it can do.
template <typename T>
struct precision {
    //! Sums over many states would round too much in single precision.
    using wide = double;
    //! Anything smaller is flushed to zero.
    static T tiny() { return std::numeric_limits<T>::min(); }
    //! The relative error of one operation.
    static constexpr double rounding = std::numeric_limits<T>::epsilon() / 2;
};

template <>
struct precision<log_number> {
    using wide = log_number;
    static log_number tiny() { return {}; }
    static constexpr double rounding = 0; // the last resort, so its result stands as it is
};

} // namespace gr::harq
