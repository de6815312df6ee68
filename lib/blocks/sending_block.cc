// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/sending_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::harq {

std::vector<sending_block*> senders_upstream(const gr::block& block)
{
    std::vector<sending_block*> found;
    for (gr::block_detail_sptr at = block.detail(); at && at->ninputs() > 0;) {
        const gr::block_sptr before = at->input(0)->buffer()->link();
        if (auto* sender = dynamic_cast<sending_block*>(before.get())) {
            found.push_back(sender);
        }
        at = before->detail();
    }
    return found;
}

} // namespace gr::harq
