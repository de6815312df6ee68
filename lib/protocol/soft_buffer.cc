// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/soft_buffer.h"
#include "coding/require.h"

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

} // namespace

workspace::workspace(const scheme& shared, const decoder_options& options)
    : decoder(shared.code(), options.method), coder(shared), bits(shared.code().k()),
      shortcuts(options.method == algorithm::bounded && options.tolerance == 0)
{
    require(options.tolerance == 0 || (options.tolerance >= 1e-6 && options.tolerance <= 1e6),
            "tolerance must be 0, or from 1e-6 to 1e6, not ",
            options.tolerance);
    asked.word = shared.rule().crc.has_value();
    asked.threshold = asked.word ? 0 : shared.threshold();
    asked.tolerance = options.tolerance;
    asked.max_passes = options.max_passes;
}

soft_buffer::soft_buffer(const scheme& shared)
    : d_scheme(&shared), d_llr(shared.code().length()),
      d_log_threshold_odds(log_odds(shared.threshold()))
{
    // A shortlist lasts a few symbols, so it repays its making only when attempts come that often.
    constexpr int longest_step = 2;
    constexpr int smallest_memory = 6;
    const int later_symbols = static_cast<int>(shared.order().size()) - shared.span(0).length;
    if (!shared.rule().crc && shared.increments() > 1 &&
        shared.code().memory() >= smallest_memory &&
        later_symbols <= longest_step * (shared.increments() - 1)) {
        d_shortlist.emplace(shared.code());
    }
}

void soft_buffer::clear()
{
    std::fill(d_llr.begin(), d_llr.end(), 0);
    d_informative = d_furthest = 0;
    d_doubt = 0;
    if (d_shortlist) {
        d_shortlist->clear();
    }
}

int soft_buffer::add(span part, const float* llr)
{
    const std::uint32_t* positions = d_scheme->order().data() + part.offset;
    int invalid = 0;
    double strength = 0;
    for (int i = 0; i < part.length; ++i) {
        if (!std::isfinite(llr[i])) {
            ++invalid;
            continue;
        }
        double& sum = d_llr[positions[i]];
        d_informative += sum == 0 && llr[i] != 0 ? 1 : 0;
        sum += llr[i];
        strength += std::abs(llr[i]);
        if (d_shortlist) {
            d_shortlist->observe(positions[i], llr[i]);
        }
    }
    d_furthest = std::max(d_furthest, part.offset + part.length);

    // While two messages look the same, every word has a twin: even odds at best.
    // After that, a soft value moves the odds between two words by at most its own size.
    d_doubt = ambiguous() ? 0 : d_doubt - strength;
    if (d_shortlist && d_doubt <= d_log_threshold_odds) {
        d_doubt = std::max(d_doubt, std::log(d_shortlist->least_odds()));
    }
    return invalid;
}

bool soft_buffer::ambiguous() const
{
    return d_informative < d_scheme->code().k() || d_furthest < d_scheme->identifying_prefix();
}

answer soft_buffer::decide(workspace& work, std::uint8_t* payload)
{
    const bool by_crc = work.asked.word;
    const bool certain_nack =
        ambiguous() || (!by_crc && work.shortcuts && d_doubt > d_log_threshold_odds + 1e-6);
    answer found;
    if (certain_nack && work.asked.tolerance == 0) {
        found.lower = found.estimate = ambiguous() ? 0.5 : 1 / (1 + std::exp(-d_doubt));
        found.complete = true;
        return found;
    }

    shortlist* kept = d_shortlist && work.shortcuts ? &*d_shortlist : nullptr;
    found = work.decoder.decode(d_llr.data(), work.asked, kept);
    d_doubt = std::max(d_doubt, log_odds(found.lower));
    if (found.accepted || (by_crc && found.complete && !ambiguous())) {
        work.decoder.word(work.bits.data());
        found.accepted = work.coder.extract(work.bits.data(), payload);
    }
    return found;
}

} // namespace gr::harq
