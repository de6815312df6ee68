// SPDX-License-Identifier: GPL-3.0-or-later
// How increments and verdicts are spelled as PMTs. docs/blocks.md describes them for users.
#pragma once

#include "protocol/receive_window.h"

#include <gnuradio/logger.h>
#include <gnuradio/tags.h>
#include <pmt/pmt.h>

#include <deque>
#include <initializer_list>

namespace gr::harq::wire {

//! Interning takes a lock, so it is done once.
struct symbols {
    pmt::pmt_t increment = pmt::mp("harq_increment");
    pmt::pmt_t round = pmt::mp("harq_round");
    pmt::pmt_t packet_len = pmt::mp("packet_len");
    pmt::pmt_t ack = pmt::mp("ack");
    pmt::pmt_t nack = pmt::mp("nack");
    pmt::pmt_t busy = pmt::mp("busy");
    pmt::pmt_t bits = pmt::mp("bits");
    pmt::pmt_t pdus = pmt::mp("pdus");
    pmt::pmt_t lost = pmt::mp("lost");
    pmt::pmt_t failed = pmt::mp("failed");
    pmt::pmt_t feedback = pmt::mp("feedback");
    pmt::pmt_t process = pmt::mp("process");
    pmt::pmt_t sequence = pmt::mp("sequence");
    pmt::pmt_t attempt = pmt::mp("attempt");
    pmt::pmt_t origin = pmt::mp("origin");
    pmt::pmt_t receiver = pmt::mp("receiver");
    pmt::pmt_t first = pmt::mp("first");
    pmt::pmt_t station = pmt::mp("station");
    pmt::pmt_t snr_db = pmt::mp("snr_db");
    pmt::pmt_t time = pmt::mp("time");
    pmt::pmt_t urgent = pmt::mp("urgent");
    pmt::pmt_t progress = pmt::mp("progress");
    pmt::pmt_t blocklength = pmt::mp("blocklength");
    pmt::pmt_t error_probability = pmt::mp("error_probability");
    pmt::pmt_t error_probability_lower = pmt::mp("error_probability_lower");
};

const symbols& names();

//! These entries, in front of a dictionary that has none of their keys.
pmt::pmt_t dictionary(std::initializer_list<std::pair<pmt::pmt_t, pmt::pmt_t>> entries,
                      pmt::pmt_t result = pmt::make_dict());

//! A dictionary with these entries added, or put in the place of its own.
pmt::pmt_t updated(pmt::pmt_t dictionary,
                   std::initializer_list<std::pair<pmt::pmt_t, pmt::pmt_t>> entries);

//! pmt::is_dict() looks at the first entry at most.
bool is_dictionary(pmt::pmt_t value);

inline std::pair<pmt::pmt_t, pmt::pmt_t> count(const char* name, std::uint64_t value)
{
    return { pmt::mp(name), pmt::from_uint64(value) };
}

//! What a `harq_increment` tag says. Three blocks read each, so it is in vectors, not a dictionary.
//! What differs between two seeded runs is in the tag's source, and not in its value.
struct increment_tag {
    increment_id id;
    std::uint64_t offset = 0; //!< the message's symbols before it
    std::uint32_t fingerprint = 0;
    sender_identity sender{};
};

//! Makes such tags. A PMT vector is slow to allocate, so it fills in again those that everyone else
//! has let go.
class increment_tags
{
public:
    gr::tag_t of(const increment_tag& tag, std::uint64_t offset, bool with_portion);

private:
    //! Vectors of one size, each with its fields; oldest first.
    using pool = std::deque<std::pair<pmt::pmt_t, std::uint64_t*>>;

    static pmt::pmt_t filled(pool& given, const std::uint64_t* fields, std::size_t size);

    pool d_values, d_values_with_session, d_values_with_portion, d_sources;
};

pmt::pmt_t to_pmt(const attempt_verdict& answer);
//! A tuple, since a time sink prints a tag's value and a dictionary would cover the plot.
pmt::pmt_t to_tag(const attempt_verdict& answer);

//! Empty if the PMT is anything else.
std::optional<increment_tag> increment_from(const gr::tag_t& found);
std::optional<feedback> feedback_from(const pmt::pmt_t& message);

//! Counts a fault, and logs it ever more rarely so that a flood cannot stall the block.
class fault_counter
{
public:
    void report(gr::logger& log, const char* what, std::uint64_t amount = 1);
    std::uint64_t total() const { return d_total; }

private:
    std::uint64_t d_total = 0;
    std::uint64_t d_next_logged = 1;
};

} // namespace gr::harq::wire
