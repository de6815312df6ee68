// SPDX-License-Identifier: GPL-3.0-or-later
// A convolutional code as a mother code, with its two list decoders as its candidates.
#include "coding/list/serial_list.h"
#include "coding/mother_code.h"
#include <gnuradio/harq/list_decoder.h>

#include <optional>

namespace gr::harq {
namespace {

class serial_candidates final : public candidates
{
public:
    explicit serial_candidates(const code& mother) : d_code(mother), d_narrow(mother) {}

    bool open(const candidate_request& request) override
    {
        // LLRs that are too sure overflow 8 bits. They show by what the best word contradicts.
        const double variance = std::pow(request.claim->deviation() * std::log(2), 2);
        const int starts = start_states(request);
        d_widened = !d_narrow.open(request.llr, request.columns, starts) ||
                    d_narrow.cost() > (1.5 * variance + 8) * d_narrow.trellis().scale();
        return !d_widened || (d_wide ? *d_wide : d_wide.emplace(d_code))
                                 .open(request.llr, request.columns, starts);
    }

    bool next(double reach) override
    {
        return d_widened ? d_wide->next(reach) : d_narrow.next(reach);
    }
    void word(std::uint8_t* bits) override { d_widened ? d_wide->word(bits) : d_narrow.word(bits); }
    bool may_have(std::uint64_t syndrome) const override
    {
        return syndrome == (d_widened ? d_wide->syndrome() : d_narrow.syndrome());
    }
    double log_crowd() const override
    {
        return d_widened ? d_wide->log_crowd() : d_narrow.log_crowd();
    }
    decode_result result() const override
    {
        return after_passes(d_widened ? d_wide->passes() : d_narrow.passes());
    }

private:
    int start_states(const candidate_request& request) const
    {
        // On a short circle, more of the likely words cross the cut. Its passes are cheap too.
        const int shortness = std::clamp(32 * d_code.memory() / d_code.k(), 1, 4);
        // A replay must find the live receiver's words, wherever that one cut the circle.
        const int thoroughness = request.effort > 1 ? 8 : 1;
        const std::uint64_t useful = (2 + bit_length(request.most)) * shortness * thoroughness;
        const std::uint64_t allowed = request.max_passes;
        return static_cast<int>(allowed == 0 ? useful : std::min(useful, allowed));
    }

    const code& d_code;
    serial_list<std::int8_t> d_narrow;
    std::optional<serial_list<std::int16_t>> d_wide;
    bool d_widened = false;
};

//! Most words are near the top, so the list is made anew, and longer, only when it runs out.
class exact_candidates final : public candidates
{
public:
    exact_candidates(const code& mother, algorithm method, double tolerance)
        : d_code(mother), d_decoder(mother, method), d_tolerance(tolerance)
    {
    }

    bool open(const candidate_request& request) override
    {
        d_request = request;
        d_size = 1;
        d_rank = 0;
        d_found = d_decoder.decode(request.llr, { 0, d_tolerance, true, request.max_passes });
        return d_found.complete;
    }

    bool next(double /*reach*/) override
    {
        constexpr std::int64_t growth = 8;
        if (++d_rank < d_size) {
            return true;
        }
        if (d_size >= d_request.most) {
            return false;
        }
        d_size = std::min(growth * d_size, d_request.most);
        d_rank = 0;
        d_words.resize(d_size * d_code.k());
        d_log_likelihoods.resize(d_size);
        (d_lister ? *d_lister : d_lister.emplace(d_code))
            .decode(
                d_request.llr, static_cast<int>(d_size), d_words.data(), d_log_likelihoods.data());
        return true;
    }

    void word(std::uint8_t* bits) override
    {
        if (d_size == 1) {
            d_decoder.word(bits);
        } else {
            std::copy_n(d_words.begin() + d_rank * d_code.k(), d_code.k(), bits);
        }
    }

    decode_result result() const override { return d_found; }

private:
    const code& d_code;
    decoder d_decoder;
    double d_tolerance;
    candidate_request d_request;
    decode_result d_found;
    std::optional<list_decoder> d_lister;
    std::vector<std::uint8_t> d_words;
    std::vector<double> d_log_likelihoods;
    std::int64_t d_size = 0;
    std::int64_t d_rank = 0;
};

class convolutional_code final : public mother_code
{
public:
    explicit convolutional_code(code trellis)
        : mother_code(trellis.k(), trellis.length()), d_code(std::move(trellis))
    {
    }

    void encode(const std::uint8_t* bits, std::uint8_t* word) const override
    {
        d_code.encode(bits, word);
    }
    std::unique_ptr<candidates> make_candidates() const override
    {
        return std::make_unique<serial_candidates>(d_code);
    }
    std::unique_ptr<candidates> make_exact_candidates(algorithm method,
                                                      double tolerance) const override
    {
        return std::make_unique<exact_candidates>(d_code, method, tolerance);
    }
    std::vector<std::uint64_t> identity() const override
    {
        return { d_code.generators().begin(), d_code.generators().end() };
    }
    const code* trellis() const override { return &d_code; }

private:
    code d_code;
};

} // namespace

std::shared_ptr<const mother_code> convolutional(code trellis)
{
    return std::make_shared<convolutional_code>(std::move(trellis));
}

} // namespace gr::harq
