// SPDX-License-Identifier: GPL-3.0-or-later
#include "wire_format.h"

#include "coding/mother_code.h"

#include <algorithm>

namespace gr::harq::link {
namespace {

// From here on, a greeting gives only the low bits of its count.
constexpr std::uint32_t large_count = 1U << 23U;

bool names_a_burst(frame_kind kind)
{
    return kind == frame_kind::data || kind == frame_kind::query || kind == frame_kind::feedback ||
           kind == frame_kind::missed;
}

class numbered_format : public wire_format
{
public:
    numbered_format(unsigned version,
                    std::uint32_t number,
                    std::size_t lanes,
                    std::uint32_t fingerprint)
        : wire_format(version,
                      { lanes, std::min<std::size_t>(max_increments, 1024 / lanes), 4096 },
                      number),
          d_fingerprint(fingerprint)
    {
    }

    void seal(frame& content) const override
    {
        frame_header& header = content.header;
        header.version = 2;
        header.session = session();
        if (!names_a_burst(header.kind)) {
            header.check = d_fingerprint ^ header.aside();
            header.set_aside(0);
            header.group = header.kind == frame_kind::ready ? in_use : unused;
            header.group = from_sender(header.kind) ? size().groups - 1 : header.group;
        }
    }

    std::optional<std::uint32_t> claim(const frame& heard,
                                       std::optional<std::uint32_t> /*last*/) const override
    {
        const frame_header& header = heard.header;
        const bool ours = header.format() < 3 && header.session == session();
        return ours ? std::optional(header.check) : std::nullopt;
    }

    // It proves that both ends cut the burst up alike.
    std::uint32_t name_burst(const group_queue& burst, std::uint32_t /*count*/) const override
    {
        return burst.check();
    }

    std::uint32_t aside(const frame_header& header) const override
    {
        return header.check ^ d_fingerprint;
    }

private:
    std::uint32_t d_fingerprint;
};

class keyed_format : public wire_format
{
public:
    keyed_format(const identity& session, const session_size& size)
        : wire_format(3, size, session.name()), d_identity(session)
    {
    }

    void seal(frame& content) const override
    {
        content.header.version = 3;
        d_identity.seal(content);
    }

    std::optional<std::uint32_t> claim(const frame& heard,
                                       std::optional<std::uint32_t> last) const override
    {
        if (heard.header.format() < 3 || heard.header.group >= size().groups) {
            return std::nullopt;
        }
        last = names_a_burst(heard.header.kind) ? last : std::nullopt;
        if (const std::uint32_t next = last ? *last + 1 : 0; d_identity.owns(heard, next)) {
            return next;
        }
        return last && d_identity.owns(heard, *last) ? last : std::nullopt;
    }

    std::uint32_t name_burst(const group_queue& /*burst*/, std::uint32_t count) const override
    {
        return count;
    }

    std::uint32_t aside(const frame_header& header) const override { return header.aside(); }

    bool has_digests() const override { return d_identity.tag_secret.has_value(); }

    std::uint64_t
    digest(std::uint64_t sequence, const std::uint8_t* payload, int bytes) const override
    {
        return d_identity.digest(sequence, { payload, payload + bytes });
    }

private:
    identity d_identity;
};

} // namespace

wire_format::sptr wire_format::numbered(unsigned version,
                                        std::uint32_t number,
                                        std::size_t lanes,
                                        std::uint32_t fingerprint)
{
    return std::make_shared<numbered_format>(version, number, lanes, fingerprint);
}

wire_format::sptr wire_format::keyed(const identity& session, const scheme& shared, bool station)
{
    // The 16 bits of a header can tell twice these sequence numbers apart.
    const std::size_t capacity =
        std::min<std::size_t>(max_increments, (1 << 18) / shared.mother().k());
    return std::make_shared<keyed_format>(session,
                                          station ? session_size{ 1, capacity / 8, 256 }
                                                  : session_size{ max_groups, capacity, 16384 });
}

void wire_format::write(const greeting& said, frame_header& idle)
{
    idle.detail = said.run;
    idle.set_aside(said.first % large_count | (said.first < large_count ? 0 : large_count));
}

greeting wire_format::read_greeting(const frame_header& header, std::uint64_t least) const
{
    if (header.kind != frame_kind::idle || header.detail == 0) {
        return { run_named(name()), 0 };
    }
    const std::uint32_t count = aside(header);
    least = std::max<std::uint64_t>(least, large_count);
    return { header.detail, count < large_count ? count : least + (count - least) % large_count };
}

frame wire_format::write(const burst_feedback& said)
{
    frame made{ said.header, {}, {} };
    for (const response& each : said.responses) {
        made.bits.push_back(each.ack ? 1 : 0);
    }
    if (said.digest) {
        append(made, *said.digest, digest_bits);
    }
    made.header.length = static_cast<std::uint32_t>(made.bits.size());
    if (made.header.format() == 1) {
        made.bits.resize(max_increments);
        made.header.length = feedback_symbols;
    }
    return made;
}

std::optional<burst_feedback> wire_format::read_feedback(const frame& heard,
                                                         std::size_t served) const
{
    const std::size_t size = served + (has_digests() ? digest_bits : 0);
    if (heard.bits.size() != (heard.header.format() == 1 ? max_increments : size)) {
        return std::nullopt;
    }
    burst_feedback said{ heard.header, std::vector<response>(served) };
    for (std::size_t i = 0; i < served; ++i) {
        said.responses[i].ack = heard.bits[i] != 0;
    }
    said.digest =
        has_digests() ? std::optional(number_at(heard, served, digest_bits)) : std::nullopt;
    return said;
}

header_mcs reply_mcs_for(const frame_header& header)
{
    const bool offered = header.kind == frame_kind::open && header.detail > 1;
    return header.format() > 1 || offered ? header.reply_mcs : header_mcs::original;
}

} // namespace gr::harq::link
