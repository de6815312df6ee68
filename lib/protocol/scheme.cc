// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/mother_code.h"
#include "coding/random.h"
#include "coding/require.h"
#include "protocol/rules/rule.h"
#include <gnuradio/harq/scheme.h>

#include <algorithm>
#include <cmath>

namespace gr::harq {
namespace {

// A CRC's list is held whole, a byte for each bit.
constexpr std::int64_t max_listed_bits = 1 << 28;

int checked_k(const mother_code& mother, const stopping_rule& rule)
{
    require_target("epsilon", rule.epsilon);
    require(mother.trellis() != nullptr || rule.check_bits || rule.crc,
            "the posterior rule needs a trellis, which only a convolutional code has: give this "
            "code check_bits or a crc");
    const int appended = kind_of(rule).appended_bits(rule);
    require(appended < mother.k(),
            "the ",
            appended,
            " bits that the stopping rule appends leave no room for a message");
    if (mother.trellis() != nullptr) {
        // Other codes have their frame error rate measured with a CRC of no bits.
        require(appended > 0 || !rule.crc, "the degree of the CRC must be at least 1");
        require_range("k", mother.k() - appended, 1, code::max_k);
    }
    return mother.k() - appended;
}

order checked_order(const mother_code& mother, const std::vector<std::int64_t>& positions)
{
    for (const std::int64_t position : positions) {
        require_range("a position of the order", position, 0, mother.length() - 1);
    }
    return { positions.begin(), positions.end() };
}

} // namespace

scheme::scheme(harq::code mother,
               const std::vector<std::int64_t>& positions,
               const std::vector<std::int64_t>& increments,
               stopping_rule rule,
               harq::after_last policy,
               std::uint32_t inverted)
    : scheme(convolutional(std::move(mother)), positions, increments, rule, policy, inverted)
{
}

scheme::scheme(std::shared_ptr<const mother_code> mother,
               const std::vector<std::int64_t>& positions,
               const std::vector<std::int64_t>& increments,
               stopping_rule rule,
               harq::after_last policy,
               std::uint32_t inverted)
    : d_mother(std::move(mother)), d_trellis(d_mother->trellis()), d_k(checked_k(*d_mother, rule)),
      d_order(checked_order(*d_mother, positions)), d_rule(rule), d_after_last(policy),
      d_inverted(inverted)
{
    require(inverted >> (d_trellis != nullptr ? d_trellis->outputs() : 0) == 0,
            "only the code's own outputs can be inverted");
    require(!increments.empty(), "a scheme needs at least one increment");
    require(!d_rule.crc || d_rule.list_size.value_or(1) * d_mother->k() <= max_listed_bits,
            "with a CRC, list_size times the code's input bits can be at most ",
            max_listed_bits);
    std::int64_t total = 0;
    for (const std::int64_t length : increments) {
        require(length > 0, "an increment must be at least 1 symbol, not ", length);
        require(length <= std::max<std::int64_t>(d_mother->length(), d_order.size()) - total,
                "the increments add up to more than the mother length of ",
                d_mother->length(),
                " symbols, and the order does not repeat enough of them");
        require(
            length <= max_symbols - total, "a round can have at most ", max_symbols, " symbols");
        d_spans.push_back({ static_cast<int>(total), static_cast<int>(length) });
        total += length;
    }
    require(total <= static_cast<std::int64_t>(d_order.size()),
            "the increments add up to ",
            total,
            " symbols, but the order has only ",
            d_order.size());
    d_order.resize(total);
    // The last increment may be only what is left over.
    const auto regular = std::max(increments.begin() + 1, increments.end() - 1);
    d_answer_symbols =
        std::min<int>(d_answer_symbols, *std::min_element(increments.begin(), regular));
    // A collision then takes about a sixteenth of epsilon.
    d_hash_bits = d_rule.confirm ? 4 - std::ilogb(d_rule.epsilon) : 0;

    // Of other codes, only a lower bound is known.
    d_identifying_prefix = d_trellis != nullptr
                               ? static_cast<int>(d_trellis->identifying_prefix(d_order))
                               : d_mother->k();
    require(d_identifying_prefix != 0 && d_identifying_prefix <= total,
            "this scheme cannot tell its messages apart: two of them agree in all ",
            total,
            " symbols sent; send more symbols or change the order");
    d_fingerprint = hashed();
}

scheme scheme::with_epsilon(double epsilon) const
{
    require(!d_rule.crc, "a scheme that stops on a CRC has no epsilon to change");
    scheme changed = *this;
    changed.d_rule.epsilon = epsilon;
    changed.d_rule.threshold.reset();
    checked_k(*d_mother, changed.d_rule);
    return changed;
}

std::uint32_t scheme::hashed() const
{
    // Epsilon, the threshold and the list size are left out: only the receiver applies them.
    split_mix hash(0);
    const auto add = [&hash](std::uint64_t value) { hash = hash.branch(value); };
    add(d_k);
    add(d_trellis != nullptr ? static_cast<int>(d_trellis->termination()) : -1);
    add(d_rule.crc.value_or(0));
    add(static_cast<int>(d_after_last));
    const std::vector<std::uint64_t> identity = d_mother->identity();
    add(identity.size());
    std::for_each(identity.begin(), identity.end(), add);
    add(d_order.size());
    std::for_each(d_order.begin(), d_order.end(), add);
    for (const harq::span& increment : d_spans) {
        add(increment.length);
    }
    if (d_rule.check_bits) {
        add(*d_rule.check_bits);
    }
    if (d_inverted != 0) {
        add(std::uint64_t{ d_inverted } << 32);
    }
    if (d_rule.crc_mask && *d_rule.crc_mask + 1 != std::int64_t{ 1 } << (d_mother->k() - d_k)) {
        add(~*d_rule.crc_mask);
    }
    if (d_rule.confirm || d_rule.request_bits) {
        add(d_hash_bits);
        add(d_rule.request_bits.value_or(0));
    }
    return static_cast<std::uint32_t>(hash.next());
}

} // namespace gr::harq
