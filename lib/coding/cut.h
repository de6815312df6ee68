// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/harq/code.h>

namespace gr::harq {

//! In rising order. With fewer message bits than memory, only some states start a codeword.
std::vector<std::uint16_t> start_states(const code& mother);

/*!
 * The step at which to cut a tail-biting trellis open. A circle can be cut anywhere, and where the
 * LLRs are strongest, few start states are plausible. `strength` is working memory.
 */
int choose_cut(const code& mother, const double* llr, std::vector<double>& strength);

//! The same, given the strength of each step, which it overwrites.
template <typename Number>
int choose_cut(const code& mother, std::vector<Number>& strength);

} // namespace gr::harq
