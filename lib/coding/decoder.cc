// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/cut.h"
#include "coding/enumeration.h"
#include "coding/flush_denormals.h"
#include "coding/require.h"
#include "coding/search.h"
#include "coding/shortlist.h"
#include <gnuradio/harq/decoder.h>

#include <optional>

namespace gr::harq {

class decoder::impl
{
public:
    impl(const code& mother, algorithm method)
        : d_code(mother), d_method(method), d_llr(mother.length()), d_single(mother, method)
    {
        if (method == algorithm::bounded && enumeration::suits(mother)) {
            d_enumeration.emplace(mother);
        }
    }

    answer decode(const double* llr, const question& asked, shortlist* kept)
    {
        take(llr);
        const flush_denormals flushing;
        answer found;
        if (d_enumeration && enumeration::answers(asked) &&
            enumerate(*d_enumeration, asked, kept, found)) {
            return found;
        }
        if (d_single.run(d_llr.data(), asked, kept != nullptr, found)) {
            d_used = tier::single;
            if (kept != nullptr && found.complete && !found.accepted) {
                leave(*kept);
            }
        } else if (built(d_double).run(d_llr.data(), asked, kept != nullptr, found)) {
            d_used = tier::wide;
        } else {
            built(d_log).run(d_llr.data(), asked, kept != nullptr, found);
            d_used = tier::logarithmic;
        }
        return found;
    }

    void word(std::uint8_t* bits) const
    {
        const int k = d_code.k();
        if (d_used == tier::single) {
            d_single.word(k, bits);
        } else if (d_used == tier::enumerated && d_enumeration) {
            d_enumeration->word(bits);
        } else if (d_used == tier::wide && d_double) {
            d_double->word(k, bits);
        } else if (d_log) {
            d_log->word(k, bits);
        }
        std::rotate(bits, bits + k - d_cut, bits + k);
    }

private:
    enum class tier : std::uint8_t { enumerated, single, wide, logarithmic };

    template <typename T>
    search<T>& built(std::optional<search<T>>& slot)
    {
        return slot ? *slot : slot.emplace(d_code, d_method);
    }

    bool enumerate(enumeration& words, const question& asked, shortlist* kept, answer& found)
    {
        // An easy attempt costs a moderate trellis less than finding the information sets. But
        // those leave a much better shortlist.
        constexpr int largest_moderate_memory = 10;
        if (kept == nullptr && d_code.memory() <= largest_moderate_memory) {
            question briefly = asked;
            briefly.max_passes = 6;
            d_used = tier::single;
            if (d_single.run(d_llr.data(), briefly, false, found) && found.complete) {
                return true;
            }
        }
        if (!words.run(d_llr.data(), asked, kept != nullptr, found)) {
            return false;
        }
        d_used = tier::enumerated;
        if (kept != nullptr && !found.accepted) {
            words.leave(d_code, d_cut, *kept);
        }
        return true;
    }

    void leave(shortlist& kept)
    {
        if (!std::isfinite(d_single.ceiling())) {
            return;
        }
        kept.collect(d_code,
                     d_single.kept(),
                     d_single.best_state(),
                     d_llr.data(),
                     d_cut,
                     d_single.ceiling());
        if (const auto other = d_single.keep_runner_up()) {
            kept.add(d_code, d_single.kept(), other->first, other->second);
        }
    }

    void take(const double* llr)
    {
        // A good cut makes the search about twice as fast. Small codes need one pass anyway.
        const bool cutting =
            d_code.tail_biting() && d_method == algorithm::bounded && d_code.memory() >= 7;
        d_cut = cutting ? choose_cut(d_code, llr, d_strength) : 0;
        std::rotate_copy(llr, llr + d_cut * d_code.outputs(), llr + d_llr.size(), d_llr.begin());
        const auto ordinary = [](double value) { return std::abs(value) <= max_llr; };
        if (std::count_if(d_llr.begin(), d_llr.end(), ordinary) != d_code.length()) {
            for (int i = 0; i < d_code.length(); ++i) {
                require(std::isfinite(llr[i]), "soft value ", i, " is ", llr[i]);
                d_llr[i] = std::clamp(d_llr[i], -max_llr, max_llr);
            }
        }
    }

    code d_code;
    algorithm d_method;
    std::vector<double> d_llr;
    std::vector<double> d_strength;
    int d_cut = 0;
    std::optional<enumeration> d_enumeration;
    search<float> d_single;
    std::optional<search<double>> d_double;
    std::optional<search<log_number>> d_log;
    tier d_used = tier::single;
};

decoder::decoder(const code& mother, algorithm method)
    : d_impl(std::make_unique<impl>(mother, method))
{
}

decoder::decoder(decoder&&) noexcept = default;
decoder& decoder::operator=(decoder&&) noexcept = default;
decoder::~decoder() = default;

answer decoder::decode(const double* llr, const question& asked, shortlist* kept)
{
    return d_impl->decode(llr, asked, kept);
}

void decoder::word(std::uint8_t* bits) const { d_impl->word(bits); }

} // namespace gr::harq
