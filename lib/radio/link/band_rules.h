// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps a node within a duty cycle and a longest transmission, and sends its call sign.
//
// Every burst passes through admit(), which alone keeps the rules. A sender also asks beforehand
// when its turn may start and how long it may be, so that it does not waste its attempts.
#pragma once

#include "link_options.h"

#include "frame.h"

#include <cmath>

namespace gr::harq::link {

//! Time is an argument, in seconds from any origin.
class band_rules
{
public:
    //! With no limits.
    band_rules() = default;
    //! Throws std::invalid_argument for rules that leave no room for a link. One that
    //! `sends_and_answers` keeps some time back for that.
    band_rules(const link_options& options, const scheme& shared, bool sends_and_answers);

    //! The first call starts the account with nothing saved, so that a restart gains no time.
    void begin(double now) { d_begun_at = std::min(d_begun_at, now); }
    double turn_at() const;
    //! Seconds on the air.
    double longest_turn() const { return d_longest - 2 * d_reserve; }
    //! With less of a turn left than this, no further burst should be begun.
    double shortest_turn() const { return d_shortest; }
    double seconds_of(const frame_header& header) const;
    //! How much longer than otherwise a peer under these rules may be silent.
    double patience() const;

    //! Removes the bursts from the first that may not go now, as if they were lost.
    void admit(std::vector<frame>& bursts, double now);
    std::uint64_t withheld() const { return d_withheld; }

    //! Infinity while no call sign is owed.
    double identify_at() const;
    call_sign identify(double now);
    //! Nothing more is admitted, and a call sign that is owed is due at once.
    void sign_off(double now) { d_signs_off_at = std::min(d_signs_off_at, now); }
    bool signing_off() const { return d_signs_off_at < HUGE_VAL; }
    void resume() { d_signs_off_at = HUGE_VAL; }
    //! When that will have left, or will have been given up for a channel that stays busy.
    double signed_off_at() const;

private:
    static constexpr double long_ago = -1e300;

    double sign_due_at() const;
    double fills_from() const { return std::max(d_sent_by, d_begun_at); }

    double d_symbol_rate = 0, d_lead_in = 0;
    double d_dwell = HUGE_VAL, d_longest = HUGE_VAL, d_shortest = 0, d_reserve = 0;
    //! A token bucket, of seconds on the air. It holds d_longest, and fills at d_rate.
    double d_rate = 1, d_tokens = 0, d_begun_at = HUGE_VAL;
    double d_sent_by = long_ago;
    double d_dwelt = 0; //!< on the air since the last rest
    std::uint64_t d_withheld = 0;

    call_sign d_call_sign;
    double d_sign_seconds = 0, d_sign_on_air = 0, d_sign_interval = 0;
    double d_owed_since = HUGE_VAL, d_signed_by = long_ago, d_signs_off_at = HUGE_VAL;
};

} // namespace gr::harq::link
