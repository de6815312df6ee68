// SPDX-License-Identifier: GPL-3.0-or-later
// A recording holds no feedback, yet each burst's layout depends on it.
#pragma once

#include "layout.h"
#include "protocol/receive_window.h"

namespace gr::harq::link {

/*!
 * What a group may have kept open after another receiver's answer to `previous`, likeliest first,
 * judged by its next burst.
 *
 * A message that `ours` has not decoded is taken to go on. Of any other the next run's bits are
 * known, so their correlation with the LLRs shows whether they were sent.
 */
std::vector<group_queue>
infer_open_messages(const group_queue& previous, const frame& next, const receive_window& ours);

} // namespace gr::harq::link
