// SPDX-License-Identifier: GPL-3.0-or-later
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
    explicit posterior_rule(const scheme& shared) : d_scheme(shared)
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
            d_shortlist->clear();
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
                }
            }
        }
        // While every word has a twin, the odds are even at best. After that, a soft value moves
        // the odds between two words by at most its own size.
        d_doubt = soft.ambiguous() ? 0 : d_doubt - strength;
        if (d_shortlist && d_doubt <= d_log_threshold_odds) {
            d_doubt = std::max(d_doubt, std::log(d_shortlist->least_odds()));
        }
    }

    answer decide(const soft_buffer& soft, std::uint32_t /*attempt*/, workspace& work) override
    {
        const decoder_options& options = work.options;
        if (soft.ambiguous() && options.tolerance == 0) {
            return refusal(0.5);
        }
        // What an earlier attempt proved may stand in for a search.
        const bool shortcuts = options.method == algorithm::bounded && options.tolerance == 0;
        if (shortcuts && d_doubt > d_log_threshold_odds + 1e-6) {
            return refusal(1 / (1 + std::exp(-d_doubt)));
        }

        const answer found =
            work.decoder().decode(soft.values(),
                                  { d_threshold, options.tolerance, false, options.max_passes },
                                  d_shortlist && shortcuts ? &*d_shortlist : nullptr);
        d_doubt = std::max(d_doubt, log_odds(found.lower));
        if (found.accepted) {
            work.decoder().word(work.bits.data());
        }
        return found;
    }

    bool relies_on_soft_values() const override { return true; }

private:
    const scheme& d_scheme;
    double d_threshold = 0;
    double d_log_threshold_odds = 0;
    //! The log odds against every word are at least this.
    double d_doubt = 0;
    std::optional<shortlist> d_shortlist;
};

} // namespace

std::unique_ptr<rule> make_posterior_rule(const scheme& shared)
{
    return std::make_unique<posterior_rule>(shared);
}

} // namespace gr::harq
