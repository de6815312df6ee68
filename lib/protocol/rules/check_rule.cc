// SPDX-License-Identifier: GPL-3.0-or-later
// List decoding with an outer code, as in CRC-aided list decoding, but with a universal hash in
// the CRC's place and a budget on the words tested.
#include "coding/bits.h"
#include "coding/check_map.h"
#include "coding/llr_statistics.h"
#include "coding/require.h"
#include "protocol/rules/acceptance_test.h"
#include "protocol/rules/check_budget.h"

#include <string_view>
#include <utility>

namespace gr::harq {
namespace {

// These four were tuned for throughput from 64 to 512 bits. None is near a cliff.
constexpr std::int64_t attempts_sharing = 3; // an attempt takes this fraction of what is available
constexpr double odds_factor = 4;            // see reach() in test()
constexpr double longest_odds = 32;          // against a word, in list sizes
constexpr double margin = 2;                 // standard deviations that an attempt may hope for

class check_encoder final : public outer_encoder
{
public:
    explicit check_encoder(const scheme& shared)
        : d_keys(shared.fingerprint()), d_map(shared.k(), shared.mother().k() - shared.k())
    {
    }

    void append(const message_key& key, std::uint8_t* bits) override
    {
        draw(key);
        d_map.append(bits);
    }

    void draw(const message_key& key)
    {
        d_map.draw(d_keys.branch(key.session).branch(key.sequence));
    }
    const check_map& map() const { return d_map; }

private:
    split_mix d_keys;
    check_map d_map;
};

/*!
 * Tests likely words against the check bits, and accepts the first that passes.
 *
 * The budget keeps epsilon. Everything else here only decides where to spend it, and may be as
 * approximate as speed asks, provided that it never looks at the check map.
 */
class check_test final : public acceptance_test
{
public:
    explicit check_test(const scheme& shared)
        : d_scheme(shared), d_encoder(shared), d_budget(shared),
          d_list_size(shared.rule().list_size.value_or(stopping_rule::default_list_size))
    {
        std::vector<std::uint8_t> sent(shared.mother().length());
        const harq::order& order = shared.order();
        for (std::size_t i = 0; i < order.size(); ++i) {
            if (std::exchange(sent[order[i]], 1) != 0) {
                d_repeats.push_back(static_cast<int>(i));
            }
        }
    }

    void begin(const message_key& key) override
    {
        d_encoder.draw(key);
        d_budget = check_budget(d_scheme);
        d_failed_leaders.fill(0);
        d_round_limit = 2;
    }

    // Weak but true values need all their rounds, so only those that claim to suffice are dropped.
    // The limit doubles, in case they are weak and too sure as well.
    bool distrusts(const soft_buffer& soft) override
    {
        const auto repeats = std::lower_bound(d_repeats.begin(), d_repeats.end(), soft.furthest());
        const auto positions = soft.furthest() - (repeats - d_repeats.begin());
        const double ample = std::min(1.5 * d_scheme.mother().k(), 0.98 * positions);
        if (++d_rounds < d_round_limit || claim_of(soft).mean() < ample) {
            return false;
        }
        d_round_limit *= 2;
        return true;
    }

    void forget() override
    {
        d_rounds = d_claimed_length = 0;
        d_claim = {};
        d_kept.clear();
    }

    // While each value is new, adding it here is much faster than gathering all from the buffer.
    void observe(const soft_buffer& /*soft*/, span part, const float* llr) override
    {
        if (part.offset != d_claimed_length || !d_repeats.empty()) {
            d_claimed_length = -1;
            return;
        }
        claimed_information claim = d_claim;
        std::for_each_n(
            llr, part.length, [&](float one) { claim.add(std::isfinite(one) ? one : 0); });
        d_claim = claim;
        d_claimed_length += part.length;
    }

    decode_result decide(const soft_buffer& soft, std::uint32_t attempt, workspace& work) override
    {
        const std::int64_t available = d_budget.available(attempt);
        if (available == 0 || soft.ambiguous()) {
            return refusal(0);
        }
        const auto effort = static_cast<std::int64_t>(work.effort * d_list_size);
        const std::int64_t attempts_left = d_scheme.increments() - attempt % d_scheme.increments();
        const std::int64_t sharing = std::min(attempts_left, attempts_sharing);
        const std::int64_t most =
            std::clamp<std::int64_t>(effort, 1, (available - 1) / sharing + 1);
        // Values that understate themselves get their best word tested once a round.
        const bool last = attempts_left == 1;
        const claimed_information claim = claim_of(soft);
        if (!last && hopeless(claim, most)) {
            return refusal(0);
        }

        decode_result found = refusal(0);
        candidates& list = work.quick_candidates();
        if (list.open({ soft.values(),
                        most,
                        work.effort,
                        work.options.max_passes,
                        last,
                        &d_kept,
                        d_encoder.map().columns(),
                        &claim })) {
            found.accepted = test(list, available, most, last, work.bits);
        }
        found.passes = list.result().passes;
        found.upper = found.estimate = found.accepted ? d_budget.risk() : 1;
        return found;
    }

private:
    claimed_information claim_of(const soft_buffer& soft) const
    {
        if (d_claimed_length >= 0) {
            return d_claim;
        }
        claimed_information claim;
        const std::uint32_t* order = d_scheme.order().data();
        auto repeat = d_repeats.begin();
        for (int i = 0; i < soft.furthest(); ++i) {
            const int end =
                repeat == d_repeats.end() ? soft.furthest() : std::min(*repeat++, soft.furthest());
            for (; i < end; ++i) {
                claim.add(soft.values()[order[i]]);
            }
        }
        return claim;
    }

    //! The sent word's rank is about 2^(input bits - information density) at best.
    bool hopeless(const claimed_information& claim, std::int64_t most) const
    {
        return claim.mean() + margin * claim.deviation() + bit_length(most) < d_scheme.mother().k();
    }

    bool test(candidates& list,
              std::int64_t available,
              std::int64_t most,
              bool last,
              std::vector<std::uint8_t>& bits)
    {
        // A word is worth a test if its posterior is above the price of one in the budget. This
        // is how many nats behind the first such a word can be.
        const auto reach = [&] {
            const double odds = d_budget.scarce()
                                    ? 1 + available / 16.0
                                    : std::min(odds_factor * available, longest_odds * most);
            return std::log(odds) - list.log_crowd();
        };
        // With a large budget, the first word is worth its test without asking.
        std::optional<double> behind;
        if (!last && available < 16 * d_scheme.increments()) {
            behind = reach();
            if (behind < 0) {
                return false;
            }
        }

        // Values that are too sure name the same wrong word again and again. Once is enough.
        list.word(bits.data());
        const std::size_t leader = std::hash<std::string_view>()(
            { reinterpret_cast<const char*>(bits.data()), bits.size() });
        if (std::find(d_failed_leaders.begin(), d_failed_leaders.end(), leader) ==
            d_failed_leaders.end()) {
            if (spend_and_sift(list) && d_encoder.map().holds(bits.data())) {
                return true;
            }
            std::rotate(
                d_failed_leaders.begin(), d_failed_leaders.begin() + 1, d_failed_leaders.end());
            d_failed_leaders.back() = leader;
            --most;
        }
        if (most > 0 && !behind) {
            // Nothing is saved for later if the message would be given up now.
            const bool final = last && d_scheme.after_last() == after_last::give_up;
            behind = final ? HUGE_VAL : reach();
        }
        for (; most > 0 && list.next(behind.value_or(0)); --most) {
            if (spend_and_sift(list)) {
                list.word(bits.data());
                if (d_encoder.map().holds(bits.data())) {
                    return true;
                }
            }
        }
        return false;
    }

    //! The syndrome only sifts. The bits to be delivered are checked themselves, so that no fault
    //! in the list can break epsilon.
    bool spend_and_sift(const candidates& list)
    {
        d_budget.spend();
        return list.may_have(d_encoder.map().offset());
    }

    const scheme& d_scheme;
    check_encoder d_encoder;
    check_budget d_budget;
    std::int64_t d_list_size;
    std::vector<int> d_repeats; //!< the places in the order whose position has been sent before
    std::vector<std::int8_t> d_kept;
    claimed_information d_claim;
    int d_claimed_length = 0; //!< along the order, or -1 once values have been combined
    std::array<std::size_t, 8> d_failed_leaders{};
    std::int64_t d_rounds = 0; //!< combined in vain
    std::int64_t d_round_limit = 0;
};

int appended_bits(const stopping_rule& rule)
{
    const auto bits = rule.check_bits.value_or(0);
    require_range("check_bits", bits, 1, stopping_rule::max_check_bits);
    require(std::ldexp(rule.epsilon, static_cast<int>(bits)) >= 1,
            bits,
            " check bits are too few for epsilon = ",
            rule.epsilon,
            ": it takes ",
            std::ceil(-std::log2(rule.epsilon)),
            " to test a single word, and about 10 more to do well");
    return static_cast<int>(bits);
}

} // namespace

const rule_kind check_rule{
    appended_bits,
    make_half<outer_encoder, check_encoder>,
    make_half<acceptance_test, check_test>,
    [](const scheme& shared) { return shared.mother().planning().need * shared.mother().k(); },
    /*batches=*/false,
    /*keyed=*/true,
};

} // namespace gr::harq
