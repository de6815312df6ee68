// SPDX-License-Identifier: GPL-3.0-or-later
// GNU Radio tells a block on its `system` port that a block which sends it messages is done.
#pragma once

#include <gnuradio/basic_block.h>

namespace gr::harq::system_port {

inline pmt::pmt_t name() { return pmt::mp("system"); }

//! Tells a block what GNU Radio would. Its value sets it apart from GNU Radio's own notices.
inline void post_done(gr::basic_block& block)
{
    block._post(name(), pmt::cons(pmt::mp("done"), pmt::from_long(2)));
}

//! Notices that came after a block's last run had ended would end its next one at once.
inline void forget_last_run(gr::basic_block& block)
{
    bool posted = false;
    while (const pmt::pmt_t notice = block.delete_head_nowait(name())) {
        posted |= pmt::is_pair(notice) && pmt::eqv(pmt::cdr(notice), pmt::from_long(2));
    }
    if (posted) {
        post_done(block);
    }
}

} // namespace gr::harq::system_port
