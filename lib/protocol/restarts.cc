// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/restarts.h"
#include "coding/random.h"

namespace gr::harq {
namespace {

constexpr std::size_t remembered_senders = 16;

//! Never 0, and within a signed long, which is how Python turns a dictionary back into a PMT.
std::uint64_t draw_name() { return unpredictable() >> 1 | 1; }

} // namespace

receiver_watch::receiver_watch(send_window& window) : d_window(window), d_origin(draw_name()) {}

sender_identity receiver_watch::identify(const increment_id& id, std::uint32_t session)
{
    const std::uint64_t unsent = std::exchange(d_unsent, std::max(d_unsent, id.sequence + 1));
    return { d_origin, session, d_receiver != 0 ? unsent : 0 };
}

void receiver_watch::apply(const feedback& answer)
{
    const receipt& said = answer.receipt;
    if (said.origin == d_origin) {
        // Feedback may come out of order, so every change counts, even one back to the old
        // receiver.
        if (d_receiver != 0 && said.receiver != d_receiver) {
            ++d_restarts;
            fail_unconfirmed(std::min(said.first, d_unsent));
        }
        d_receiver = said.receiver;
        d_progress = std::max(d_progress, said.progress);
    }
    if (said.origin == d_origin || said.origin == 0) {
        d_window.apply(answer);
    }
}

void receiver_watch::abandon() { fail_unconfirmed(d_window.statistics().submitted); }

void receiver_watch::fail_unconfirmed(std::uint64_t first_kept)
{
    update_ledger();
    const std::uint64_t lost = d_ledger.lost();
    for (auto sequence = d_ledger.confirmed(); sequence < d_window.statistics().submitted;
         ++sequence) {
        if (sequence < d_window.oldest() || !d_window.is_open(sequence)) {
            d_ledger.fail(sequence);
        }
    }
    d_revoked += d_ledger.lost() - lost;
    d_window.give_up_before(first_kept);
    d_cuts.push_back(std::max(first_kept, d_ledger.confirmed()));
    d_progress = d_cuts.back();
}

void receiver_watch::update_ledger()
{
    for (const increment_id& failed : d_window.failures()) {
        d_ledger.fail(failed.sequence);
    }
    d_window.failures().clear();
    // Feedback without receipts has only its ACKs to go by.
    d_ledger.confirm(d_receiver != 0 ? d_progress : d_window.oldest(), d_window);
}

std::vector<std::uint64_t> receiver_watch::take_failures()
{
    update_ledger();
    return d_ledger.take_failures();
}

bool sender_watch::turn_to(const sender_identity& sender, std::uint64_t sequence)
{
    const auto left =
        std::find_if(d_left.rbegin(), d_left.rend(), [&sender](const former_sender& one) {
            return same(one.who, sender);
        });
    const std::uint64_t settled = left != d_left.rend() ? left->first_unsettled : 0;
    if (sequence < settled) {
        return false;
    }
    if (d_followed) {
        ++d_restarts;
        d_window.flush();
        d_left.push_back({ *d_followed, d_window.next() });
        if (d_left.size() > remembered_senders) {
            d_left.pop_front();
        }
    }
    d_followed = sender;
    d_receipt = { sender.origin, draw_name(), std::max(sender.unsent, settled) };
    d_window.restart(settled, sender.session);
    d_window.advance_to(d_receipt.first);
    return true;
}

receipt sender_watch::receipt() const
{
    return { d_receipt.origin, d_receipt.receiver, d_receipt.first, d_window.next() };
}

} // namespace gr::harq
