// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/bits.h"
#include "coding/random.h"
#include "coding/require.h"
#include "protocol/message_encoder.h"
#include "protocol/send_window.h"
#include <gnuradio/harq/sender.h>

namespace gr::harq {

std::optional<increment> outgoing_message::next()
{
    if (d_header.attempt == d_attempts) {
        return std::nullopt;
    }
    const span part = d_scheme->span(d_header.attempt);
    const auto first = d_round.begin() + part.offset;
    increment made{ d_header, { first, first + part.length } };
    ++d_header.attempt;
    return made;
}

struct sender::impl {
    impl(const scheme& given, std::uint32_t session, int max_rounds)
        : shared(std::make_shared<const scheme>(given)), encoder(*shared),
          attempts(most_attempts(given, max_rounds)), next{ given.fingerprint(),
                                                            session,
                                                            unpredictable() }
    {
    }

    std::shared_ptr<const scheme> shared;
    message_encoder encoder;
    std::uint32_t attempts;
    increment_header next;
};

sender::sender(const scheme& shared, std::uint32_t session, int max_rounds)
    : d_impl(std::make_unique<impl>(shared, session, max_rounds))
{
}

sender::sender(sender&&) noexcept = default;
sender& sender::operator=(sender&&) noexcept = default;
sender::~sender() = default;

outgoing_message sender::send(const std::vector<std::uint8_t>& bits)
{
    const scheme& shared = *d_impl->shared;
    require(bits.size() == static_cast<std::size_t>(shared.k()),
            "expected ",
            shared.k(),
            " bits, not ",
            bits.size());
    require(*std::max_element(bits.begin(), bits.end()) <= 1, "bits must be 0 or 1");
    std::vector<std::uint8_t> payload(shared.payload_bytes());
    pack_bits(bits.data(), shared.k(), payload.data());

    increment_header& header = d_impl->next;
    outgoing_message message;
    message.d_scheme = d_impl->shared;
    message.d_header = header;
    message.d_attempts = d_impl->attempts;
    message.d_round.resize(shared.order().size());
    d_impl->encoder.encode(
        { header.session, header.message++ }, payload.data(), message.d_round.data());
    return message;
}

} // namespace gr::harq
