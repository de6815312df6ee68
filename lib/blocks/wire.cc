// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/wire.h"

#include <limits>

namespace gr::harq::wire {
namespace {

//! pmt::dict_ref throws on a malformed list, and what arrives here may be anything.
pmt::pmt_t lookup(pmt::pmt_t entries, const pmt::pmt_t& key)
{
    for (; pmt::is_pair(entries); entries = pmt::cdr(entries)) {
        const pmt::pmt_t entry = pmt::car(entries);
        if (pmt::is_pair(entry) && pmt::eq(pmt::car(entry), key)) {
            return pmt::cdr(entry);
        }
    }
    return pmt::PMT_NIL;
}

template <typename Unsigned>
bool read(const pmt::pmt_t& entries, const pmt::pmt_t& key, Unsigned& into)
{
    const pmt::pmt_t value = lookup(entries, key);
    if (!pmt::is_uint64(value) && !(pmt::is_integer(value) && pmt::to_long(value) >= 0)) {
        return false;
    }
    const std::uint64_t number = pmt::to_uint64(value);
    into = static_cast<Unsigned>(number);
    return number <= std::numeric_limits<Unsigned>::max();
}

} // namespace

const symbols& names()
{
    static const symbols interned;
    return interned;
}

pmt::pmt_t dictionary(std::initializer_list<std::pair<pmt::pmt_t, pmt::pmt_t>> entries)
{
    pmt::pmt_t result = pmt::make_dict();
    for (auto entry = std::rbegin(entries); entry != std::rend(entries); ++entry) {
        result = pmt::acons(entry->first, entry->second, result);
    }
    return result;
}

pmt::pmt_t to_pmt(const increment_tag& tag)
{
    const symbols& key = names();
    return dictionary({ { key.process, pmt::from_uint64(tag.id.process) },
                        { key.sequence, pmt::from_uint64(tag.id.sequence) },
                        { key.attempt, pmt::from_uint64(tag.id.attempt) },
                        { key.oldest, pmt::from_uint64(tag.id.oldest) },
                        { key.offset, pmt::from_uint64(tag.offset) },
                        { key.scheme, pmt::from_uint64(tag.fingerprint) } });
}

pmt::pmt_t to_pmt(const verdict& answer)
{
    const symbols& key = names();
    return dictionary({ { key.ack, pmt::from_bool(answer.ack) },
                        { key.process, pmt::from_uint64(answer.process) },
                        { key.sequence, pmt::from_uint64(answer.sequence) },
                        { key.attempt, pmt::from_uint64(answer.attempt) },
                        { key.blocklength, pmt::from_uint64(answer.blocklength) },
                        { key.error_probability, pmt::from_double(answer.upper) },
                        { key.error_probability_lower, pmt::from_double(answer.lower) } });
}

pmt::pmt_t to_tag(const verdict& answer)
{
    return pmt::make_tuple(pmt::from_uint64(answer.process),
                           pmt::from_uint64(answer.sequence),
                           pmt::from_uint64(answer.blocklength),
                           pmt::from_double(answer.lower),
                           pmt::from_double(answer.upper));
}

std::optional<increment_tag> increment_from(const pmt::pmt_t& value)
{
    const symbols& key = names();
    increment_tag tag;
    if (read(value, key.process, tag.id.process) && read(value, key.sequence, tag.id.sequence) &&
        read(value, key.attempt, tag.id.attempt) && read(value, key.oldest, tag.id.oldest) &&
        read(value, key.offset, tag.offset) && read(value, key.scheme, tag.fingerprint) &&
        tag.id.process < max_processes) {
        return tag;
    }
    return std::nullopt;
}

std::optional<feedback> feedback_from(const pmt::pmt_t& message)
{
    const symbols& key = names();
    const pmt::pmt_t ack = lookup(message, key.ack);
    feedback answer;
    if (pmt::is_bool(ack) && read(message, key.process, answer.process) &&
        read(message, key.sequence, answer.sequence) &&
        read(message, key.attempt, answer.attempt)) {
        answer.ack = pmt::to_bool(ack);
        return answer;
    }
    return std::nullopt;
}

void fault_counter::report(gr::logger& log, const char* what, std::uint64_t amount)
{
    d_total += amount;
    if (d_total >= d_next_logged) {
        log.warn("{} ({} so far)", what, d_total);
        d_next_logged = d_total * 10;
    }
}

std::optional<increment_id> checked_increment(const pmt::pmt_t& value,
                                              std::uint32_t fingerprint,
                                              fault_counter& faults,
                                              gr::logger& log)
{
    const auto tag = increment_from(value);
    if (tag && tag->fingerprint == fingerprint) {
        return tag->id;
    }
    faults.report(log,
                  tag ? "ignored an increment: the controller has a different scheme"
                      : "ignored an increment: its harq_increment tag is malformed");
    return std::nullopt;
}

} // namespace gr::harq::wire
