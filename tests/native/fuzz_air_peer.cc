// SPDX-License-Identifier: GPL-3.0-or-later
// A node on a shared channel, and peers that know its keys and say whatever the input does.
#include "fuzzing.h"
#include "protocol/link_fingerprint.h"
#include "radio/link/channel_access.h"
#include "radio/link/receiving_end.h"
#include "radio/link/sending_end.h"

#include <cmath>
#include <cstdlib>

namespace {

using namespace gr::harq;
using link::frame;
using link::frame_kind;

struct node : link::turn_sender, link::turn_receiver {
    node(const scheme& shared,
         const link::sending_options& sending,
         const link::receiving_options& receiving)
        : sender(shared, sending),
          receiver(shared, receiving, [](const delivery&, const link::origin&) {})
    {
    }

    bool hear(const frame& heard) override { return sender.receive(heard, now); }
    bool wants_turn() override { return sender.wants_turn(now); }
    std::vector<frame> take_turn() override { return sender.take_turn(now); }
    void end_turn() override { sender.end_turn(now); }
    std::optional<frame> answer(const frame& heard) override
    {
        return receiver.receive(heard, now);
    }

    link::sending_end sender;
    link::receiving_end receiver;
    double now = 0;
};

//! It learns the keys of both directions from what it has said, and from what the node says.
class peer
{
public:
    explicit peer(std::uint32_t fingerprint) : d_fingerprint(fingerprint) {}

    void hear(const frame& said)
    {
        if (const auto request = link::call::read(said)) {
            d_keys[answering] = d_keys[welcoming] =
                d_keys[calling].called_by(request->nonce, said.header.detail - 1);
            d_keys[answering].offset = offset;
        } else if (const auto answer = link::welcome::read(said)) {
            d_keys[sending].offset = answer->offset;
        }
    }

    std::optional<frame> say(fuzz_input& input)
    {
        frame said;
        link::frame_header& header = said.header;
        const std::uint8_t mode = input.next(), small = input.next();
        header.version = 3;
        header.mcs = header.reply_mcs = static_cast<link::header_mcs>(small % 5);
        header.kind = static_cast<frame_kind>(mode % 16);
        header.more = small >= 192;
        header.exclusive = small % 16 == 15;
        header.detail = input.next() * (small % 7 == 0 ? 257 : 1);
        header.progress = input.next() * (small % 11 == 0 ? 257 : 1);
        header.group = mode >= 128 ? input.next() % 32 : 0;
        header.goal = mode >= 192 ? input.next() : 0;
        header.information = header.credit = input.next();
        std::size_t key = link::from_sender(header.kind) ? sending : answering;
        if (header.kind == frame_kind::open) {
            const link::call request{ small, d_fingerprint + (mode >= 240 ? 1 : 0), {} };
            request.write(said);
            d_keys[sending] = d_keys[key = calling].called_by(request.nonce, header.detail - 1);
        } else if (header.kind == frame_kind::ready && small % 2 == 0) {
            link::welcome{ offset, std::vector<std::uint8_t>(input.next() % 25) }.write(said);
            key = welcoming;
        }
        if (header.kind == frame_kind::data || header.kind == frame_kind::feedback || mode >= 224) {
            said.bits.resize(header.length = input.next(), small % 2);
        }
        said.llrs.assign(header.length, static_cast<float>(small) / 16 - 8);
        header.check = input.next() % 4;
        d_keys[key].seal(said);
        return link::parse(link::pack(header)) ? std::optional(said) : std::nullopt;
    }

private:
    enum role : std::uint8_t { calling, sending, welcoming, answering };
    static constexpr std::uint64_t offset = 5;

    std::uint32_t d_fingerprint;
    std::array<link::identity, 4> d_keys{};
};

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
    constexpr double symbol_rate = 5e4;
    fuzz_input input(data, std::min<std::size_t>(size, 600));
    const std::uint8_t kind = input.next();
    const scheme shared = small_scheme(static_cast<after_last>(kind % 3), kind >= 128);
    link::sending_options sending{ 4, 0.25, 5, 1 };
    link::receiving_options receiving{ 5 };
    sending.symbol_rate = receiving.symbol_rate = symbol_rate;
    sending.takes_turns = receiving.takes_turns = sending.duplex = true;
    sending.packets = receiving.packets = kind % 8 < 4;
    sending.station = kind % 16 < 8 ? std::nullopt : std::optional(3);
    receiving.seed = 1;
    receiving.overhears = kind % 32 < 16;
    node ours(shared, sending, receiving);
    link::channel_access access(&ours, &ours, symbol_rate, sending.station.has_value(), 1);
    peer other(link_fingerprint(shared, sending.packets));

    std::uint64_t offered = 0;
    while (!input.ended()) {
        const std::uint8_t step = input.next();
        for (int count = step % 4; count > 0 && ours.sender.room() > 0; --count, ++offered) {
            ours.sender.offer(&step);
        }
        ours.now += step >= 128 ? 1 : 0.01;
        ours.sender.poll(ours.now);
        ours.receiver.poll(ours.now);
        for (const frame& said : access.poll(ours.now)) {
            if (!link::parse(link::pack(said.header))) {
                std::abort();
            }
            other.hear(said);
        }
        if (const auto heard = other.say(input)) {
            access.sense({ step % 8 < 4 ? std::optional(heard->header) : std::nullopt, step },
                         ours.now);
            access.hear(*heard, ours.now);
        }
        if (!(access.next_call(ours.now) <= ours.now + 1)) {
            std::abort();
        }
    }

    ours.sender.abort();
    if (ours.sender.status().messages + ours.sender.status().lost != offered ||
        ours.receiver.status().stations > link::max_stations) {
        std::abort();
    }
    return 0;
}
