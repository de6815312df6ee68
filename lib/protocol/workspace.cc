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
      bits(std::size_t{ 1 } * together * shared.mother().k()), codeword(shared.mother().length()),
      d_scheme(shared)
{
    require(options.tolerance == 0 || (options.tolerance >= 1e-6 && options.tolerance <= 1e6),
            "tolerance must be 0, or from 1e-6 to 1e6, not ",
            options.tolerance);
}

candidates& workspace::quick_candidates()
{
    if (!d_quick) {
        d_quick = d_scheme.mother().make_candidates();
    }
    return *d_quick;
}

candidates& workspace::exact_candidates()
{
    if (!d_exact) {
        d_exact = d_scheme.mother().make_exact_candidates(options.method, options.tolerance);
    }
    return *d_exact;
}

} // namespace gr::harq
