// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/wire.h"

#include <gnuradio/basic_block.h>

namespace gr::harq {

//! Marks a block whose `feedback` port also takes many answers as one message.
struct takes_feedback_in_bulk {
};

//! Null unless the message is such a one.
const std::vector<attempt_verdict>* bulk_feedback_from(const pmt::pmt_t& message);

//! Publishes answers on a block's `feedback` port, as a dictionary each. Making and reading those
//! costs more than decoding a short word, so a listener that can do without them gets none.
void publish_feedback(gr::basic_block& block, const std::vector<attempt_verdict>& answers);

} // namespace gr::harq
