// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/rules/rule.h"
#include "coding/require.h"

namespace gr::harq {

const rule_kind& kind_of(const stopping_rule& rule)
{
    require(!rule.threshold || !rule.crc,
            "a threshold and a CRC are different stopping rules: choose one");
    require(!rule.check_bits || !(rule.threshold || rule.crc),
            "check bits and a ",
            rule.crc ? "CRC" : "threshold",
            " are different stopping rules: choose one");
    require(rule.check_bits || rule.crc || !rule.list_size,
            "list_size applies only with check bits or a CRC");
    require_range("list_size", rule.list_size.value_or(1), 1, stopping_rule::max_list_size);
    require(rule.crc || !rule.crc_mask, "crc_mask applies only with a CRC");
    require(!rule.confirm || !(rule.check_bits || rule.crc),
            "confirmation weighs words by their posterior, so it does not go with ",
            rule.crc ? "a CRC" : "check bits");
    require_range(
        "request_bits", rule.request_bits.value_or(1), 1, stopping_rule::max_request_bits);
    return rule.check_bits ? check_rule
           : rule.crc      ? crc_rule
           : rule.confirm  ? confirm_rule
                           : posterior_rule;
}

const scheme& without_user_code(const scheme& shared)
{
    require(!shared.mother().runs_user_code(),
            "blocks and radio links cannot run a custom code: use it in a simulation, or in your "
            "own loop");
    return shared;
}

void require_target(const char* name, double probability)
{
    require(probability >= stopping_rule::min_epsilon && probability < 0.5,
            name,
            " must be from 1e-15 to below 0.5, not ",
            probability);
}

} // namespace gr::harq
