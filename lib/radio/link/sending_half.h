// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_access.h"
#include "link_status.h"
#include "protocol/delivery_sender.h"

#include <map>

namespace gr::harq::link {

//! What an endpoint sends through: a dialer, or a gateway's switchboard of them.
class sending_half : public turn_sender
{
public:
    //! As delivery_sender::admit().
    virtual void admit(submission given, double now, bool promised) = 0;
    //! The submissions that one for this station would wait behind, or for none named, all.
    virtual std::size_t waiting(std::optional<int> station) const = 0;

    //! Call it after anything else, and by poll_timeout(). On a shared channel it sends nothing.
    virtual std::vector<frame> poll(double now) = 0;
    virtual double poll_timeout(double now) const = 0;

    //! Ends the link as failed.
    virtual void abort() = 0;
    //! After it has ended, goes on with the delivery's next run. The counts go on.
    virtual void reopen() = 0;
    virtual bool ended() const = 0;
    virtual link_status status() const = 0;
    //! Adds what it knows of each station that it sends to.
    virtual void describe(std::map<int, station_status>& /*stations*/) const {}
    //! What the receiver's application said when the session opened.
    virtual std::vector<std::uint8_t> note() const { return {}; }
};

} // namespace gr::harq::link
