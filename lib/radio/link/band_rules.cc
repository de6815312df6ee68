// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_rules.h"

#include "coding/bits.h"
#include "coding/require.h"
#include "handshake.h"
#include "header_mcs.h"

#include <algorithm>

namespace gr::harq::link {
namespace {

// Bursts that are closer are one transmission. The promise is 0.1 s, and the rest is for the host.
constexpr double rest = 0.15;
// The bucket holds the allowance of so many seconds, so that no silence is long.
constexpr double saved_seconds = 1;
// A sender's clock may be this much ahead of its radio's samples.
constexpr double jitter = 0.1;
constexpr double longest_sign_off = 30;
// Twenty words a minute.
constexpr double dit = 0.06;

//! On or off for each dit, with the gap of a word at its end.
std::vector<std::uint8_t> in_morse(const std::string& text, double dwell)
{
    // In this binary tree, a letter's place spells it after a leading 1: 0 is a dit, and 1 a dah.
    constexpr std::string_view tree =
        "  ETIANMSURWDKGOHVF L PJBXCYZQ  54 3   2       16 /     7   8 90";
    require(text.size() <= 16, "a call sign has at most 16 characters");
    std::vector<std::uint8_t> keying;
    for (const unsigned char letter : text) {
        const std::size_t place =
            letter == ' ' ? 0 : tree.find(static_cast<char>(std::toupper(letter)));
        require(place != 0 && place != std::string_view::npos,
                "a call sign has only letters, digits and /");
        int on = 0;
        for (int bit = bit_length(place) - 2; bit >= 0; --bit) {
            const int length = (place >> bit & 1U) != 0 ? 3 : 1;
            keying.insert(keying.end(), length, 1);
            keying.insert(keying.end(), bit > 0 ? 1 : 3, 0);
            on += length;
        }
        require(on * dit <= dwell,
                "a dwell of ",
                dwell,
                " s is too short for the letter ",
                letter,
                " in Morse");
    }
    keying.insert(keying.end(), 4, 0);
    return keying;
}

} // namespace

band_rules::band_rules(const link_options& options, const scheme& shared, bool sends_and_answers)
    : d_symbol_rate(options.symbol_rate), d_lead_in(options.band.lead_in)
{
    const band_options& band = options.band;
    if (!band.any()) {
        return;
    }
    d_dwell = band.dwell.value_or(HUGE_VAL);

    // The most that must fit in one turn: a call with a short probe, or one increment.
    frame_header header;
    header.version = 3;
    header.mcs = header_mcs::most_robust;
    const double bare = seconds_of(header);
    header.length = longest_handshake_bits(options.key.has_value());
    const double probing = seconds_of(header) + 2 * bare;
    header.kind = frame_kind::data;
    header.length = 0;
    for (int attempt = 0; attempt < shared.increments(); ++attempt) {
        header.length = std::max<std::uint32_t>(header.length, shared.span(attempt).length);
    }
    d_shortest = std::max(probing, seconds_of(header) + bare / 4);
    require(d_dwell >= d_shortest,
            "at this sample rate, the dwell must be at least ",
            d_shortest,
            " s");

    double signs = 0; // on the air in one window
    if (!band.callsign.empty()) {
        d_call_sign.keying = in_morse(band.callsign, d_dwell);
        d_call_sign.dit = static_cast<std::size_t>(std::ceil(dit * d_symbol_rate));
        d_sign_seconds =
            static_cast<double>(d_call_sign.dit * d_call_sign.keying.size()) / d_symbol_rate;
        d_sign_interval = band.callsign_interval;
        const auto on = std::count(d_call_sign.keying.begin(), d_call_sign.keying.end(), 1);
        d_sign_on_air = static_cast<double>(on) * dit;
        signs = d_sign_on_air * (std::floor(band.duty_window / d_sign_interval) + 2);
    }

    d_longest = d_dwell;
    if (band.duty_cycle < 1) {
        const double wanted =
            std::max(band.duty_cycle * saved_seconds, d_shortest * (sends_and_answers ? 2 : 1));
        d_longest = std::min(d_dwell, wanted);
        // Any window then holds at most a full bucket, what flows in, and the call signs.
        d_rate =
            (band.duty_cycle * band.duty_window - d_longest - signs) / (band.duty_window + jitter);
        require(d_rate > band.duty_cycle / 10,
                "this duty cycle allows ",
                band.duty_cycle * band.duty_window,
                " s in a window, of which one turn",
                signs > 0 ? " and the call signs take " : " takes ",
                d_longest + signs,
                " s: raise it, or the sample rate");
    }
    if (sends_and_answers && std::isfinite(d_longest)) {
        d_reserve = std::min(d_longest / 4, (d_longest - d_shortest) / 2);
    }
}

double band_rules::seconds_of(const frame_header& header) const
{
    return d_symbol_rate > 0
               ? static_cast<double>(burst_symbols(header)) / d_symbol_rate + d_lead_in
               : 0;
}

double band_rules::patience() const
{
    constexpr double tries = 8;
    return d_sign_seconds + (d_rate < 1 ? tries * d_longest / d_rate : 0);
}

double band_rules::turn_at() const
{
    if (signing_off()) {
        return HUGE_VAL;
    }
    double at = d_signed_by;
    if (d_rate < 1) {
        at = std::max(at, fills_from() + std::max(d_longest - d_reserve - d_tokens, 0.0) / d_rate);
    }
    if (d_dwell < HUGE_VAL && d_dwelt + d_longest - d_reserve > d_dwell) {
        at = std::max(at, d_sent_by + rest);
    }
    return at;
}

void band_rules::admit(std::vector<frame>& bursts, double now)
{
    constexpr double rounding = 1e-9;
    const auto fits = [&](const frame& burst) {
        const double length = seconds_of(burst.header), start = std::max(now, d_sent_by);
        const double pause = start - d_sent_by + rounding;
        const double saved = d_tokens + d_rate * (start - fills_from() + rounding);
        const double tokens = d_rate < 1 ? std::min(saved, d_longest) : HUGE_VAL;
        const double dwelt = (pause >= rest ? 0 : d_dwelt) + length;
        if (length > tokens + rounding || dwelt > d_dwell + rounding || now < d_signed_by ||
            (d_dwell < HUGE_VAL && now >= sign_due_at()) || signing_off()) {
            return false;
        }
        d_tokens = tokens - (1 - d_rate) * length;
        d_dwelt = dwelt;
        d_sent_by = start + length;
        d_owed_since = std::min(d_owed_since, start);
        return true;
    };
    const auto refused = std::find_if_not(bursts.begin(), bursts.end(), fits);
    d_withheld += bursts.end() - refused;
    bursts.erase(refused, bursts.end());
}

double band_rules::sign_due_at() const
{
    return d_call_sign.dit == 0 || d_owed_since == HUGE_VAL
               ? HUGE_VAL
               : std::min(d_owed_since + d_sign_interval, d_signs_off_at);
}

// Under a dwell it needs a rest first, for which admit() holds the bursts back.
double band_rules::identify_at() const
{
    return std::max(sign_due_at(), d_dwell < HUGE_VAL ? d_sent_by + rest : long_ago);
}

// The bucket does not fill meanwhile.
call_sign band_rules::identify(double now)
{
    // A window has room for those of the interval. Any number of runs may end in one.
    d_tokens -= signing_off() ? d_sign_on_air : 0;
    d_owed_since = HUGE_VAL;
    d_signed_by = d_sent_by = std::max(now, d_sent_by) + d_sign_seconds + d_lead_in;
    return d_call_sign;
}

double band_rules::signed_off_at() const
{
    return identify_at() < HUGE_VAL ? d_signs_off_at + longest_sign_off : d_signed_by;
}

} // namespace gr::harq::link
