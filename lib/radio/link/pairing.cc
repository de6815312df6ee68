// SPDX-License-Identifier: GPL-3.0-or-later
#include "pairing.h"

#include "protocol/remember.h"

#include <algorithm>

namespace gr::harq::link {
namespace {

constexpr std::size_t max_strangers = 16;

// One-way nodes and earlier releases all count as the same one.
std::uint32_t name_of(std::uint32_t node) { return node >= first_transceiver ? node : 0; }

} // namespace

std::optional<std::uint32_t> pairing::node_of(const call& request) const
{
    const bool needs_place =
        request.version == 3 && (request.node != 0 || !request.station || d_side == side::gateway);
    return needs_place ? std::optional(request.node) : std::nullopt;
}

bool pairing::is_peer(std::optional<std::uint32_t> node) const
{
    return !active() || !node || d_peer == name_of(*node);
}

pairing::ruling pairing::consider(const call& request)
{
    if (request.peer && (request.peer != d_self || d_peer != request.node)) {
        return ruling::ignore;
    }
    if (is_peer(node_of(request)) || !held()) {
        return ruling::welcome;
    }
    const auto known = std::find_if(d_strangers.begin(), d_strangers.end(), [&](const auto& one) {
        return one.nonce == request.nonce;
    });
    if (known != d_strangers.end() && known->outlived) {
        return ruling::taken;
    }
    if (known == d_strangers.end()) {
        remember(d_strangers, { request.nonce, false }, max_strangers);
    }
    return ruling::wait;
}

bool pairing::join(std::optional<std::uint32_t> node)
{
    if (node && !is_peer(node)) {
        if (held()) {
            return false;
        }
        d_peer = name_of(*node);
        d_strangers.clear();
    }
    heard(node);
    return true;
}

void pairing::heard(std::optional<std::uint32_t> node, bool fresh)
{
    if (node && is_peer(node)) {
        d_unanswered = 0;
        for (stranger& each : d_strangers) {
            each.outlived |= fresh;
        }
    }
}

bool pairing::wants_proof() const
{
    return held() && !d_strangers.empty() && !d_strangers.back().outlived;
}

} // namespace gr::harq::link
