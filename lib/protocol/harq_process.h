// SPDX-License-Identifier: GPL-3.0-or-later
// Incremental redundancy at the receiver. Rounds are Chase-combined or start afresh.
#pragma once

#include "protocol/request_sizer.h"
#include "protocol/rules/acceptance_test.h"

namespace gr::harq {

//! Receives one message at a time: its soft buffer, and the stopping rule's decision on it.
class harq_process
{
public:
    //! The scheme must outlive the process.
    explicit harq_process(const scheme& shared);

    //! Turns to a new message.
    void begin(const message_key& key);

    //! False once the message is accepted or given up, and for an attempt that is no later than the
    //! last. A copy may carry the same noise, so adding it would overstate what is known.
    bool wants(std::uint32_t attempt) const
    {
        return !d_attempt || (!d_found.accepted && !given_up() && attempt > *d_attempt);
    }

    //! Takes length_of(part) values, and returns how many were not finite. Needs
    //! wants(attempt).
    int absorb(std::uint32_t attempt, const portion& part, const float* llr);

    bool undecided() const { return d_undecided; }
    //! Does nothing unless something has been absorbed since.
    void decide(workspace& work);
    //! The same for up to workspace::together different processes, and faster.
    static void decide(harq_process* const* processes, int count, workspace& work);

    //! Lets the next decide() try a refused attempt again.
    void reopen() { d_undecided = !d_found.accepted; }

    //! The latest decision.
    const decode_result& result() const { return d_found; }
    //! What goes back with it.
    feedback_bits feedback() const
    {
        return d_found.accepted ? feedback_bits() : pack(d_scheme, d_request);
    }
    //! Of the latest attempt.
    const portion& part() const { return d_part; }
    //! Of an accepted message, to 1 %.
    double error_probability(workspace& work) const
    {
        return d_test->error_probability(d_soft, work);
    }
    //! The symbols sent up to the latest attempt.
    std::uint64_t blocklength() const { return d_blocklength; }
    //! The scheme gives up after the attempt that has just been refused.
    bool given_up() const;
    //! Of an accepted message.
    const std::vector<std::uint8_t>& payload() const { return d_payload; }
    //! What an accepted message gives a contradiction_watch.
    double contradiction() const { return d_contradiction; }
    //! In mother order.
    const double* llrs() const { return d_soft.values(); }

private:
    int absorb_code(span part, const float* llr);
    void ask(workspace& work);
    void conclude(const decode_result& found, const std::uint8_t* bits, workspace& work);

    const scheme& d_scheme;
    soft_buffer d_soft;
    std::unique_ptr<acceptance_test> d_test;
    std::vector<float> d_uninverted;
    std::vector<std::uint8_t> d_payload;
    std::optional<std::uint32_t> d_attempt;
    portion d_part;
    std::uint32_t d_step = 0; //!< the latest of the scheme's increments in the buffer
    request_sizer d_sizer;
    request d_request;
    std::uint64_t d_blocklength = 0;
    decode_result d_found;
    double d_contradiction = 0;
    bool d_undecided = false;
};

} // namespace gr::harq
