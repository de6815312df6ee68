// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sstream>
#include <stdexcept>

namespace gr::harq {

//! Throws std::invalid_argument with the parts as its message unless the condition holds.
template <typename... Parts>
void require(bool condition, const Parts&... parts)
{
    if (!condition) {
        std::ostringstream message;
        (message << ... << parts);
        throw std::invalid_argument(message.str());
    }
}

template <typename Value, typename Limit>
void require_range(const char* name, Value value, Limit low, Limit high)
{
    require(
        value >= low && value <= high, name, " must be from ", low, " to ", high, ", not ", value);
}

} // namespace gr::harq
