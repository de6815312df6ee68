// SPDX-License-Identifier: GPL-3.0-or-later
// Which increments a data burst holds. It is never sent: both ends derive it from the feedback.
#pragma once

#include "frame.h"
#include "protocol/messages.h"
#include <gnuradio/harq/scheme.h>

namespace gr::harq::air {

//! Both ends give a message up once all its increments have been NACKed this often.
constexpr int max_rounds = 32;

//! The processes are each end's own: only sequence numbers and attempts are shared.
using layout = std::vector<increment_id>;

//! The most increments in one burst, when this many lanes share the processes.
std::size_t lane_capacity(std::size_t lanes);

std::size_t symbols_in(const layout& increments, const scheme& shared);

//! Names a burst, and proves that both ends cut it up alike.
std::uint32_t layout_check(const layout& increments);

//! What the lane's next burst begins with: the next increment of each message NACKed.
layout
carried_over(const layout& increments, const std::vector<std::uint8_t>& acks, const scheme& shared);

} // namespace gr::harq::air
