// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/cut.h"
#include "coding/exact/plan.h"
#include "coding/exact/search.h"
#include "coding/exact/shortlist.h"
#include "coding/llr_limits.h"
#include "coding/simd/flush_denormals.h"
#include <gnuradio/harq/decoder.h>

#include <optional>

namespace gr::harq {

class decoder::impl
{
public:
    impl(const code& mother, algorithm method)
        : d_code(mother), d_method(method_for(mother, method)), d_llr(mother.length()),
          d_single(mother, d_method)
    {
    }

    decode_result decode(const double* llr, const decode_request& request, shortlist* kept)
    {
        take(llr, request);
        const flush_denormals flushing;
        decode_result found;
        if (d_single.run(d_llr.data(), request, kept != nullptr, found)) {
            d_used = tier::single;
            if (kept != nullptr && found.complete && !found.accepted) {
                leave(*kept);
            }
        } else if (built(d_double).run(d_llr.data(), request, kept != nullptr, found)) {
            d_used = tier::wide;
        } else {
            built(d_log).run(d_llr.data(), request, kept != nullptr, found);
            d_used = tier::logarithmic;
        }
        return found;
    }

    void word(std::uint8_t* bits) const
    {
        const int k = d_code.k();
        if (d_used == tier::single) {
            d_single.word(k, bits);
        } else if (d_used == tier::wide && d_double) {
            d_double->word(k, bits);
        } else if (d_log) {
            d_log->word(k, bits);
        }
        std::rotate(bits, bits + k - d_cut, bits + k);
    }

private:
    enum class tier : std::uint8_t { single, wide, logarithmic };

    template <typename T>
    search<T>& built(std::optional<search<T>>& slot)
    {
        return slot ? *slot : slot.emplace(d_code, d_method);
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

    void take(const double* llr, const decode_request& request)
    {
        d_cut = moves_cut(d_code, d_method, request) ? choose_cut(d_code, llr, d_strength) : 0;
        std::rotate_copy(llr, llr + d_cut * d_code.outputs(), llr + d_llr.size(), d_llr.begin());
        const auto ordinary = [](double value) { return std::abs(value) <= max_llr; };
        if (std::count_if(d_llr.begin(), d_llr.end(), ordinary) != d_code.length()) {
            for (int i = 0; i < d_code.length(); ++i) {
                d_llr[i] = limited_llr(d_llr[i], (i + d_cut * d_code.outputs()) % d_code.length());
            }
        }
    }

    code d_code;
    algorithm d_method;
    std::vector<double> d_llr;
    std::vector<double> d_strength;
    int d_cut = 0;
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

decode_result decoder::decode(const double* llr, const decode_request& request, shortlist* kept)
{
    return d_impl->decode(llr, request, kept);
}

void decoder::word(std::uint8_t* bits) const { d_impl->word(bits); }

} // namespace gr::harq
