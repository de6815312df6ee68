// SPDX-License-Identifier: GPL-3.0-or-later
// Runs a plain link whose ends restart, whose increments get lost, and whose feedback keeps no
// order. Each message must be delivered or reported, and none delivered twice.
#include "fuzzing.h"
#include "protocol/message_encoder.h"
#include "protocol/restarts.h"

#include <cstdlib>

namespace {

using namespace gr::harq;

void expect(bool holds)
{
    if (!holds) {
        std::abort();
    }
}

struct sending {
    explicit sending(const scheme& shared) : window(shared, { 4, 1, 3, 2 }), watch(window) {}

    send_window window;
    receiver_watch watch;
    bool has_heard = false;
    //! By message. One sent before any feedback came may reach two receivers.
    std::vector<int> deliveries;
    std::vector<bool> failed, sent_unheard;
};

struct receiving {
    receiving(const scheme& shared, const reorder_buffer::handler& deliver)
        : window(shared, deliver), watch(window)
    {
    }

    receive_window window;
    sender_watch watch;
};

class plain_link
{
public:
    explicit plain_link(const scheme& shared)
        : d_scheme(shared), d_encoder(shared), d_work(shared, {})
    {
        restart_sender();
        restart_receiver();
    }

    void restart_sender() { d_senders.emplace_back(d_scheme); }

    void restart_receiver()
    {
        d_receiver.emplace(d_scheme, [this](const delivery& fate) {
            if (fate.lost == 0) {
                const int count = ++d_heard->deliveries.at(fate.sequence);
                expect(count == 1 || d_heard->sent_unheard[fate.sequence]);
            }
        });
    }

    void submit()
    {
        sending& end = d_senders.back();
        if (end.window.can_submit()) {
            const auto payload = static_cast<std::uint8_t>(end.deliveries.size());
            end.window.submit(&payload);
            end.deliveries.push_back(0);
            end.failed.push_back(false);
            end.sent_unheard.push_back(false);
        }
    }

    void send(bool arrives, float strength)
    {
        sending& end = d_senders.back();
        if (!end.window.has_increment()) {
            return;
        }
        const increment_id id = end.window.take_increment(d_now);
        const sender_identity identity = end.watch.identify(id, 1);
        end.sent_unheard[id.sequence] = end.sent_unheard[id.sequence] || !end.has_heard;
        if (!arrives) {
            return;
        }
        if (!d_receiver->watch.follows(identity)) {
            expect(d_receiver->watch.turn_to(identity, id.sequence));
            d_heard = &end;
        }
        feedback answer{ id.process, id.sequence, id.attempt };
        if (!d_receiver->watch.precedes(id.sequence)) {
            const auto* said = d_receiver->window.receive(id, llrs_of(id, strength).data(), d_work);
            if (said == nullptr) {
                return;
            }
            answer = *said;
        }
        answer.receipt = d_receiver->watch.receipt();
        d_feedback.emplace_back(answer, &end);
    }

    void answer(std::size_t age)
    {
        if (age < d_feedback.size()) {
            const auto& [said, to] = d_feedback[d_feedback.size() - 1 - age];
            d_senders.back().watch.apply(said);
            d_senders.back().has_heard |= to == &d_senders.back();
        }
    }

    void wait() { d_senders.back().window.expire(++d_now); }

    void check()
    {
        sending& end = d_senders.back();
        for (const std::uint64_t sequence : end.watch.take_failures()) {
            expect(!end.failed.at(sequence));
            end.failed[sequence] = true;
        }
        for (std::uint64_t sequence = 0; sequence < end.watch.settled(); ++sequence) {
            expect(end.deliveries[sequence] > 0 || end.failed[sequence]);
        }
    }

private:
    std::vector<float> llrs_of(const increment_id& id, float strength)
    {
        std::vector<std::uint8_t> word(d_scheme.order().size());
        d_encoder.encode(
            { 1, id.sequence }, d_senders.back().window.payload(id.process), word.data());
        const span part = d_scheme.span(id.attempt);
        std::vector<float> llr(part.length);
        for (int i = 0; i < part.length; ++i) {
            llr[i] = word[part.offset + i] != 0 ? strength : -strength;
        }
        return llr;
    }

    const scheme& d_scheme;
    message_encoder d_encoder;
    workspace d_work;
    std::deque<sending> d_senders;
    std::optional<receiving> d_receiver;
    sending* d_heard = nullptr;
    std::vector<std::pair<feedback, const sending*>> d_feedback;
    double d_now = 0;
};

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
    fuzz_input input(data, std::min<std::size_t>(size, 400));
    const std::uint8_t kind = input.next();
    const scheme shared = small_scheme(static_cast<after_last>(kind % 3), kind >= 128);
    plain_link link(shared);
    while (!input.ended()) {
        const int step = input.next();
        if (step < 50) {
            link.submit();
        } else if (step < 140) {
            link.send(step % 8 != 0, step % 3 == 0 ? 0.2F : 9.0F);
        } else if (step < 230) {
            link.answer(step % 2 == 0 ? 0 : step / 2 % 8);
        } else if (step < 242) {
            link.wait();
        } else if (step < 253) {
            link.restart_receiver();
        } else {
            link.restart_sender();
        }
        link.check();
    }
    return 0;
}
