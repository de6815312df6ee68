// SPDX-License-Identifier: GPL-3.0-or-later
// How one session's frames look on the air. The handshake chooses it, and the parts above ask it
// what the air format can do, and not which one it is.
#pragma once

#include "identity.h"
#include "layout.h"

#include <memory>

namespace gr::harq::link {

//! What a sender says before a session's first message, in an `idle` frame.
struct greeting {
    //! The same in all sessions of one run of a sender, and never 0.
    std::uint16_t run = 0;
    //! The messages of that run before this session.
    std::uint64_t first = 0;
};

class wire_format
{
public:
    using sptr = std::shared_ptr<const wire_format>;

    //! Formats 1 and 2, whose frames carry the session's number and the layout's check.
    static sptr
    numbered(unsigned version, std::uint32_t number, std::size_t lanes, std::uint32_t fingerprint);
    //! Format 3, in which a tag stands for both.
    static sptr keyed(const identity& session, const scheme& shared, bool station);

    virtual ~wire_format() = default;

    unsigned version() const { return d_version; }
    const session_size& size() const { return d_size; }
    std::uint64_t name() const { return d_name; }
    //! What keys the check bits.
    std::uint32_t session() const { return static_cast<std::uint32_t>(d_name); }

    //! It has constellations, header MCSs, runs and queries.
    bool adapts() const { return d_version > 1; }
    //! Bursts may have any length and order, and are timed by the round trip.
    bool paces() const { return d_version > 2; }
    //! A burst whose body was lost is answered too.
    bool reports_damage() const { return d_version > 2; }
    //! A receiver ignores frames that are not its own, so a sender must ask whether it has
    //! restarted, and tells it when it leaves.
    bool ignores_strangers() const { return d_version > 2; }

    //! Makes the frame this session's. In a frame about a burst, `check` is that burst's name.
    virtual void seal(frame& content) const = 0;
    //! If the frame is this session's, the name of its burst: `last`, or the group's next.
    virtual std::optional<std::uint32_t> claim(const frame& heard,
                                               std::optional<std::uint32_t> last) const = 0;
    //! For a burst of this layout that is the group's `count`th.
    virtual std::uint32_t name_burst(const group_queue& burst, std::uint32_t count) const = 0;
    //! As frame_header::aside() was before seal().
    virtual std::uint32_t aside(const frame_header& header) const = 0;

    //! With a key. Only a burst's header has a tag, so this is what ties an ACK to the very bits
    //! that were sent.
    virtual bool has_digests() const { return false; }
    virtual std::uint64_t
    digest(std::uint64_t /*sequence*/, const std::uint8_t* /*payload*/, int /*bytes*/) const
    {
        return 0;
    }

    static void write(const greeting& said, frame_header& idle);
    //! A frame that is no greeting begins a run of its own. `least` resolves a large count.
    greeting read_greeting(const frame_header& header, std::uint64_t least) const;
    static std::uint16_t run_named(std::uint64_t name) { return 1 + name % 0xffff; }

    static frame write(const burst_feedback& said);
    std::optional<burst_feedback> read_feedback(const frame& heard, std::size_t served) const;

protected:
    wire_format(unsigned version, const session_size& size, std::uint64_t name)
        : d_version(version), d_size(size), d_name(name)
    {
    }

private:
    unsigned d_version;
    session_size d_size;
    std::uint64_t d_name;
};

//! The header MCS of the answer to a frame.
header_mcs reply_mcs_for(const frame_header& header);

//! Before format 3, the `group` of `ready` and `unknown_session` tells of the session.
enum session_use : std::uint8_t {
    unused = 0,
    in_use = 1,
    //! Unused, and its receiver would understand a greeting.
    awaits_greeting = 2,
};

} // namespace gr::harq::link
