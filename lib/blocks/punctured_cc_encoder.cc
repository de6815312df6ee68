// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/increment_reader.h"
#include "protocol/message_coder.h"
#include <gnuradio/harq/punctured_cc_encoder.h>

#include <gnuradio/io_signature.h>

namespace gr::harq {
namespace {

class encoder_impl : public punctured_cc_encoder
{
public:
    explicit encoder_impl(const scheme& shared)
        : gr::block("punctured_cc_encoder",
                    gr::io_signature::make(1, 1, 1),
                    gr::io_signature::make(1, 1, 1)),
          d_scheme(shared), d_coder(d_scheme), d_reader(shared, d_logger),
          d_codewords(max_processes)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = d_unsent > 0 ? 0 : 1;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        auto* out = static_cast<std::uint8_t*>(output_items[0]);
        int produced = 0;
        // An increment may be longer than the buffer, so it leaves in pieces.
        const auto send = [&] {
            const int count = std::min(d_unsent, noutput_items - produced);
            std::copy_n(d_next, count, out + produced);
            d_next += count;
            d_unsent -= count;
            produced += count;
            return produced < noutput_items;
        };
        const auto encode = [&](const increment_id& id,
                                const pmt::pmt_t& tag,
                                const std::uint8_t* payload,
                                std::uint64_t /*end*/) {
            const span part = d_scheme.span(id.attempt);
            d_next = symbols(id, payload) + part.offset;
            d_unsent = part.length;
            const std::uint64_t offset = nitems_written(0) + produced;
            add_item_tag(0, offset, wire::names().increment, tag);
            add_item_tag(0, offset, wire::names().packet_len, pmt::from_long(part.length));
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
    struct codeword {
        std::uint64_t sequence = 0;
        std::vector<std::uint8_t> payload;
        std::vector<std::uint8_t> symbols;
    };

    //! A process asks for the same message many times, so its codeword is kept.
    const std::uint8_t* symbols(const increment_id& id, const std::uint8_t* payload)
    {
        codeword& kept = d_codewords[id.process];
        const std::uint8_t* end = payload + d_scheme.payload_bytes();
        if (kept.sequence != id.sequence ||
            !std::equal(payload, end, kept.payload.begin(), kept.payload.end())) {
            kept.sequence = id.sequence;
            kept.payload.assign(payload, end);
            kept.symbols.resize(d_scheme.order().size());
            d_coder.encode({ 0, id.sequence }, payload, kept.symbols.data());
        }
        return kept.symbols.data();
    }

    scheme d_scheme;
    message_coder d_coder;
    increment_reader<std::uint8_t> d_reader;
    std::vector<codeword> d_codewords;
    std::vector<gr::tag_t> d_tags;
    const std::uint8_t* d_next = nullptr;
    int d_unsent = 0;
};

} // namespace

punctured_cc_encoder::sptr punctured_cc_encoder::make(const scheme& shared)
{
    return gnuradio::make_block_sptr<encoder_impl>(shared);
}

} // namespace gr::harq
