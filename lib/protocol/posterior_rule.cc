// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/crowd_bound.h"
#include "coding/shortlist.h"
#include "protocol/rule.h"

#include <algorithm>
#include <cmath>

namespace gr::harq {
namespace {

double log_odds(double probability)
{
    constexpr double surest = 1 - 1e-9; // nearer 1, the subtraction has no digits left
    probability = std::min(probability, surest);
    return std::log(probability / (1 - probability));
}

class posterior_rule final : public rule
{
public:
    explicit posterior_rule(const scheme& shared) : d_scheme(shared), d_crowd(shared.code().k())
    {
        // A shortlist lasts a few symbols, so it repays its making only when attempts come that
        // often.
        constexpr int longest_step = 2;
        constexpr int smallest_memory = 6;
        const int later_symbols = static_cast<int>(shared.order().size()) - shared.span(0).length;
        if (shared.increments() > 1 && shared.code().memory() >= smallest_memory &&
            later_symbols <= longest_step * (shared.increments() - 1)) {
            d_shortlist.emplace(shared.code());
        }
    }

    void begin(const message_key& /*key*/) override
    {
        if (d_threshold != d_scheme.threshold()) {
            d_threshold = d_scheme.threshold();
            d_log_threshold_odds = log_odds(d_threshold);
        }
    }

    void forget() override
    {
        d_doubt = 0;
        if (d_shortlist) {
            d_shortlist->clear(d_threshold);
            d_crowd.clear();
        }
    }

    void observe(const soft_buffer& soft, span part, const float* llr) override
    {
        const std::uint32_t* positions = d_scheme.order().data() + part.offset;
        double strength = 0;
        for (int i = 0; i < part.length; ++i) {
            if (std::isfinite(llr[i])) {
                strength += std::abs(llr[i]);
                if (d_shortlist) {
                    d_shortlist->observe(positions[i], llr[i]);
                    d_crowd.observe(llr[i]);
                }
            }
        }
        // While every word has a twin, the odds are even at best. After that, a soft value moves
        // the odds between two words by at most its own size.
        d_doubt = soft.ambiguous() ? 0 : d_doubt - strength;
        if (d_shortlist && d_doubt <= d_log_threshold_odds) {
            const double odds = std::max(d_shortlist->least_odds(), d_crowd.least_odds());
            d_doubt = std::max(d_doubt, std::log(odds));
        }
    }

    answer decide(const soft_buffer& soft, std::uint32_t /*attempt*/, workspace& work) override
    {
        const decoder_options& options = work.options;
        if (const auto least = refused_unsearched(soft, options)) {
            return refusal(*least);
        }
        shortlist* kept = d_shortlist && takes_shortcuts(options) ? &*d_shortlist : nullptr;
        const answer found = work.decoder().decode(soft.values(), question_for(options), kept);
        hear(found);
        if (found.accepted) {
            work.decoder().word(work.bits.data());
        }
        return found;
    }

    std::optional<question> asks(const soft_buffer& soft,
                                 const decoder_options& options) const override
    {
        if (d_shortlist || refused_unsearched(soft, options)) {
            return std::nullopt;
        }
        return question_for(options);
    }

    void hear(const answer& found) override { d_doubt = std::max(d_doubt, log_odds(found.lower)); }

    bool relies_on_soft_values() const override { return true; }

private:
    //! May what an earlier attempt proved stand in for a search?
    static bool takes_shortcuts(const decoder_options& options)
    {
        return options.method == algorithm::bounded && options.tolerance == 0;
    }

    question question_for(const decoder_options& options) const
    {
        return { d_threshold, options.tolerance, false, options.max_passes };
    }

    //! A lower bound on the error probability, if one above the threshold is known already.
    std::optional<double> refused_unsearched(const soft_buffer& soft,
                                             const decoder_options& options) const
    {
        if (soft.ambiguous() && options.tolerance == 0) {
            return 0.5;
        }
        if (takes_shortcuts(options) && d_doubt > d_log_threshold_odds + 1e-6) {
            return 1 / (1 + std::exp(-d_doubt));
        }
        return std::nullopt;
    }

    const scheme& d_scheme;
    double d_threshold = 0;
    double d_log_threshold_odds = 0;
    //! The log odds against every word are at least this.
    double d_doubt = 0;
    std::optional<shortlist> d_shortlist;
    crowd_bound d_crowd; //!< followed only beside a shortlist
};

} // namespace

std::unique_ptr<rule> make_posterior_rule(const scheme& shared)
{
    return std::make_unique<posterior_rule>(shared);
}

} // namespace gr::harq
