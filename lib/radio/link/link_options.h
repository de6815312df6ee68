// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link_key.h"
#include <gnuradio/harq/scheme.h>

#include <string>

namespace gr::harq::link {

//! What a band's regulations ask of a transmitter.
struct band_options {
    //! The share of any `duty_window` seconds that it may be on the air.
    double duty_cycle = 1, duty_window = 3600;
    //! The seconds of the longest transmission.
    std::optional<double> dwell{};
    //! It sends nothing until it is told that the channel is clear.
    bool listens = false;
    std::string callsign{};
    //! The modulator's, in seconds.
    double lead_in = 0;
    //! From the first burst after one call sign to the next: ten minutes, less time to get through.
    double callsign_interval = 560;

    bool any() const { return duty_cycle < 1 || dwell || listens || !callsign.empty(); }
};

//! Of a node, which may send, receive or both. docs/blocks.md describes them for users.
struct link_options {
    std::string link{};
    //! Seconds without progress before the other end counts as dead. 0 waits for ever.
    double timeout = 30;
    //! The messages hold packets. Both ends must agree.
    bool packets = false;
    //! 0 is unknown.
    double symbol_rate = 0;
    //! The frequency is shared, so it sends only when a channel_access lets it.
    bool takes_turns = false;
    //! The other end's restart is counted, and no session with its successor is begun.
    bool single_session = false;
    //! Of its random numbers, for a repeatable simulation. No two nodes may have the same.
    std::optional<std::uint64_t> seed{};

    // For sending

    //! Bursts in flight, unless format 3 knows the symbol rate.
    int lanes = 4;
    //! Seconds of silence before the oldest unanswered burst is sent again, on the same terms.
    double retry_interval = 0.25;
    //! The first session's number, in formats 1 and 2. By default it is drawn.
    std::optional<std::uint32_t> session{};
    //! 0 is 3 for a scheme with check bits or an option that needs it, and otherwise 1. Without a
    //! name or a station, it falls back on what the receiver knows.
    int air_format = 0;
    //! Pins the constellation, and sends one increment an attempt. 0 adapts both to the channel.
    int bits_per_symbol = 0;
    std::optional<int> station{};
    //! A receiving half shares its radio.
    bool duplex = false;
    //! A time-out fails the open messages, and not the link. A station always does so.
    bool reconnect = false;
    int max_queue = 8192;
    //! Seconds after which a queued PDU is handed back. 0 is no limit.
    double max_queue_delay = 0;
    //! A node that is silent while idle asks for its peer at the start, and after so many seconds
    //! without an answer. 0 is never.
    double keep_alive = 0;

    // For receiving

    //! Tell the sender that all is well only after confirm(true).
    bool await_confirmation = false;
    //! Taken too, if a sender opens with one of them.
    std::vector<scheme> other_schemes{};
    //! For the sender's application, of at most max_note_bytes.
    std::vector<std::uint8_t> note{};
    //! That decode a burst's messages. They change no decision.
    int threads = 1;

    // For both

    std::optional<secret> key{};
    band_options band{};
    //! Seconds that a burst takes to reach the other host, beyond the few milliseconds of an SDR:
    //! a voice radio's lead-in, and the buffers of sound cards.
    double latency = 0;
    //! The endpoint sets it: how much longer than otherwise a peer under those rules may be silent.
    double patience = 0;
    //! This half belongs to the way from a gateway to this station, which is a link of its own.
    std::optional<int> downlink{};

    //! No stranger can be taken for the other end.
    bool keeps_apart() const { return !link.empty() || key || downlink; }
    //! The older formats have no place for a name, a key or a station, and no limit on a burst.
    bool needs_format_3() const { return keeps_apart() || station || band.any(); }
};

//! With the defaults resolved. Throws std::invalid_argument for what cannot work.
link_options checked(link_options options, const scheme& shared);

} // namespace gr::harq::link
