// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/messages.h"
#include "protocol/soft_buffer.h"
#include "protocol/workspace.h"

namespace gr::harq {

//! A scheme's stopping rule, applied to one message at a time.
class rule
{
public:
    //! The scheme must outlive the rule.
    static std::unique_ptr<rule> of(const scheme& shared);
    virtual ~rule() = default;

    //! Turns to a new message, with the scheme's epsilon as it is now.
    virtual void begin(const message_key& /*key*/) {}

    //! For the sender: completes the code's input after the k message bits.
    virtual void append(std::uint8_t* /*bits*/) const {}

    //! Asked when a round has been in vain and the next would be added to it.
    virtual bool distrusts(const soft_buffer& /*soft*/) { return false; }
    //! The buffer has been cleared.
    virtual void forget() {}
    //! The buffer has been given these values.
    virtual void observe(const soft_buffer& /*soft*/, span /*part*/, const float* /*llr*/) {}

    //! Leaves an accepted word in work.bits.
    virtual answer decide(const soft_buffer& soft, std::uint32_t attempt, workspace& work) = 0;

    //! If decide() would only put a question to the decoder, a batch may ask it in its place.
    virtual std::optional<question> asks(const soft_buffer& /*soft*/,
                                         const decoder_options& /*options*/) const
    {
        return std::nullopt;
    }
    //! The decoder has answered that.
    virtual void hear(const answer& /*found*/) {}

    //! Is epsilon only as true as the soft values?
    virtual bool relies_on_soft_values() const { return false; }

protected:
    //! A refusal that took no search.
    static answer refusal(double least_error_probability)
    {
        answer found;
        found.lower = found.estimate = least_error_probability;
        found.complete = true;
        return found;
    }
};

//! Accepts at an error probability of epsilon, or of a calibrated threshold.
std::unique_ptr<rule> make_posterior_rule(const scheme& shared);
std::unique_ptr<rule> make_crc_rule(const scheme& shared);
std::unique_ptr<rule> make_check_rule(const scheme& shared);

inline std::unique_ptr<rule> rule::of(const scheme& shared)
{
    return shared.rule().check_bits ? make_check_rule(shared)
           : shared.rule().crc      ? make_crc_rule(shared)
                                    : make_posterior_rule(shared);
}

} // namespace gr::harq
