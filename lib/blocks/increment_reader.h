// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/wire.h"

#include <gnuradio/tags.h>

#include <algorithm>

namespace gr::harq {

//! Gathers the items that follow each `harq_increment` tag, however the stream is chunked.
template <typename Item>
class increment_reader
{
public:
    increment_reader(const scheme& shared, gr::logger_ptr log)
        : d_fingerprint(shared.fingerprint()), d_log(std::move(log))
    {
    }

    /*!
     * Reads `count` items, the first at stream offset `start`; `tags` are the increment tags among
     * them, in order. `length_of(id)` says how many items an increment has. `whole(id, tag, items,
     * end)` gets each complete one with the offset after it, and returns false to stop there.
     * Returns how many items were read.
     */
    template <typename Length, typename Whole>
    int read(const Item* items,
             int count,
             std::uint64_t start,
             const std::vector<gr::tag_t>& tags,
             Length length_of,
             Whole whole)
    {
        auto tag = tags.begin();
        int done = 0;
        while (done < count) {
            for (; tag != tags.end() && tag->offset == start + done; ++tag) {
                begin(tag->value);
                d_length = d_id ? length_of(*d_id) : 0;
            }
            const int run =
                (tag == tags.end() ? count : static_cast<int>(tag->offset - start)) - done;
            if (!d_id) {
                d_untagged.report(*d_log, "skipped items that belong to no increment", run);
                done += run;
                continue;
            }
            const int taken = std::min(run, d_length - static_cast<int>(d_items.size()));
            d_items.insert(d_items.end(), items + done, items + done + taken);
            done += taken;
            if (static_cast<int>(d_items.size()) == d_length) {
                const increment_id id = *d_id;
                d_id.reset();
                if (!whole(id, d_tag, d_items.data(), start + done)) {
                    break;
                }
            }
        }
        return done;
    }

    std::uint64_t untagged() const { return d_untagged.total(); }
    std::uint64_t malformed() const { return d_malformed.total() + d_cut_short.total(); }

private:
    void begin(const pmt::pmt_t& tag)
    {
        if (d_id) {
            // Where the gap is cannot be known, so none of it can be trusted.
            d_cut_short.report(*d_log, "ignored an increment that was cut short");
        }
        d_id = wire::checked_increment(tag, d_fingerprint, d_malformed, *d_log);
        d_tag = tag;
        d_items.clear();
    }

    std::uint32_t d_fingerprint;
    gr::logger_ptr d_log;
    std::optional<increment_id> d_id;
    pmt::pmt_t d_tag;
    int d_length = 0;
    std::vector<Item> d_items;
    wire::fault_counter d_untagged;
    wire::fault_counter d_malformed;
    wire::fault_counter d_cut_short;
};

} // namespace gr::harq
