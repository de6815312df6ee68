// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/shortlist.h"
#include "protocol/message_coder.h"
#include <gnuradio/harq/decoder.h>
#include <gnuradio/harq/scheme.h>

namespace gr::harq {

struct decoder_options {
    algorithm method = algorithm::bounded;
    //! Tightens the bounds of every verdict to within this fraction. 0 only decides.
    double tolerance = 0;
    //! An attempt that needs more trellis passes than this is NACKed. 0 is no limit.
    std::uint64_t max_passes = 0;
};

//! The working memory for deciding attempts. One serves one thread.
struct workspace {
    //! The scheme must outlive the workspace.
    workspace(const scheme& shared, const decoder_options& options);

    harq::decoder decoder;
    message_coder coder;
    question asked;
    std::vector<std::uint8_t> bits;
    //! May what an earlier attempt proved stand in for a search?
    bool shortcuts;
};

//! What has been received of one message, and the stopping rule applied to it.
class soft_buffer
{
public:
    //! The scheme must outlive the buffer.
    explicit soft_buffer(const scheme& shared);

    void clear();

    //! Adds an increment. NaN and infinity count as not received; returns how many there were.
    int add(span part, const float* llr);

    //! Writes the payload if the answer accepts it.
    answer decide(workspace& work, std::uint8_t* payload);

    //! In mother order.
    const double* soft_values() const { return d_llr.data(); }

private:
    bool ambiguous() const;

    const scheme* d_scheme;
    std::vector<double> d_llr;
    int d_informative = 0; //!< no fewer than the positions that are not zero
    int d_furthest = 0;
    //! The log odds against every word are at least this.
    double d_doubt = 0;
    double d_log_threshold_odds;
    std::optional<shortlist> d_shortlist;
};

} // namespace gr::harq
