// SPDX-License-Identifier: GPL-3.0-or-later
#include "ends.h"

#include "oracle.h"

namespace gr::harq::sim {
namespace {

using link::link_state;
using link::role;

class radio_end : public end
{
public:
    radio_end(const scheme& shared, const link::link_options& options, role part)
        : d_end(shared, options, part)
    {
    }

    delivery_sender* outgoing() override { return d_end.sender() ? &d_end.outgoing() : nullptr; }
    delivery_receiver* incoming() override
    {
        return d_end.receiver() ? &d_end.incoming() : nullptr;
    }
    link::endpoint* radio() override { return &d_end; }

    void send(submission given, double now) override { d_end.send(std::move(given), now); }
    void handle(const signal& heard, double now) override
    {
        d_end.handle(std::get<link::frame>(heard), now);
    }
    std::vector<signal> poll_transmit(double now) override
    {
        std::vector<link::frame> frames = d_end.poll_transmit(now);
        return { std::make_move_iterator(frames.begin()), std::make_move_iterator(frames.end()) };
    }
    double poll_timeout(double now) override { return d_end.poll_timeout(now); }

    link_state state() override
    {
        // Until a later run has something to send, the state is still that of the last.
        d_rests &= d_end.sender()->ended();
        return d_rests ? link_state::waiting : d_end.sender()->status().state;
    }
    bool done() override { return d_end.done(); }
    void run_again() override
    {
        d_end.run_again();
        d_rests = true;
    }
    std::uint64_t restarts() override { return d_end.receiver()->status().restarts; }

private:
    link::endpoint d_end;
    bool d_rests = false;
};

class plain_end : public end
{
public:
    plain_end(const scenario& plan, const node_plan& node, const scheme& shared, std::uint64_t seed)
        : d_scheme(shared), d_session(seed >> 32U), d_encoder(shared),
          d_outgoing(shared.k(), node.options.packets, node.options.max_queue),
          d_incoming(shared.k(), node.options.packets)
    {
        const auto keep = [this](const feedback& answer, auto) { d_answers.emplace_back(answer); };
        if (node.part == role::sender) {
            d_sender.emplace(shared, plan.plain_options, plan.processes, d_outgoing, seed);
            d_sender->set_session(d_session);
        } else {
            d_receiver.emplace(shared, decoder_options{}, 1, d_incoming, keep, seed);
        }
    }

    delivery_sender* outgoing() override { return d_sender ? &d_outgoing : nullptr; }
    delivery_receiver* incoming() override { return d_receiver ? &d_incoming : nullptr; }

    void handle(const signal& heard, double now) override
    {
        if (d_sender) {
            d_sender->handle(std::get<feedback>(heard), now);
        } else if (d_receiver) {
            const auto& increment = std::get<plain_increment>(heard);
            const receive_statistics before = d_receiver->statistics();
            d_receiver->handle(increment.sender, increment.id, increment.llrs.data(), 0);
            d_receiver->answer_batch();
            check_cold_start(increment, before);
        }
    }

    std::vector<signal> poll_transmit(double now) override
    {
        std::vector<signal> out = std::exchange(d_answers, {});
        if (!d_sender) {
            return out;
        }
        d_sender->expire(now);
        std::vector<std::uint8_t> word(d_scheme.order().size());
        while (auto next = d_sender->poll_transmit(now)) {
            d_encoder.encode({ d_session, next->id.sequence }, next->payload, word.data());
            const span part = span_of(d_scheme, next->id.part);
            if (next->id.part.proposal != 0) {
                std::fill(word.begin(), word.end(), next->confirms ? 1 : 0);
            }
            const auto first = word.begin() + part.offset;
            out.emplace_back(
                plain_increment{ next->sender, next->id, { first, first + part.length } });
        }
        return out;
    }

    double poll_timeout(double /*now*/) override
    {
        return d_sender ? d_sender->poll_timeout() : HUGE_VAL;
    }

    link_state state() override
    {
        if (done()) {
            return d_outgoing.whole() ? link_state::complete : link_state::failed;
        }
        return d_sender && d_sender->has_heard() ? link_state::connected : link_state::waiting;
    }
    bool done() override
    {
        return d_sender && d_outgoing.input_ended() && d_outgoing.empty() && d_outgoing.settled();
    }
    void run_again() override
    {
        d_outgoing.set_input_ended(false);
        d_outgoing.begin_run();
    }
    std::uint64_t restarts() override { return d_receiver ? d_receiver->restarts() : 0; }

private:
    //! An LDPC decoder keeps nothing of one message for the next, so a new one does the same work.
    void check_cold_start(const plain_increment& heard, const receive_statistics& before)
    {
        const receive_statistics now = d_receiver->statistics();
        if (d_scheme.mother().trellis() != nullptr || !d_begun.insert(heard.id.sequence).second ||
            heard.id.attempt > 0 || now.attempts == before.attempts) {
            return;
        }
        harq_process fresh(d_scheme);
        workspace work(d_scheme, {});
        fresh.begin({ heard.sender.session, heard.id.sequence });
        fresh.absorb(0, portion_of(d_scheme, 0, heard.id.part), heard.llrs.data());
        fresh.decide(work);
        expect(fresh.result().passes == now.passes - before.passes &&
                   fresh.result().accepted == (now.accepted > before.accepted),
               "a decision depends on an earlier message");
    }

    const scheme& d_scheme;
    std::uint32_t d_session;
    message_encoder d_encoder;
    delivery_sender d_outgoing;
    delivery_receiver d_incoming;
    std::optional<plain_sender> d_sender;
    std::optional<plain_receiver> d_receiver;
    std::vector<signal> d_answers;
    std::set<std::uint64_t> d_begun;
};

} // namespace

std::unique_ptr<end>
end::make(const scenario& plan, const node_plan& node, const scheme& sent, std::uint64_t seed)
{
    if (plan.plain) {
        return std::make_unique<plain_end>(plan, node, sent, seed);
    }
    link::link_options options = node.options;
    options.seed = seed;
    if (node.part != role::sender) {
        std::copy_if(plan.schemes.begin(),
                     plan.schemes.end(),
                     std::back_inserter(options.other_schemes),
                     [&](const scheme& one) { return &one != &sent; });
    }
    return std::make_unique<radio_end>(sent, options, node.part);
}

} // namespace gr::harq::sim
