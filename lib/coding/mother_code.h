// SPDX-License-Identifier: GPL-3.0-or-later
// All that check bits and a CRC need of a code: its codewords, and likely inputs for given LLRs.
#pragma once

#include "coding/llr_statistics.h"
#include <gnuradio/harq/decoder.h>
#include <gnuradio/harq/order.h>

#include <memory>

namespace gr::harq {

struct candidate_request {
    //! log P(1)/P(0) in mother order, zero where nothing has come.
    const double* llr = nullptr;
    //! No more words than this will be tested.
    std::int64_t most = 1;
    //! 1 is the usual amount of work. `most` already follows it.
    double effort = 1;
    //! 0 is no limit.
    std::uint64_t max_passes = 0;
    //! No later attempt of this round will bring more, so even a poor guess is wanted.
    bool last = true;
    //! The message's own, for a warm start. Empty at its first attempt.
    std::vector<std::int8_t>* kept = nullptr;

    // These two come with check bits.
    //! What each input bit adds to a word's syndrome.
    const std::uint64_t* columns = nullptr;
    const claimed_information* claim = nullptr;
};

//! Lists likely inputs of a code, best first. Holds the working memory, so one serves one thread.
class candidates
{
public:
    virtual ~candidates() = default;

    //! Finds the first word. False if there is none.
    virtual bool open(const candidate_request& request) = 0;
    //! Moves to the next, unless it is known to be over `reach` nats behind the first.
    virtual bool next(double /*reach*/) { return false; }
    virtual void word(std::uint8_t* bits) = 0;

    //! False if the word is known to have another syndrome, which spares writing it out.
    virtual bool may_have(std::uint64_t /*syndrome*/) const { return true; }
    //! About how many nats likelier all words together are than the first.
    virtual double log_crowd() const { return 0; }
    //! The work since open(), and what is known of the first word's error probability.
    virtual decode_result result() const { return after_passes(1); }

protected:
    static decode_result after_passes(std::uint64_t passes)
    {
        decode_result found;
        found.complete = true;
        found.passes = passes;
        return found;
    }
};

//! Immutable, so that threads can share it.
class mother_code
{
public:
    //! What a radio link plans with. No promise rests on it.
    struct link_planning {
        //! The information that its decoder needs, for each input bit.
        double need;
        //! How much more that is at the code rate of the next larger constellation.
        double growth;
        //! How much it varies between messages, against a convolutional code of 512 bits.
        double spread;
    };

    virtual ~mother_code() = default;

    //! Input bits, those of the stopping rule included.
    int k() const { return d_k; }
    int length() const { return d_length; }

    //! Writes length() bits for k() input bits, one a byte.
    virtual void encode(const std::uint8_t* bits, std::uint8_t* word) const = 0;

    //! Words as fast as may be, in about their order.
    virtual std::unique_ptr<candidates> make_candidates() const = 0;
    //! In their exact order where the code allows it, with bounds within `tolerance`.
    virtual std::unique_ptr<candidates> make_exact_candidates(algorithm /*method*/,
                                                              double /*tolerance*/) const
    {
        return make_candidates();
    }

    //! Numbers that tell it from other codes of its size, for a scheme's fingerprint.
    virtual std::vector<std::uint64_t> identity() const = 0;
    virtual link_planning planning() const { return { 1.02, 1.105, 1 }; }

    //! It runs a user's functions, which may throw.
    virtual bool runs_user_code() const { return false; }
    //! Null unless it is a convolutional code.
    virtual const code* trellis() const { return nullptr; }

protected:
    mother_code(int k, int length) : d_k(k), d_length(length) {}

private:
    int d_k;
    int d_length;
};

std::shared_ptr<const mother_code> convolutional(code trellis);

//! random_order, for any code.
order shuffled_order(int length, std::uint64_t seed);

} // namespace gr::harq
