// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/rules/rule.h"
#include "protocol/soft_buffer.h"
#include "protocol/workspace.h"

namespace gr::harq {

//! The receiver's half of a stopping rule, applied to one message at a time.
class acceptance_test
{
public:
    virtual ~acceptance_test() = default;

    //! Turns to a new message, with the scheme's epsilon as it is now.
    virtual void begin(const message_key& /*key*/) {}

    //! Asked when a round has been in vain and the next would be added to it.
    virtual bool distrusts(const soft_buffer& /*soft*/) { return false; }
    //! The buffer has been cleared.
    virtual void forget() {}
    //! The buffer has been given these values.
    virtual void observe(const soft_buffer& /*soft*/, span /*part*/, const float* /*llr*/) {}

    //! Leaves an accepted word in work.bits.
    virtual decode_result
    decide(const soft_buffer& soft, std::uint32_t attempt, workspace& work) = 0;

    //! If decide() would only pass a request to the decoder, a batch may do so in its place.
    virtual std::optional<decode_request> batch_request(const soft_buffer& /*soft*/,
                                                        const decoder_options& /*options*/) const
    {
        return std::nullopt;
    }
    //! Turns what the decoder made of that into the decision.
    virtual void take_result(decode_result& /*found*/, const decoder_options& /*options*/) {}

    //! Is epsilon only as true as the LLRs?
    virtual bool relies_on_llrs() const { return false; }

protected:
    //! A refusal that took no search.
    static decode_result refusal(double least_error_probability)
    {
        decode_result found;
        found.lower = found.estimate = least_error_probability;
        found.complete = true;
        return found;
    }
};

template <typename Half, typename Made>
std::unique_ptr<Half> make_half(const scheme& shared)
{
    return std::make_unique<Made>(shared);
}

} // namespace gr::harq
