// SPDX-License-Identifier: GPL-3.0-or-later
// The sender's half of opening a session in format 3.
#pragma once

#include "identity.h"

#include <array>

namespace gr::harq::link {

class caller
{
public:
    enum class heard : std::uint8_t { nothing, welcome, other_scheme };

    //! An `exclusive` one goes on only if it is alone with one receiver.
    caller(const identity& link, const call& request, std::optional<int> station, bool exclusive)
        : d_link(link), d_request(request), d_station(station), d_exclusive(exclusive)
    {
    }

    frame open(header_mcs which)
    {
        frame request;
        frame_header& header = request.header;
        header.version = 3;
        header.mcs = header.reply_mcs = which;
        header.detail = station_field(d_station);
        header.progress = ++d_tries;
        header.exclusive = d_exclusive;
        d_request.write(request);
        d_link.seal(request);
        return request;
    }

    //! The latest open() will have left by then.
    void leaves_at(double time) { d_left_at[d_tries % d_left_at.size()] = time; }
    //! The same for the one that this answers, which names it.
    double left_at(const frame_header& answer) const
    {
        return d_left_at[answer.progress % d_left_at.size()];
    }
    unsigned tries() const { return d_tries; }

    heard hear(const frame& other)
    {
        if (other.header.kind == frame_kind::open) {
            const auto rival = call::read(other);
            d_ambiguous |= d_exclusive && other.header.exclusive && d_link.owns(other) && rival &&
                           rival->nonce != d_request.nonce;
            return heard::nothing;
        }
        if (from_sender(other.header.kind) || !called().owns(other)) {
            return heard::nothing;
        }
        const auto found = welcome::read(other);
        if (!found) {
            return other.header.kind == frame_kind::other_scheme ? heard::other_scheme
                                                                 : heard::nothing;
        }
        d_ambiguous |= d_exclusive && d_welcome && d_welcome->offset != found->offset;
        d_welcome = found;
        return heard::welcome;
    }

    //! A receiver of an older format has answered an exclusive call.
    void hear_older(const frame& answer) { d_older = answer; }
    const std::optional<frame>& older_answer() const { return d_older; }

    //! Another sender, or a second receiver, has the same name.
    bool ambiguous() const { return d_ambiguous || (d_older && d_welcome); }
    bool exclusive() const { return d_exclusive; }
    const std::optional<welcome>& answer() const { return d_welcome; }
    identity called() const { return d_link.called_by(d_request.nonce, d_station); }

private:
    identity d_link;
    call d_request;
    std::optional<int> d_station;
    bool d_exclusive;
    std::uint16_t d_tries = 0;
    std::array<double, 16> d_left_at{};
    std::optional<welcome> d_welcome;
    std::optional<frame> d_older;
    bool d_ambiguous = false;
};

} // namespace gr::harq::link
