// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/harq/stop_feedback_controller.h>

namespace gr::harq {

//! With `encoding` it gives out what a punctured_cc_encoder behind it would, and saves a thread.
stop_feedback_controller::sptr make_controller(const scheme& shared,
                                               std::optional<int> processes,
                                               double retry_interval,
                                               int max_retries,
                                               int max_rounds,
                                               int max_queue,
                                               bool packets,
                                               std::int64_t session,
                                               bool encoding);

} // namespace gr::harq
