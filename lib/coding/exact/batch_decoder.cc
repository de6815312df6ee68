// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/exact/batch_decoder.h"
#include "coding/exact/lane_search.h"

namespace gr::harq {

static_assert(batch_decoder::full % max_lanes == 0);

batch_decoder::batch_decoder(const code& mother, algorithm method)
    : d_code(mother), d_method(method), d_single(mother, method)
{
}

batch_decoder::batch_decoder(batch_decoder&&) noexcept = default;
batch_decoder& batch_decoder::operator=(batch_decoder&&) noexcept = default;
batch_decoder::~batch_decoder() = default;

void batch_decoder::decode(const double* const* llr,
                           int count,
                           const decode_request& request,
                           decode_result* found,
                           std::uint8_t* words)
{
    const std::ptrdiff_t k = d_code.k();
    std::fill_n(found, count, decode_result());
    if (2 * count > full && decodes_in_lanes(d_code, d_method, request)) {
        if (!d_lanes) {
            d_lanes = std::make_unique<lane_search>(d_code);
        }
        // Lanes repay themselves when more than half of them are used.
        const int width = d_lanes->width();
        for (int first = 0; width > 1 && 2 * (count - first) > width; first += width) {
            d_lanes->run(llr + first,
                         std::min(width, count - first),
                         request,
                         found + first,
                         words + first * k);
        }
    }
    for (int i = 0; i < count; ++i) {
        if (!found[i].complete) {
            found[i] = d_single.decode(llr[i], request);
            if (request.word || found[i].accepted) {
                d_single.word(words + i * k);
            }
        }
    }
}

} // namespace gr::harq
