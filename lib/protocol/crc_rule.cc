// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/crc.h"
#include "protocol/rule.h"

namespace gr::harq {
namespace {

//! Accepts the likeliest word when its CRC checks.
class crc_rule final : public rule
{
public:
    explicit crc_rule(const scheme& shared)
        : d_k(shared.k()), d_polynomial(shared.rule().crc.value_or(0)),
          d_expected(shared.code().k())
    {
    }

    void append(std::uint8_t* bits) const override
    {
        // Inverted, or the all-zero word that a tie gives would always pass.
        std::uint64_t check = ~crc_remainder(d_polynomial, bits, d_k);
        for (int i = static_cast<int>(d_expected.size()) - 1; i >= d_k; --i, check >>= 1) {
            bits[i] = check & 1;
        }
    }

    answer decide(const soft_buffer& soft, std::uint32_t /*attempt*/, workspace& work) override
    {
        if (soft.ambiguous() && work.options.tolerance == 0) {
            return refusal(0.5);
        }
        answer found = work.decoder().decode(
            soft.values(), { 0, work.options.tolerance, true, work.options.max_passes });
        if (found.complete && !soft.ambiguous()) {
            work.decoder().word(work.bits.data());
            d_expected = work.bits;
            append(d_expected.data());
            found.accepted = d_expected == work.bits;
        }
        return found;
    }

private:
    int d_k;
    std::uint64_t d_polynomial;
    std::vector<std::uint8_t> d_expected;
};

} // namespace

std::unique_ptr<rule> make_crc_rule(const scheme& shared)
{
    return std::make_unique<crc_rule>(shared);
}

} // namespace gr::harq
