// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/channel_block.h"
#include "blocks/sending_block.h"
#include "blocks/wire.h"

#include <gnuradio/io_signature.h>

namespace gr::harq {
namespace {

class channel_impl : public channel_block
{
public:
    channel_impl(const channel& model, std::uint64_t seed)
        : gr::sync_block("harq_channel",
                         gr::io_signature::make(1, 1, 1),
                         gr::io_signature::make(1, 1, sizeof(float))),
          d_model(model), d_seed(seed)
    {
        // work() has the tags in hand anyway.
        set_tag_propagation_policy(TPP_DONT);
    }

    bool start() override
    {
        for (sending_block* sender : senders_upstream(*this)) {
            sender->join_simulation();
        }
        return channel_block::start();
    }

    void set_model(const channel& model) override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        d_model = model;
    }

    int work(int count,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        const auto* bits = static_cast<const std::uint8_t*>(input_items[0]);
        auto* llr = static_cast<float*>(output_items[0]);
        int done = 0;
        const auto transmit_until = [&](int end) {
            d_model.transmit(d_seed, d_message, d_symbol, bits + done, end - done, llr + done);
            d_symbol += end - done;
            done = end;
        };
        get_tags_in_window(d_tags, 0, 0, count);
        for (const gr::tag_t& tag : d_tags) {
            add_item_tag(0, tag);
            if (tag.key != wire::names().increment) {
                continue;
            }
            if (const auto increment = wire::increment_from(tag)) {
                transmit_until(static_cast<int>(tag.offset - nitems_read(0)));
                d_message = increment->id.sequence;
                d_symbol = increment->offset;
            }
        }
        transmit_until(count);
        return count;
    }

private:
    channel d_model;
    std::uint64_t d_seed;
    std::uint64_t d_message = 0;
    std::uint64_t d_symbol = 0;
    std::vector<gr::tag_t> d_tags;
};

} // namespace

channel_block::sptr channel_block::make(const channel& model, std::uint64_t seed)
{
    return gnuradio::make_block_sptr<channel_impl>(model, seed);
}

} // namespace gr::harq
