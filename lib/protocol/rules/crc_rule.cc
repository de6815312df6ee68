// SPDX-License-Identifier: GPL-3.0-or-later
// Error detection by a cyclic redundancy check, as in conventional hybrid ARQ.
#include "coding/crc.h"
#include "coding/require.h"
#include "protocol/rules/acceptance_test.h"

namespace gr::harq {
namespace {

class crc_encoder final : public outer_encoder
{
public:
    explicit crc_encoder(const scheme& shared)
        : d_k(shared.k()), d_inputs(shared.code().k()), d_polynomial(shared.rule().crc.value_or(0))
    {
    }

    void append(const message_key& /*key*/, std::uint8_t* bits) override
    {
        // Inverted, or the all-zero word that a tie gives would always pass.
        std::uint64_t check = ~crc_remainder(d_polynomial, bits, d_k);
        for (int i = d_inputs - 1; i >= d_k; --i, check >>= 1) {
            bits[i] = check & 1;
        }
    }

private:
    int d_k;
    int d_inputs;
    std::uint64_t d_polynomial;
};

//! Accepts the likeliest word when its CRC checks.
class crc_test final : public acceptance_test
{
public:
    explicit crc_test(const scheme& shared) : d_encoder(shared), d_expected(shared.code().k()) {}

    decode_result
    decide(const soft_buffer& soft, std::uint32_t /*attempt*/, workspace& work) override
    {
        if (soft.ambiguous() && work.options.tolerance == 0) {
            return refusal(0.5);
        }
        decode_result found = work.decoder().decode(
            soft.values(), { 0, work.options.tolerance, true, work.options.max_passes });
        if (found.complete && !soft.ambiguous()) {
            work.decoder().word(work.bits.data());
            d_expected = work.bits;
            d_encoder.append({}, d_expected.data());
            found.accepted = d_expected == work.bits;
        }
        return found;
    }

private:
    crc_encoder d_encoder;
    std::vector<std::uint8_t> d_expected;
};

int appended_bits(const stopping_rule& rule)
{
    const int degree = bit_length(rule.crc.value_or(0));
    require_range("the degree of the CRC", degree, 1, stopping_rule::max_crc_bits);
    return degree;
}

} // namespace

const rule_kind crc_rule{
    appended_bits,
    make_half<outer_encoder, crc_encoder>,
    make_half<acceptance_test, crc_test>,
    [](const scheme& shared) { return 1.1 * shared.code().k(); },
    /*batches=*/false,
    /*keyed=*/false,
};

} // namespace gr::harq
