// SPDX-License-Identifier: GPL-3.0-or-later
#include "ack_inference.h"

#include "protocol/message_encoder.h"

#include <algorithm>
#include <cmath>

namespace gr::harq::link {
namespace {

// A beam search over the messages. Scores are in nats.
constexpr std::size_t beam = 8;
constexpr double beam_width = 40, odds_against_nack = 2;

struct guess {
    double score = 0;
    std::size_t used = 0; //!< of the next burst's bits
    std::vector<std::uint8_t> acks;
};

//! The log likelihood ratio of "these bits were sent" to "some others were".
double evidence(const std::vector<std::uint8_t>& symbols,
                const run& message,
                const scheme& shared,
                const float* llr)
{
    constexpr float surest = 8;
    double sum = 0;
    for (std::uint32_t step = 0; step < message.increments; ++step) {
        const span part = shared.span(message.attempt + step);
        for (int i = part.offset; i < part.offset + part.length; ++i, ++llr) {
            const float value = std::isfinite(*llr) ? std::clamp(*llr, -surest, surest) : 0;
            sum += std::log(2 / (1 + std::exp(symbols[i] != 0 ? -value : value)));
        }
    }
    return sum;
}

void prune(std::vector<guess>& guesses)
{
    std::stable_sort(guesses.begin(), guesses.end(), [](const guess& a, const guess& b) {
        return a.score > b.score;
    });
    while (guesses.size() > beam ||
           (!guesses.empty() && guesses.back().score < guesses.front().score - beam_width)) {
        guesses.pop_back();
    }
}

} // namespace

std::vector<std::vector<std::uint8_t>>
infer_acks(const group_queue& previous, const frame& next, const receive_window& ours)
{
    const scheme& shared = ours.scheme();
    const std::size_t length = next.llrs.size();
    std::vector<guess> guesses{ { 0, 0, std::vector<std::uint8_t>(previous.served) } };
    group_queue all = previous;
    all.carry_over(guesses.front().acks, shared);
    all.credit(next.header.credit);

    message_encoder encoder(shared);
    std::vector<std::uint8_t> symbols(shared.order().size());
    std::size_t place = 0;
    for (const run& open : all.messages) {
        while (previous.messages[place].sequence != open.sequence) {
            ++place;
        }
        const run message = next_run(open, next.header, shared);
        const std::uint8_t* payload = ours.payload(message);
        if (payload != nullptr) {
            encoder.encode({ ours.session(), message.sequence }, payload, symbols.data());
        }
        const bool may_have_ended = payload != nullptr && place < previous.served;
        std::vector<guess> longer;
        for (guess& one : guesses) {
            if (may_have_ended) {
                longer.emplace_back(one).acks[place] = 1;
            }
            if (one.used + message.bits <= length) {
                one.score += payload == nullptr
                                 ? 0
                                 : evidence(symbols, message, shared, &next.llrs[one.used]) -
                                       odds_against_nack;
                one.used += message.bits;
                longer.push_back(std::move(one));
            } else if (one.used == length && !may_have_ended) {
                longer.push_back(std::move(one)); // it waits for a later burst
            }
        }
        guesses = std::move(longer);
        prune(guesses);
    }

    std::vector<std::vector<std::uint8_t>> found;
    found.reserve(guesses.size());
    for (guess& one : guesses) {
        found.push_back(std::move(one.acks));
    }
    return found;
}

} // namespace gr::harq::link
