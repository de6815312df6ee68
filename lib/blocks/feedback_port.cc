// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/feedback_port.h"

#include <gnuradio/block_registry.h>

namespace gr::harq {
namespace {

struct bulk_feedback : pmt::pmt_base {
    explicit bulk_feedback(std::vector<attempt_verdict> all) : answers(std::move(all)) {}

    std::vector<attempt_verdict> answers;
};

} // namespace

const std::vector<attempt_verdict>* bulk_feedback_from(const pmt::pmt_t& message)
{
    const auto* bulk = dynamic_cast<const bulk_feedback*>(message.get());
    return bulk != nullptr ? &bulk->answers : nullptr;
}

void publish_feedback(gr::basic_block& block, const std::vector<attempt_verdict>& answers)
{
    if (answers.empty()) {
        return;
    }
    const pmt::pmt_t& name = wire::names().feedback;
    std::vector<pmt::pmt_t> dictionaries;
    for (pmt::pmt_t rest = block.message_subscribers(name); pmt::is_pair(rest);
         rest = pmt::cdr(rest)) {
        const gr::basic_block_sptr listener = global_block_registry.block_lookup(pmt::caar(rest));
        const pmt::pmt_t port = pmt::cdar(rest);
        if (port == name && dynamic_cast<takes_feedback_in_bulk*>(listener.get()) != nullptr) {
            listener->post(port, std::make_shared<bulk_feedback>(answers));
            continue;
        }
        while (dictionaries.size() < answers.size()) {
            dictionaries.push_back(wire::to_pmt(answers[dictionaries.size()]));
        }
        for (const pmt::pmt_t& answer : dictionaries) {
            listener->post(port, answer);
        }
    }
}

} // namespace gr::harq
