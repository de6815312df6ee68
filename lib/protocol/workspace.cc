// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/workspace.h"
#include "coding/require.h"

namespace gr::harq {

workspace::workspace(const scheme& shared, const decoder_options& given)
    : options(given), bits(shared.code().k()), codeword(shared.code().length()),
      d_code(shared.code())
{
    require(options.tolerance == 0 || (options.tolerance >= 1e-6 && options.tolerance <= 1e6),
            "tolerance must be 0, or from 1e-6 to 1e6, not ",
            options.tolerance);
}

} // namespace gr::harq
