// SPDX-License-Identifier: GPL-3.0-or-later
#include "layout.h"

#include "coding/mother_code.h"
#include "control_code.h"

#include <algorithm>
#include <cmath>

namespace gr::harq::link {
namespace {

constexpr std::uint64_t goal_offset = 64, goal_scale = 16384;
constexpr std::uint32_t long_run = 16384;

bool starts_afresh(std::uint32_t attempt, const scheme& shared)
{
    return attempt % shared.increments() == 0 && shared.after_last() != after_last::combine;
}

std::uint64_t goal_units(std::uint8_t goal, const scheme& shared)
{
    return (goal + goal_offset) * (goal + goal_offset) * shared.mother().k() * information_unit /
           goal_scale;
}

} // namespace

std::uint32_t attempts_allowed(const scheme& shared)
{
    return shared.increments() * (shared.after_last() == after_last::give_up ? 1 : max_rounds);
}

std::uint8_t goal_for(double information, const scheme& shared)
{
    const double goal = std::sqrt(information * goal_scale / shared.mother().k()) - goal_offset;
    return static_cast<std::uint8_t>(std::lround(std::clamp(goal, 1.0, 255.0)));
}

run next_run(run message, const frame_header& header, const scheme& shared)
{
    // Past the goal, the steps grow: whatever misled the count, few attempts are wasted on it.
    const std::uint64_t goal = goal_units(header.goal, shared);
    // In format 3 they soon grow anyway, since every later message waits for this one.
    // Under the smaller constellations, more messages need several runs.
    const unsigned careful_runs = header.bits_per_symbol >= 6 ? 2 : 6;
    const std::uint64_t parts = header.format() < 3 || message.earlier_runs < careful_runs ? 20 : 5;
    const std::uint64_t lacking = std::max(
        goal / parts, goal > message.credit ? goal - message.credit : (message.credit - goal) / 2);
    message.increments = 1;
    message.bits = shared.span(message.attempt).length;
    for (auto next = message.attempt + 1;
         header.goal > 0 && next < attempts_allowed(shared) && !starts_afresh(next, shared);
         ++next) {
        const std::uint64_t more = shared.span(next).length;
        if ((2 * message.bits + more) * header.information >= 2 * lacking ||
            message.bits + more > long_run) {
            break;
        }
        ++message.increments;
        message.bits += more;
    }
    return message;
}

void group_queue::credit(std::uint8_t information)
{
    for (run& message : messages) {
        message.credit += std::uint64_t{ message.bits } * information;
        message.bits = 0;
    }
}

void group_queue::carry_over(const std::vector<response>& responses, const scheme& shared)
{
    layout open;
    for (std::size_t i = 0; i < messages.size(); ++i) {
        run message = messages[i];
        if (i < served) {
            message.attempt += message.increments;
            ++message.earlier_runs;
            if (responses[i].ack || message.attempt >= attempts_allowed(shared)) {
                continue;
            }
            if (starts_afresh(message.attempt, shared)) {
                message.credit = message.bits = 0;
            }
        }
        open.push_back(message);
    }
    messages = std::move(open);
    served = 0;
}

std::uint32_t group_queue::check() const
{
    std::vector<std::uint8_t> bytes;
    for (std::size_t i = 0; i < served; ++i) {
        const run& message = messages[i];
        for (const auto number : { static_cast<std::uint32_t>(message.sequence),
                                   message.attempt + message.increments - 1 }) {
            for (int shift = 24; shift >= 0; shift -= 8) {
                bytes.push_back(static_cast<std::uint8_t>(number >> shift));
            }
        }
    }
    return crc32(bytes);
}

} // namespace gr::harq::link
