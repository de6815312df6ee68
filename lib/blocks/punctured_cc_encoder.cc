// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/increment_reader.h"
#include "blocks/increment_writer.h"
#include "blocks/sending_block.h"
#include <gnuradio/harq/punctured_cc_encoder.h>

#include <gnuradio/io_signature.h>

namespace gr::harq {
namespace {

class encoder_impl : public punctured_cc_encoder, public sending_block
{
public:
    explicit encoder_impl(const scheme& shared)
        : gr::block("punctured_cc_encoder",
                    gr::io_signature::make(1, 1, 1),
                    gr::io_signature::make(1, 1, 1)),
          d_scheme(without_user_code(shared)), d_reader(d_scheme, std::nullopt, d_logger),
          d_writer(*this, d_scheme)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    bool start() override
    {
        d_reader.abandon();
        d_writer.abandon();
        return punctured_cc_encoder::start();
    }

    bool tag_rounds() override
    {
        d_writer.tag_rounds();
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = d_writer.busy() ? 0 : 1;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        auto* out = static_cast<std::uint8_t*>(output_items[0]);
        int produced = 0;
        const auto send = [&] {
            produced += d_writer.write(out + produced, noutput_items - produced);
            return produced < noutput_items;
        };
        const auto encode = [&](const wire::increment_tag& increment,
                                gr::tag_t tag,
                                const std::uint8_t* payload,
                                std::uint64_t /*end*/) {
            tag.offset = nitems_written(0) + produced;
            d_writer.begin(increment, payload, tag);
            return send();
        };
        if (send()) {
            get_tags_in_window(d_tags, 0, 0, ninput_items[0], wire::names().increment);
            consume_each(d_reader.read(
                static_cast<const std::uint8_t*>(input_items[0]),
                ninput_items[0],
                nitems_read(0),
                d_tags,
                [this](const increment_id&) { return d_scheme.payload_bytes(); },
                encode));
        }
        return produced;
    }

private:
    scheme d_scheme;
    increment_reader<std::uint8_t> d_reader;
    increment_writer d_writer;
    std::vector<gr::tag_t> d_tags;
};

} // namespace

punctured_cc_encoder::sptr punctured_cc_encoder::make(const scheme& shared)
{
    return gnuradio::make_block_sptr<encoder_impl>(shared);
}

} // namespace gr::harq
