// SPDX-License-Identifier: GPL-3.0-or-later
// Error detection by a cyclic redundancy check, as in conventional hybrid ARQ, and CRC-aided
// list decoding: the first of the likeliest words that checks.
#include "coding/crc.h"
#include "coding/require.h"
#include "protocol/rules/acceptance_test.h"

namespace gr::harq {
namespace {

class crc_encoder final : public outer_encoder
{
public:
    explicit crc_encoder(const scheme& shared)
        : d_k(shared.k()), d_inputs(shared.mother().k()),
          d_polynomial(shared.rule().crc.value_or(0)),
          // Inverted by default, or the all-zero word that a tie gives would always pass.
          d_mask(shared.rule().crc_mask.value_or(-1))
    {
    }

    void append(const message_key& /*key*/, std::uint8_t* bits) override
    {
        std::uint64_t check = crc_remainder(d_polynomial, bits, d_k) ^ d_mask;
        for (int i = d_inputs - 1; i >= d_k; --i, check >>= 1) {
            bits[i] = check & 1;
        }
    }

private:
    int d_k;
    int d_inputs;
    std::uint64_t d_polynomial;
    std::uint64_t d_mask;
};

class crc_test final : public acceptance_test
{
public:
    explicit crc_test(const scheme& shared)
        : d_encoder(shared), d_expected(shared.mother().k()), d_attempts(shared.increments()),
          d_list_size(
              static_cast<int>(std::min(shared.rule().list_size.value_or(1),
                                        std::int64_t{ 1 } << std::min(shared.mother().k(), 62))))
    {
    }

    void forget() override { d_kept.clear(); }

    decode_result decide(const soft_buffer& soft, std::uint32_t step, workspace& work) override
    {
        if (soft.ambiguous() && work.options.tolerance == 0) {
            return refusal(0.5);
        }
        const auto most = std::max<std::int64_t>(work.effort * d_list_size, 1);
        const bool last = (step + 1) % d_attempts == 0;
        candidates& list = work.exact_candidates();
        bool more =
            list.open({ soft.values(), most, work.effort, work.options.max_passes, last, &d_kept });
        decode_result found = list.result();
        for (more &= !soft.ambiguous(); more; more = !found.accepted && list.next(HUGE_VAL)) {
            list.word(work.bits.data());
            found.accepted = checks(work.bits.data());
        }
        return found;
    }

private:
    bool checks(const std::uint8_t* bits)
    {
        std::copy_n(bits, d_expected.size(), d_expected.begin());
        d_encoder.append({}, d_expected.data());
        return std::equal(d_expected.begin(), d_expected.end(), bits);
    }

    crc_encoder d_encoder;
    std::vector<std::uint8_t> d_expected;
    int d_attempts;
    int d_list_size;
    std::vector<std::int8_t> d_kept;
};

int appended_bits(const stopping_rule& rule)
{
    const int degree = bit_length(rule.crc.value_or(0));
    require_range("the degree of the CRC", degree, 0, stopping_rule::max_crc_bits);
    require_range("crc_mask",
                  rule.crc_mask.value_or(0),
                  std::int64_t{ 0 },
                  (std::int64_t{ 1 } << degree) - 1);
    return degree;
}

} // namespace

const rule_kind crc_rule{
    appended_bits,
    make_half<outer_encoder, crc_encoder>,
    make_half<acceptance_test, crc_test>,
    [](const scheme& shared) { return 1.1 * shared.mother().k(); },
    /*batches=*/false,
    /*keyed=*/false,
};

} // namespace gr::harq
