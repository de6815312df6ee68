// SPDX-License-Identifier: GPL-3.0-or-later
// Who a frame of format 3 belongs to. A hash of the frame, keyed by the link's name and by both
// ends' random numbers, takes the place of a session number and of a burst's check.
#pragma once

#include "frame.h"
#include "link_options.h"

#include <string>

namespace gr::harq::link {

constexpr std::size_t max_name_bytes = 255;
constexpr int max_station = 65534;
//! Bytes that a receiver's application may hand to the sender's when a session opens.
constexpr std::size_t max_note_bytes = 24;

//! As the `detail` of an `open` has it.
inline std::uint16_t station_field(std::optional<int> station)
{
    return static_cast<std::uint16_t>(station.value_or(-1) + 1);
}

struct identity {
    std::uint64_t key = 0;
    //! The receiver's random number. It is only added to the hash, so that the forward frames of
    //! a recording give it away.
    std::uint64_t offset = 0;
    //! With it, tags are authenticators, which nobody else can make.
    std::optional<secret> tag_secret{};

    //! Of an `open`. Throws std::invalid_argument for a name that is too long.
    static identity of_link(const link_options& options);
    //! Of the answer to an `open` with this random number, from this station.
    identity called_by(std::uint64_t nonce, std::optional<int> station) const;

    //! For a frame that names this burst of its group.
    std::uint64_t tag(const frame& content, std::uint32_t burst) const;
    void seal(frame& content) const { content.header.tag = tag(content, content.header.check); }
    bool owns(const frame& content, std::uint32_t burst = 0) const
    {
        return content.header.tag == tag(content, burst);
    }

    //! Of a message, under the secret.
    std::uint64_t digest(std::uint64_t sequence, const octets& payload) const;

    std::uint64_t name() const { return key ^ offset; }
    //! What keys the check bits.
    std::uint32_t session() const { return static_cast<std::uint32_t>(name()); }
};

//! Adds a number of so many bits to a control body.
void append(frame& into, std::uint64_t value, unsigned bits);
//! So many of a body's bits from `first` on, and zeros past its end.
std::uint64_t number_at(const frame& from, std::size_t first, std::size_t bits);

} // namespace gr::harq::link
