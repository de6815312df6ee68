// SPDX-License-Identifier: GPL-3.0-or-later
// A stopping rule has a half at each end. Its own file holds all that is particular to it.
#pragma once

#include "coding/mother_code.h"
#include "protocol/messages.h"
#include <gnuradio/harq/scheme.h>

#include <memory>

namespace gr::harq {

//! The sender's half: the bits that follow a message into the mother code.
class outer_encoder
{
public:
    virtual ~outer_encoder() = default;

    //! Completes the code's input after the k message bits.
    virtual void append(const message_key& key, std::uint8_t* bits) = 0;
};

//! The receiver's half.
class acceptance_test;

struct rule_kind {
    //! How many bits it appends. Throws std::invalid_argument if its parameters are unusable.
    int (*appended_bits)(const stopping_rule& rule);
    //! The scheme must outlive both halves. A rule that appends nothing makes a null encoder.
    std::unique_ptr<outer_encoder> (*make_encoder)(const scheme& shared);
    std::unique_ptr<acceptance_test> (*make_test)(const scheme& shared);
    //! About how many bits of information a message needs before it is accepted.
    double (*information_needed)(const scheme& shared);
    //! Its attempts are plain requests to the exact decoder, so they can go in batches.
    bool batches;
    //! Its bits depend on the message_key.
    bool keyed;
};

//! Accepts at an error probability of epsilon, or of a calibrated threshold.
extern const rule_kind posterior_rule;
//! The same, with the help of the sender's answers.
extern const rule_kind confirm_rule;
extern const rule_kind crc_rule;
extern const rule_kind check_rule;

//! Throws std::invalid_argument if the parameters belong to different rules.
const rule_kind& kind_of(const stopping_rule& rule);

//! Throws std::invalid_argument for a code that a link's threads cannot run, since nobody there
//! could catch its errors. Otherwise it returns its argument.
const scheme& without_user_code(const scheme& shared);

//! Throws std::invalid_argument unless it can serve as epsilon or a threshold.
void require_target(const char* name, double probability);

} // namespace gr::harq
