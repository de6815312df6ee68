// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/batch_decoder.h"
#include "coding/lane_search.h"

namespace gr::harq {

static_assert(batch_decoder::full % max_lanes == 0);

bool batch_decoder::gains(const code& mother, algorithm method, const question& asked)
{
    // Beyond these sizes a batch outgrows the caches, and one message fills the lanes well. A
    // larger tail-biting code is also cut open at a different step for each message.
    constexpr int most_weights = 8192;
    const int most_memory = mother.tail_biting() ? 6 : 8;
    if (mother.steps() << mother.outputs() > most_weights || mother.memory() > most_memory) {
        return false;
    }
    // A tail-biting code's probability takes many more passes than its decision.
    return (!mother.tail_biting() || (method == algorithm::bounded && asked.tolerance == 0)) &&
           (asked.max_passes == 0 || asked.max_passes >= 3);
}

batch_decoder::batch_decoder(const code& mother, algorithm method)
    : d_code(mother), d_method(method), d_single(mother, method)
{
}

batch_decoder::batch_decoder(batch_decoder&&) noexcept = default;
batch_decoder& batch_decoder::operator=(batch_decoder&&) noexcept = default;
batch_decoder::~batch_decoder() = default;

void batch_decoder::decode(
    const double* const* llr, int count, const question& asked, answer* found, std::uint8_t* words)
{
    const std::ptrdiff_t k = d_code.k();
    std::fill_n(found, count, answer());
    if (2 * count > full && gains(d_code, d_method, asked)) {
        if (!d_lanes) {
            d_lanes = std::make_unique<lane_search>(d_code);
        }
        // Lanes repay themselves when more than half of them are used.
        const int width = d_lanes->width();
        for (int first = 0; width > 1 && 2 * (count - first) > width; first += width) {
            d_lanes->run(llr + first,
                         std::min(width, count - first),
                         asked,
                         found + first,
                         words + first * k);
        }
    }
    for (int i = 0; i < count; ++i) {
        if (!found[i].complete) {
            found[i] = d_single.decode(llr[i], asked);
            if (asked.word || found[i].accepted) {
                d_single.word(words + i * k);
            }
        }
    }
}

} // namespace gr::harq
