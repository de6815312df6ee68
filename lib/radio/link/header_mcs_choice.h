// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "header_mcs.h"
#include "snr_average.h"

namespace gr::harq::link {

//! Picks the cheapest header MCS that one direction's SNR allows. Fades and interference do not
//! show in that figure, so each loss adds a margin, which wears off again.
class header_mcs_choice
{
public:
    //! Each burst that arrives takes `relief_db` off the margin, down to `least_margin_db`.
    header_mcs_choice(double least_margin_db, double relief_db)
        : d_least_margin_db(least_margin_db), d_relief_db(relief_db)
    {
    }

    header_mcs best() const
    {
        auto which = header_mcs::briefest;
        while (which != header_mcs::most_robust &&
               (!d_snr.known() || d_snr.db() - d_margin_db < traits_of(which).least_snr_db)) {
            which = static_cast<header_mcs>(static_cast<int>(which) + 1);
        }
        return which;
    }

    void arrived(double snr_db)
    {
        d_snr.add(snr_db, 1);
        d_margin_db = std::max(d_margin_db - d_relief_db, d_least_margin_db);
    }

    void lost(header_mcs which)
    {
        const double short_by = d_snr.db() - traits_of(which).least_snr_db + penalty_db;
        d_margin_db = std::max(d_margin_db, std::min(short_by, most_margin_db));
    }

    //! A brief header has arrived where robust ones had not.
    void forgive() { d_margin_db = d_least_margin_db; }

private:
    static constexpr double penalty_db = 2.5;
    static constexpr double most_margin_db = 30;

    double d_least_margin_db, d_relief_db;
    snr_average d_snr{ 8 };
    double d_margin_db = 0;
};

} // namespace gr::harq::link
