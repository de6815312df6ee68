// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/workspace.h"
#include "coding/require.h"
#include "protocol/rules/rule.h"

namespace gr::harq {
namespace {

bool batches(const scheme& shared, const decoder_options& options)
{
    const decode_request request{
        shared.threshold(), options.tolerance, false, options.max_passes
    };
    return kind_of(shared.rule()).batches &&
           decodes_in_lanes(shared.code(), options.method, request);
}

} // namespace

workspace::workspace(const scheme& shared, const decoder_options& given)
    : options(given), together(batches(shared, given) ? batch_decoder::full : 1),
      bits(std::size_t{ 1 } * together * shared.code().k()), codeword(shared.code().length()),
      d_code(shared.code())
{
    require(options.tolerance == 0 || (options.tolerance >= 1e-6 && options.tolerance <= 1e6),
            "tolerance must be 0, or from 1e-6 to 1e6, not ",
            options.tolerance);
}

const std::vector<std::uint8_t>& workspace::exact_list(const double* llr, int size)
{
    d_listed.resize(std::size_t{ 1 } * size * d_code.k());
    d_log_likelihoods.resize(size);
    (d_exact_lister ? *d_exact_lister : d_exact_lister.emplace(d_code))
        .decode(llr, size, d_listed.data(), d_log_likelihoods.data());
    return d_listed;
}

} // namespace gr::harq
