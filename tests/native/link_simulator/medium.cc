// SPDX-License-Identifier: GPL-3.0-or-later
#include "medium.h"

#include "radio/link/header_mcs.h"

#include <algorithm>
#include <sstream>

namespace gr::harq::sim {

void medium::launch(const std::shared_ptr<burst>& sent, double now)
{
    const auto* frame = std::get_if<link::frame>(&sent->content);
    const double symbols = frame != nullptr ? static_cast<double>(burst_symbols(frame->header)) : 1;
    double& free_at = d_free_at[sent->node];
    sent->start = std::max(now + d_plan.paths.at(frequency(*sent)).delay, free_at);
    sent->end = free_at = sent->start + symbols / d_plan.symbol_rate;
    if (!d_plan.nodes[sent->node].options.takes_turns) {
        return;
    }
    const auto is_over = [now](const auto& other) { return other->end <= now; };
    d_flying.erase(std::remove_if(d_flying.begin(), d_flying.end(), is_over), d_flying.end());
    for (const auto& other : d_flying) {
        if (other->start < sent->end && sent->start < other->end) {
            const bool other_first = other->start <= sent->start;
            (other_first ? sent : other)->collided = true;
            (other_first ? other : sent)->collided |= d_dice.chance(0.7);
        }
    }
    d_flying.push_back(sent);
}

std::vector<double> medium::arrivals(const burst& sent)
{
    const path_plan& path = d_plan.paths.at(frequency(sent));
    if (sent.end > d_plan.faults_end) {
        return { 0 };
    }
    std::vector<double> delays(d_dice.chance(path.copies) ? 2 : 1);
    for (double& each : delays) {
        each = d_dice.between(0, path.jitter);
    }
    if (path.replay > 0 && d_dice.chance(path.replay)) {
        delays.push_back(d_dice.between(0, d_plan.faults_end - sent.end));
    }
    return delays;
}

const fault* medium::during(fault::kind what, const burst& sent, double now) const
{
    const auto found = std::find_if(d_plan.faults.begin(), d_plan.faults.end(), [&](auto& one) {
        return one.what == what && one.target == frequency(sent) && one.at <= now &&
               now < one.at + one.lasts;
    });
    return found != d_plan.faults.end() ? &*found : nullptr;
}

double medium::gaussian()
{
    const double radius = std::sqrt(-2 * std::log(d_dice.uniform()));
    return radius * std::cos(2 * M_PI * d_dice.uniform());
}

std::vector<float>
medium::llrs_of(const burst& sent, const std::vector<std::uint8_t>& bits, double now)
{
    const stopping_rule& rule = d_plan.schemes[0].rule();
    const bool faulty = now < d_plan.faults_end;
    const bool noisy = rule.check_bits || rule.confirm;
    const double mean = faulty ? d_plan.strength : 40;
    std::vector<float> llrs(bits.size());
    for (std::size_t i = 0; i < bits.size(); ++i) {
        const double size = !faulty ? mean
                            : noisy ? mean + std::sqrt(2 * mean) * gaussian()
                                    : 2 * mean * d_dice.uniform() * d_dice.uniform();
        llrs[i] = static_cast<float>(bits[i] != 0 ? size : -size);
    }
    // A fade begins by hiding the start of a burst, so that later messages overtake earlier ones.
    if (const fault* fade = during(fault::fade, sent, now); fade != nullptr && !bits.empty()) {
        const bool begins = d_fades_begun.insert(fade).second;
        std::fill_n(llrs.begin(), llrs.size() / (begins ? 2 : 1), 0);
    }
    return llrs;
}

std::optional<signal> medium::through_modem(const link::frame& sent)
{
    constexpr double deviation = 0.1; // 20 dB
    std::vector<sample> samples = link::modulate(link::pack(sent.header), sent.bits);
    samples.insert(samples.begin(), 500, 0);
    samples.resize(samples.size() + 3000);
    for (sample& each : samples) {
        const double real = gaussian();
        each += sample(std::complex(real, gaussian()) * deviation);
    }
    if (!d_demodulator) {
        d_demodulator = std::make_unique<link::demodulator>();
    }
    d_demodulator->restart();
    const std::vector<link::frame> heard = d_demodulator->push(samples.data(), samples.size());
    return heard.empty() ? std::nullopt : std::optional<signal>(heard.front());
}

std::optional<signal> medium::receive(const burst& sent, double now)
{
    const path_plan path = now < d_plan.faults_end ? d_plan.paths.at(frequency(sent)) : path_plan{};
    if (sent.collided || !carries(sent, now) || d_dice.chance(path.loss)) {
        return std::nullopt;
    }
    signal heard = sent.content;
    if (auto* increment = std::get_if<plain_increment>(&heard)) {
        increment->llrs = llrs_of(sent, increment->bits, now);
    } else if (auto* answer = std::get_if<feedback>(&heard)) {
        if (feedback_bits& bits = answer->response.bits;
            bits.size > 0 && d_dice.chance(path.damage)) {
            bits.value ^= std::uint64_t{ 1 } << d_dice.below(d_dice.one_of({ 1, bits.size }));
        }
    } else if (auto* frame = std::get_if<link::frame>(&heard)) {
        if (d_plan.real_modem) {
            return through_modem(*frame);
        }
        // Only what the header's bytes hold may cross.
        frame->header = link::parse(link::pack(frame->header)).value();
        frame->snr_db = 10 * std::log10(d_plan.strength) + d_dice.uniform();
        if (frame->header.kind == link::frame_kind::data) {
            const auto bits = std::exchange(frame->bits, {});
            if (!d_dice.chance(path.damage)) {
                frame->llrs = llrs_of(sent, bits, now);
                if (path.forgery > 0 && d_dice.chance(path.forgery)) {
                    const auto first =
                        frame->llrs.begin() + d_dice.below(static_cast<int>(bits.size()));
                    std::generate(first, frame->llrs.end(), [&] {
                        return d_dice.one_of({ -40.0F, 40.0F });
                    });
                }
            } else if (frame->header.format() < 3) {
                return std::nullopt;
            }
        }
    }
    return heard;
}

std::string describe(const signal& content)
{
    constexpr std::array kinds{ "open",         "data",     "idle",   "close",
                                "query",        "bye",      "",       "",
                                "feedback",     "ready",    "busy",   "unknown session",
                                "other scheme", "complete", "failed", "missed" };
    std::ostringstream text;
    if (const auto* frame = std::get_if<link::frame>(&content)) {
        const link::frame_header& header = frame->header;
        text << kinds.at(static_cast<int>(header.kind)) << ", format " << header.format()
             << ", session " << header.session << ", group " << +header.group << ", detail "
             << header.detail << ", progress " << header.progress << ", check " << header.check
             << ", length " << header.length << (header.again ? ", again" : "");
    } else if (const auto* increment = std::get_if<plain_increment>(&content)) {
        text << "message " << increment->id.sequence << ", attempt " << increment->id.attempt
             << ", oldest " << increment->id.oldest << ", unsent " << increment->sender.unsent
             << ", step " << increment->id.part.step << ", proposal "
             << increment->id.part.proposal;
    } else {
        const auto& answer = std::get<feedback>(content);
        text << (answer.response.busy  ? "busy"
                 : answer.response.ack ? "ACK"
                                       : "NACK")
             << " to message " << answer.sequence << ", attempt " << answer.attempt << ", first "
             << answer.receipt.first << ", progress " << answer.receipt.progress;
    }
    return text.str();
}

} // namespace gr::harq::sim
