// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_options.h"

#include "coding/random.h"
#include "coding/require.h"
#include "identity.h"
#include "modulation/constellation.h"
#include "protocol/decoder_pool.h"

#include <cmath>

namespace gr::harq::link {
namespace {

void require_suited(const scheme& shared)
{
    without_user_code(shared);
    require(!shared.rule().confirm,
            "the radio link refuses a scheme with confirmation: its epsilon needs true LLRs, and a "
            "radio only estimates them. Use a scheme with check bits");
    require(
        !shared.rule().request_bits,
        "the radio link refuses a scheme with request_bits: its frames carry only ACK and NACK, "
        "and it sizes each attempt by itself, from the SNR");
}

} // namespace

link_options checked(link_options options, const scheme& shared)
{
    require_suited(shared);
    std::for_each(options.other_schemes.begin(), options.other_schemes.end(), require_suited);
    require(options.timeout >= 0, "timeout cannot be ", options.timeout);
    require(options.symbol_rate >= 0 && std::isfinite(options.symbol_rate),
            "sample_rate cannot be ",
            2 * options.symbol_rate);
    require_range("lanes", options.lanes, 1, int{ max_lanes });
    require(options.retry_interval > 0,
            "retry_interval must be positive, not ",
            options.retry_interval);
    require(options.bits_per_symbol == 0 || is_constellation(options.bits_per_symbol),
            "no constellation has ",
            options.bits_per_symbol,
            " bits per symbol");
    require_range("station", options.station.value_or(0), 0, max_station);
    require(options.max_queue_delay >= 0, "max_queue_delay cannot be ", options.max_queue_delay);
    require(options.keep_alive >= 0, "keep_alive cannot be ", options.keep_alive);
    require_range("threads", options.threads, 1, decoder_pool::max_threads);
    require(options.note.size() <= max_note_bytes, "a note has at most ", max_note_bytes, " bytes");

    const band_options& band = options.band;
    require(band.duty_cycle > 0 && band.duty_cycle <= 1,
            "duty_cycle must be above 0 and at most 1, as 0.01 is for 1 %, not ",
            band.duty_cycle);
    require(band.duty_window > 0 && std::isfinite(band.duty_window),
            "duty_window cannot be ",
            band.duty_window);
    require(band.dwell.value_or(1) > 0, "dwell cannot be ", band.dwell.value_or(1));
    require(!band.any() || options.symbol_rate > 0, "the rules of a band need the sample rate");
    require(!band.listens || options.takes_turns,
            "to listen before it talks, a node must take turns with its peer on one frequency");

    if (options.air_format == 0) {
        const bool adapts = kind_of(shared.rule()).keyed || options.bits_per_symbol > 1;
        options.air_format =
            adapts || options.needs_format_3() || options.takes_turns || options.single_session ? 3
                                                                                                : 1;
        if (!adapts && options.air_format == 3) {
            options.bits_per_symbol = 1; // the posterior rule needs independent LLRs
        }
    }
    require_range("air_format", options.air_format, 1, int{ latest_format });
    require(options.air_format > 1 || options.bits_per_symbol <= 1,
            "air format 1 has no constellation but BPSK");
    require(options.air_format == 3 || !options.needs_format_3(),
            "a link's name, a station, a key and the rules of a band need air format 3");
    require(options.air_format == 3 || !(options.takes_turns && options.duplex),
            "a transceiver on a shared channel needs air format 3");
    options.reconnect |= options.station.has_value();
    options.seed = options.seed ? options.seed : unpredictable();
    return options;
}

} // namespace gr::harq::link
