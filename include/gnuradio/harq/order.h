// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/harq/code.h>

namespace gr::harq {

//! Mother positions in the sequence they are sent.
using order = std::vector<std::uint32_t>;

//! All outputs of each named generator in turn, the steps in bit-reversed sequence.
order even_order(const code& mother, const std::vector<std::int64_t>& streams);

//! A shuffle of all positions that is the same on every platform.
order random_order(const code& mother, std::uint64_t seed);

//! An even order, or failing that an aperiodic one, that tells all messages apart within
//! steps() + memory() symbols.
order default_order(const code& mother);

} // namespace gr::harq
