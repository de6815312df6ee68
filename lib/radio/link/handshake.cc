// SPDX-License-Identifier: GPL-3.0-or-later
#include "handshake.h"

#include "protocol/remember.h"

#include <algorithm>
#include <utility>

namespace gr::harq::link {
namespace {

constexpr std::size_t max_offers = 128, remembered_numbers = 16;
// An exclusive caller that has heard a rival calls so many more times, so that the rival hears it.
constexpr unsigned warning_turns = 3;
// A neighbour at the edge of its range may spoil every roll call.
constexpr unsigned repeated_roll_calls = 4;
constexpr unsigned node_bits = 24;

void append_bytes(frame& into, const octets& bytes)
{
    for (const std::uint8_t byte : bytes) {
        append(into, byte, 8);
    }
}

octets bytes_from(const frame& heard, std::size_t first)
{
    octets bytes;
    for (; first < heard.bits.size(); first += 8) {
        bytes.push_back(static_cast<std::uint8_t>(number_at(heard, first, 8)));
    }
    return bytes;
}

//! It binds the handshake to the link, the station, the call and the scheme.
noise_handshake begin_noise(const secret& key, const identity& called, std::uint32_t fingerprint)
{
    frame prologue;
    append(prologue, called.key, 64);
    append(prologue, fingerprint, 32);
    return { key, bytes_from(prologue, 0) };
}

} // namespace

frame call::to_frame(const identity& link, header_mcs which, bool exclusive) const
{
    frame made;
    frame_header& header = made.header;
    header.version = 3;
    header.mcs = header.reply_mcs = which;
    header.detail = station_field(station);
    header.progress = static_cast<std::uint16_t>(tries);
    header.exclusive = exclusive;
    header.again = peer.has_value();
    header.damaged = roll_call;
    header.set_aside(node >= first_transceiver ? node : 0);
    append(made, nonce, 64);
    append(made, fingerprint, 32);
    if (previous) {
        append(made, *previous, 64);
    }
    if (peer) {
        append(made, *peer, node_bits);
    }
    append_bytes(made, noise);
    link.seal(made);
    return made;
}

std::optional<call> call::read(const frame& heard, const identity& link)
{
    const frame_header& header = heard.header;
    const std::size_t plain =
        heard.bits.size() - (link.tag_secret ? 8 * noise_handshake::overhead : 0);
    const std::size_t size = plain - (header.again ? node_bits : 0);
    if (header.kind != frame_kind::open) {
        return std::nullopt;
    }
    if (header.format() < 3) {
        return call{
            std::max<unsigned>(header.detail, 1), header.session, header.check, header.group + 1U
        };
    }
    if (heard.bits.size() != header.length || (size != 96 && size != 160) || !link.owns(heard)) {
        return std::nullopt;
    }
    return call{ 3,
                 number_at(heard, 0, 64),
                 static_cast<std::uint32_t>(number_at(heard, 64, 32)),
                 0,
                 header.detail > 0 ? std::optional(header.detail - 1) : std::nullopt,
                 size > 96 ? std::optional(number_at(heard, 96, 64)) : std::nullopt,
                 header.aside(),
                 header.again ? std::optional<std::uint32_t>(number_at(heard, size, node_bits))
                              : std::nullopt,
                 header.progress,
                 header.damaged,
                 bytes_from(heard, plain) };
}

caller::caller(const scheme& shared,
               const link_options& options,
               call request,
               std::optional<std::uint32_t> number,
               split_mix& random)
    : d_scheme(shared), d_options(options), d_link(identity::of_link(options)),
      d_request(std::move(request)),
      d_number(number.value_or(random.next() % first_poll) & session_mask),
      d_chosen(number.has_value())
{
    d_request.nonce = random.next();
    d_request.station = options.station;
    if (options.key) {
        d_noise = begin_noise(*options.key,
                              d_link.called_by(d_request.nonce, options.station),
                              d_request.fingerprint);
        d_request.noise = d_noise->write({});
    }
}

bool caller::exclusive() const
{
    return d_options.air_format == 3 && d_options.takes_turns && !d_options.keeps_apart() &&
           !d_options.station && !d_options.packets && !d_options.duplex;
}

std::vector<frame> caller::opens(header_mcs which, std::optional<std::uint32_t> peer)
{
    std::vector<frame> out;
    ++d_request.tries;
    d_request.peer = peer;
    if (d_options.air_format == 3) {
        // Two stations with one number must not answer a gateway at once.
        out.push_back(
            d_request.to_frame(d_link, which, exclusive() || (d_options.downlink && !peer)));
    }
    if (!d_request.previous && !d_options.needs_format_3() &&
        !(d_options.takes_turns && d_options.duplex)) {
        frame& older = out.emplace_back(); // in format 1, which every release reads
        older.header.detail = d_options.air_format > 1 ? d_options.air_format : 0;
        wire_format::numbered(1, d_number, d_options.lanes, d_request.fingerprint)->seal(older);
    }
    return out;
}

std::optional<double> caller::left_at(const frame_header& answer) const
{
    const bool waited = d_options.takes_turns && (exclusive() || d_options.duplex);
    return answer.format() == 3 && !waited
               ? std::optional(d_left_at[answer.progress % d_left_at.size()])
               : std::nullopt;
}

caller::result caller::hear(const frame& other)
{
    if (other.header.format() == 3) {
        return d_options.air_format == 3 ? hear_keyed(other) : result::nothing;
    }
    const bool ours = !d_request.previous && !d_options.needs_format_3() &&
                      !from_sender(other.header.kind) && other.header.session == d_number;
    return ours ? hear_numbered(other.header) : result::nothing;
}

caller::result caller::hear_keyed(const frame& other)
{
    const frame_header& header = other.header;
    if (header.exclusive && exclusive()) {
        const auto rival = call::read(other, d_link);
        d_crowded |= rival && rival->nonce != d_request.nonce;
    }
    const identity called = d_link.called_by(d_request.nonce, d_request.station);
    if (from_sender(header.kind) || !called.owns(other)) {
        return result::nothing;
    }
    if (header.kind != frame_kind::ready || other.bits.size() < 64) {
        return header.kind == frame_kind::other_scheme ? result::other_scheme
               : header.kind == frame_kind::busy       ? result::wait
               : header.kind == frame_kind::failed     ? result::link_taken
                                                       : result::nothing;
    }
    identity session{ called.key, number_at(other, 0, 64) & tag_mask };
    agreement terms{ nullptr, header.aside(), bytes_from(other, 64) };
    if (auto noise = d_noise) {
        auto note = noise->read(terms.note);
        if (!note) {
            return result::nothing;
        }
        terms.note = std::move(*note);
        const session_keys keys = noise->split();
        session.tag_secret = keys.tags;
        terms.cipher = keys.packets;
    }
    terms.wire = wire_format::keyed(session, d_scheme, d_request.station.has_value());
    terms.hears_greeting = header.aside() != 0;
    d_roll_answered |= header.again;
    return welcomed(std::move(terms));
}

// Anything but a clean start is left from another sender with this number.
caller::result caller::hear_numbered(const frame_header& answer)
{
    if (answer.kind == frame_kind::other_scheme) {
        return result::other_scheme;
    }
    const bool hears_greeting = answer.group == awaits_greeting;
    if (answer.kind != frame_kind::ready || answer.progress != 0 || answer.group == in_use ||
        (hears_greeting && answer.check != d_request.fingerprint)) {
        return result::number_in_use;
    }
    const unsigned version = std::min<unsigned>(answer.format(), d_options.air_format);
    const auto wire =
        wire_format::numbered(version, d_number, d_options.lanes, d_request.fingerprint);
    return welcomed({ wire, std::nullopt, {}, hears_greeting, d_chosen });
}

caller::result caller::welcomed(agreement terms)
{
    d_crowded |= exclusive() && d_offer && d_offer->wire->name() != terms.wire->name();
    d_offer = std::move(terms);
    return result::welcome;
}

// One answer may have drowned another. So a roll call follows, in which the receiver that was heard
// leaves any other to be heard alone. One of an earlier release just keeps silent.
caller::census caller::end_turn()
{
    const bool missed = std::exchange(d_missed, false);
    if (d_crowded) {
        return ++d_warnings > warning_turns ? census::crowded : census::open;
    }
    if (!exclusive() || !d_offer) {
        return census::open;
    }
    d_request.previous = d_offer->wire->name();
    const bool called = std::exchange(d_request.roll_call, true);
    if (called && missed && ++d_repeats <= repeated_roll_calls) {
        d_roll_answered = false;
        return census::open;
    }
    const bool answers = d_offer->hears_greeting && d_offer->wire->version() == 3;
    return called && (d_roll_answered || !answers) ? census::alone : census::open;
}

callee::callee(const link_options& options, std::uint32_t node, std::uint64_t seed)
    : d_link(identity::of_link(options)), d_key(options.key), d_node(node), d_note(options.note),
      d_random(seed)
{
}

identity callee::called_by(const call& request) const
{
    return d_link.called_by(request.nonce, request.station);
}

bool callee::has_offered(const call& request) const
{
    return std::any_of(d_offers.begin(), d_offers.end(), [&](const welcome& one) {
        return one.wire->name() == request.previous;
    });
}

std::optional<callee::welcome>
callee::offer_keyed(const call& request, const scheme& shared, std::size_t index)
{
    identity fresh{ called_by(request).key, d_random.next() & tag_mask };
    welcome offer{ request, index, nullptr, nullptr, d_note };
    if (d_key) {
        noise_handshake noise = begin_noise(*d_key, called_by(request), request.fingerprint);
        if (!noise.read(request.noise) || (offer.said = noise.write(d_note)).empty()) {
            return std::nullopt;
        }
        const session_keys keys = noise.split();
        fresh.tag_secret = keys.tags;
        offer.cipher = keys.packets;
    }
    offer.wire = wire_format::keyed(fresh, shared, request.station.has_value());
    return offer;
}

bool callee::accept(const call& request, const scheme& shared, std::size_t index, frame& reply)
{
    const bool keyed = request.version == 3;
    // An offer holds for one scheme, or a sender that came back with another would get its terms.
    auto offer = std::find_if(d_offers.begin(), d_offers.end(), [&](const welcome& one) {
        return one.request.nonce == request.nonce && one.request.station == request.station &&
               (!keyed || one.scheme_index == index);
    });
    if (!keyed && (offer != d_offers.end()
                       ? offer->scheme_index != index || offer->request.lanes != request.lanes
                       : std::count(d_numbers.begin(), d_numbers.end(), request.nonce) > 0)) {
        answer(request, frame_kind::unknown_session, reply);
        reply.header.group = in_use;
        return true;
    }
    if (offer == d_offers.end()) {
        const auto made = keyed ? offer_keyed(request, shared, index)
                                : welcome{ request,
                                           index,
                                           wire_format::numbered(request.version,
                                                                 request.nonce,
                                                                 request.lanes,
                                                                 request.fingerprint) };
        if (!made) {
            return false;
        }
        remember(d_offers, *made, max_offers);
        offer = std::prev(d_offers.end());
    }
    if (keyed) {
        reply.header.set_aside(d_node);
        reply.header.again = request.roll_call && offer->wire->name() == request.previous;
        append(reply, offer->wire->name() ^ called_by(request).key, 64);
        append_bytes(reply, offer->said);
    } else {
        reply.header.group = awaits_greeting;
    }
    answer(request, frame_kind::ready, reply);
    return true;
}

void callee::answer(const call& request, frame_kind kind, frame& reply) const
{
    reply.header.kind = kind;
    if (request.version == 3) {
        reply.header.version = 3;
        reply.header.check = 0;
        reply.header.progress = static_cast<std::uint16_t>(request.tries);
        called_by(request).seal(reply);
    } else {
        reply.header.session = static_cast<std::uint32_t>(request.nonce);
        reply.header.check = kind == frame_kind::ready ? request.fingerprint : reply.header.check;
    }
}

const callee::welcome* callee::find(const frame& heard) const
{
    const auto found = std::find_if(d_offers.begin(), d_offers.end(), [&](const welcome& one) {
        return one.wire->claim(heard, std::nullopt).has_value();
    });
    return found != d_offers.end() ? &*found : nullptr;
}

callee::welcome callee::take(const welcome& used)
{
    welcome taken = used;
    if (taken.request.version < 3) {
        remember(d_numbers, taken.request.nonce, remembered_numbers);
    }
    // A late frame must not open what this session has replaced.
    const auto end = std::next(std::find_if(
        d_offers.begin(), d_offers.end(), [&](const welcome& one) { return &one == &used; }));
    const auto outdated = [&](const welcome& one) {
        return one.request.station == taken.request.station;
    };
    d_offers.erase(std::remove_if(d_offers.begin(), end, outdated), end);
    return taken;
}

} // namespace gr::harq::link
