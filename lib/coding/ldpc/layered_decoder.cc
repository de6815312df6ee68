// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/ldpc/layered_decoder.h"

#include <utility>

namespace gr::harq {
namespace {

constexpr std::int8_t certain_zero = 127;
// It stops after so many iterations, or after so many in which hardly fewer checks have failed.
constexpr double most_iterations = 60, patience = 8, progress = 0.97;

//! The code falls short of the capacity by about the same in dB at every rate.
bool hopeless(const claimed_information& claim, int k)
{
    return claim.mean() + (2.5 - 0.05 * claim.deviation()) * claim.deviation() < k;
}

//! The factor that makes the LLRs as large as true ones would be where the code just decodes.
double plausible_scale(const double* llr, const ldpc_code& mother)
{
    double sum = 0;
    double count = 0;
    std::for_each_n(llr, mother.length(), [&](double value) {
        sum += std::abs(value);
        count += value != 0 ? 1 : 0;
    });
    return sum > 1e-30 ? (count + 5 * mother.k()) / sum : 1;
}

} // namespace

layered_decoder::layered_decoder(const ldpc_code& mother)
    : d_code(mother), d_kernels(choose_ldpc_kernels()), d_size(mother.lifting_size()),
      d_stride((d_size + ldpc_block - 1) / ldpc_block * ldpc_block),
      d_posteriors((mother.message_columns() + base_graph::core_rows + d_spares.size()) *
                   (d_stride + ldpc_block)),
      d_own(mother.rows().size() * d_stride),
      d_messages(mother.edges() * d_stride), d_first_message{ 0 },
      d_columns(mother.message_columns() + base_graph::core_rows),
      d_word(mother.message_columns() * d_size)
{
    std::int8_t* unused = d_posteriors.data();
    for (column& one : d_columns) {
        one.values = std::exchange(unused, unused + d_stride + ldpc_block);
    }
    for (std::int8_t*& one : d_spares) {
        one = std::exchange(unused, unused + d_stride + ldpc_block);
    }
    for (const ldpc_code::row& row : mother.rows()) {
        d_first_message.push_back(d_first_message.back() + static_cast<int>(row.size()) * d_stride);
    }
    // The core's rows have no parity bit of their own, which is as if they had a sure 0.
    std::fill_n(d_own.data(), base_graph::core_rows * d_stride, certain_zero);
    d_layer.size = d_size;
}

void layered_decoder::load(const double* llr, double scale)
{
    const auto factor = static_cast<float>(-steps_per_nat * scale);
    const double* parity = llr + d_code.first_parity();
    for (int i = 0; i < static_cast<int>(d_columns.size()); ++i) {
        std::int8_t* values = d_columns[i].values;
        const int inputs = std::clamp(d_code.k() - i * d_size, 0, d_size);
        if (i >= d_code.message_columns()) {
            d_kernels.quantise(
                parity + (i - d_code.message_columns()) * d_size, d_size, factor, values);
        } else {
            std::fill(std::fill_n(values, inputs, 0), values + d_size, certain_zero);
            if (i >= 2 && inputs > 0) {
                d_kernels.quantise(llr + (i - 2) * d_size, inputs, factor, values);
            }
        }
        std::copy_n(values, std::min(d_size, ldpc_block), values + d_size);
        d_columns[i].first = 0;
    }
    // From the last row up, it converges a little sooner.
    d_heard.clear();
    for (int row = static_cast<int>(d_code.rows().size()) - 1; row >= 0; --row) {
        if (row < base_graph::core_rows ||
            d_kernels.quantise(parity + row * d_size, d_size, factor, &d_own[row * d_stride])) {
            d_heard.push_back(row);
        }
    }
}

const layer& layered_decoder::reading(int row)
{
    const ldpc_code::row& edges = d_code.rows()[row];
    d_layer.degree = static_cast<int>(edges.size());
    d_layer.own = &d_own[row * d_stride];
    d_layer.messages = &d_messages[d_first_message[row]];
    for (std::size_t i = 0; i < edges.size(); ++i) {
        const column& one = d_columns[edges[i].column];
        const int start = edges[i].shift - one.first;
        d_layer.from[i] = one.values;
        d_layer.starts[i] = start < 0 ? start + d_size : start;
    }
    return d_layer;
}

const layer& layered_decoder::writing(int row)
{
    reading(row);
    const ldpc_code::row& edges = d_code.rows()[row];
    for (std::size_t i = 0; i < edges.size(); ++i) {
        column& one = d_columns[edges[i].column];
        std::swap(one.values, d_spares[i]);
        one.first = edges[i].shift;
        d_layer.to[i] = one.values;
    }
    return d_layer;
}

bool layered_decoder::decode(const candidate_request& request,
                             double scale,
                             std::vector<std::int8_t>& kept)
{
    load(request.llr, scale);
    const int used = d_first_message[d_heard.front() + 1];
    kept.resize(std::min<std::size_t>(kept.size(), used));
    std::fill(std::copy(kept.begin(), kept.end(), d_messages.data()), d_messages.data() + used, 0);
    for (const int row : d_heard) {
        if (d_first_message[row] < static_cast<int>(kept.size())) {
            d_kernels.restore(writing(row));
        }
    }

    // A receiver's effort spans many octaves, and each iteration matters more than a list's word.
    const double stamina = std::pow(request.effort, request.effort < 1 ? 0.1 : 0.5);
    double least = HUGE_VAL;
    for (int done = 1, improved = 0;; ++done) {
        int failed = 0;
        for (const int row : d_heard) {
            failed += d_kernels.update(writing(row));
        }
        ++d_iterations;
        if (std::all_of(d_heard.begin(), d_heard.end(), [this](int row) {
                return d_kernels.holds(reading(row));
            })) {
            kept.clear(); // if the word is refused, its messages would only find it again
            return true;
        }
        if (failed < progress * least) {
            least = failed;
            improved = done;
        }
        if (done >= most_iterations * stamina || done - improved >= patience * stamina ||
            d_iterations == request.max_passes) {
            kept.assign(d_messages.data(), d_messages.data() + used);
            return false;
        }
    }
}

bool layered_decoder::open(const candidate_request& request)
{
    d_iterations = 0;
    if (!request.last && request.claim != nullptr && hopeless(*request.claim, d_code.k())) {
        return false;
    }
    d_cold.clear();
    bool converged = decode(request, 1, request.kept != nullptr ? *request.kept : d_cold);
    if (converged || request.last) {
        decide();
    }
    // Belief propagation needs LLRs of the right scale. Those that are too sure fail although they
    // claim ample information, and weak ones get another try once a round.
    const bool ample = request.claim != nullptr && request.claim->mean() > 1.2 * d_code.k();
    if (!converged && (request.last || ample) && d_iterations != request.max_passes) {
        const double scale = plausible_scale(request.llr, d_code);
        d_cold.clear();
        converged = (scale > 2 || scale < 0.6) && decode(request, scale, d_cold);
        if (converged) {
            decide();
        }
    }
    return converged || request.last;
}

void layered_decoder::decide()
{
    // A tie is a 1, since all zeros would pass most CRCs.
    const auto bit = [](std::int8_t value) { return value <= 0 ? 1 : 0; };
    std::uint8_t* bits = d_word.data();
    for (int i = 0; i < d_code.message_columns(); ++i) {
        const auto [values, first] = d_columns[i];
        const std::int8_t* start = values + d_size - first;
        bits = std::transform(start, start + first, bits, bit);
        bits = std::transform(start + first - d_size, start, bits, bit);
    }
}

} // namespace gr::harq
