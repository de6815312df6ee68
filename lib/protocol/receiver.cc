// SPDX-License-Identifier: GPL-3.0-or-later
// A pool of HARQ processes, keyed by sender and message, with expiry.
#include "coding/bits.h"
#include "coding/llr_limits.h"
#include "coding/llr_statistics.h"
#include "protocol/harq_process.h"
#include <gnuradio/harq/receiver.h>

#include <deque>
#include <map>

namespace gr::harq {

class receiver::impl
{
public:
    impl(const scheme& shared, double tolerance, std::int64_t history)
        : d_scheme(shared), d_fingerprint(shared.fingerprint()),
          d_work(shared, { algorithm::bounded, tolerance }), d_history(history)
    {
        require(history >= 1, "history must be at least 1 message, not ", history);
    }

    verdict receive(const increment_header& header, const std::vector<double>& llr)
    {
        const portion part = portion_of(d_scheme, header.attempt, header.part);
        take(header, part, llr);
        message& known = find_or_begin(header);
        if (known.process && known.process->wants(header.attempt)) {
            known.process->absorb(header.attempt, part, d_llr.data());
        }
        if (known.process && known.process->undecided()) { // also after a decoder has thrown
            decide(known);
        }
        verdict answer = known.latest;
        if (answer.ack) {
            answer.bits.resize(d_scheme.k());
            unpack_bits(known.payload.data(), d_scheme.k(), answer.bits.data());
        }
        return answer;
    }

    std::uint64_t alarms() const { return d_alarms; }

private:
    struct message {
        std::unique_ptr<harq_process> process; //!< while it is open
        verdict latest;                        //!< without its bits
        std::vector<std::uint8_t> payload;
    };
    //! By origin and number.
    using table = std::map<std::pair<std::uint64_t, std::uint64_t>, message>;

    void take(const increment_header& header, const portion& part, const std::vector<double>& llr)
    {
        require(header.fingerprint == d_fingerprint,
                "this increment is of another scheme than the receiver's");
        require(is_possible(d_scheme, part),
                steered(d_scheme) ? "the header's part is missing or impossible in attempt "
                                  : "this scheme gives up before attempt ",
                header.attempt);
        const std::size_t length = length_of(d_scheme, part);
        require(llr.size() == length,
                "expected ",
                length,
                " LLRs, one for each bit of the increment, not ",
                llr.size());
        d_llr.resize(length);
        for (std::size_t i = 0; i < length; ++i) {
            d_llr[i] = static_cast<float>(limited_llr(llr[i], i));
        }
    }

    message& find_or_begin(const increment_header& header)
    {
        const auto found = d_messages.find({ header.origin, header.message });
        if (found != d_messages.end()) {
            return found->second;
        }
        // To begin it again would give it a second budget of checks.
        const auto forgotten = d_latest_forgotten.find(header.origin);
        require(forgotten == d_latest_forgotten.end() || header.message > forgotten->second,
                "message ",
                header.message,
                " is too old: the receiver remembers ",
                d_history,
                " messages. Give it a longer history");
        if (d_arrivals.size() == d_history) {
            forget_oldest();
        }
        message begun;
        begun.process = d_spare ? std::move(d_spare) : std::make_unique<harq_process>(d_scheme);
        begun.process->begin({ header.session, header.message });
        d_arrivals.push_back(
            d_messages.try_emplace({ header.origin, header.message }, std::move(begun)).first);
        return d_arrivals.back()->second;
    }

    void forget_oldest()
    {
        const auto [origin, number] = d_arrivals.front()->first;
        std::uint64_t& latest = d_latest_forgotten[origin];
        latest = std::max(latest, number);
        d_messages.erase(d_arrivals.front());
        d_arrivals.pop_front();
    }

    void decide(message& open)
    {
        harq_process& process = *open.process;
        process.decide(d_work);
        const decode_result& found = process.result();
        open.latest = { found.accepted, {}, found.upper, found.lower, process.blocklength() };
        open.latest.feedback = process.feedback().bits();
        if (found.accepted) {
            open.payload = process.payload();
            d_alarms += d_contradictions.add(process.contradiction()) ? 1 : 0;
        }
        if (found.accepted || process.given_up()) {
            d_spare = std::move(open.process);
        }
    }

    const scheme d_scheme;
    std::uint32_t d_fingerprint;
    workspace d_work;
    std::size_t d_history;
    table d_messages;
    std::deque<table::iterator> d_arrivals;                    //!< oldest first
    std::map<std::uint64_t, std::uint64_t> d_latest_forgotten; //!< by origin
    std::unique_ptr<harq_process> d_spare;
    std::vector<float> d_llr;
    contradiction_watch d_contradictions;
    std::uint64_t d_alarms = 0;
};

receiver::receiver(const scheme& shared, double tolerance, std::int64_t history)
    : d_impl(std::make_unique<impl>(shared, tolerance, history))
{
}

receiver::receiver(receiver&&) noexcept = default;
receiver& receiver::operator=(receiver&&) noexcept = default;
receiver::~receiver() = default;

verdict receiver::receive(const increment_header& header, const std::vector<double>& llr)
{
    return d_impl->receive(header, llr);
}

std::uint64_t receiver::llr_alarms() const { return d_impl->alarms(); }

} // namespace gr::harq
