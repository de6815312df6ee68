// SPDX-License-Identifier: GPL-3.0-or-later
#include "soft_demapper.h"

#include "estimates.h"

#include <cmath>
#include <numeric>

namespace gr::harq::phy {
namespace {

// No radio is cleaner, and single precision would run out.
constexpr double max_snr = 1e4;

// Mild interference shows only over several segments.
constexpr std::size_t wide_window = 8;

// Gaussian noise raises the misfit by this much about once in 10^4 segments, or windows.
constexpr double segment_alarm = 0.85;
constexpr double window_alarm = 0.27;

// A segment of known symbols counts for no more pilots, since it escapes some distortion.
constexpr double most_in_a_segment = 4;
// The log-likelihood ratio that shows noise to be uneven, and how well its shape is then known.
constexpr double unevenness_proof = 4, shape_error = 0.05;

double square(double x) { return x * x; }

} // namespace

soft_demapper::soft_demapper(heard_burst burst, double spur) : d_burst(std::move(burst))
{
    guess_noise();
    remove_spur(spur);
    // A wrong guess has made the gain too stiff or too pliant.
    for (int round = 0; round < 3; ++round) {
        const double assumed = d_noise;
        measure_noise();
        if (std::abs(std::log(d_noise / assumed)) < 0.15) {
            break;
        }
        d_gain.track(d_burst, d_segment_noise);
    }
    if (!d_burst.noise.all.empty()) {
        follow_noise();
    }
}

void soft_demapper::guess_noise()
{
    set_noise(std::max(noise_between_known(d_burst), noise_between_pilots(d_burst)));
    d_gain.track(d_burst, d_segment_noise);
}

void soft_demapper::set_noise(double noise)
{
    d_noise = noise;
    d_segment_noise.assign(d_burst.symbols.size() / segment_symbols, noise);
}

// The DC was taken as the burst's mean, which in a short burst holds some of the signal.
void soft_demapper::remove_spur(double rate)
{
    const std::size_t count = d_burst.symbols.size();
    const double expected = d_gain.mean_power() / static_cast<double>(count);
    if (expected < 0.03 * d_noise) {
        return;
    }
    std::vector<sample> tone(count);
    phase_ramp(1, rate, count, tone.data());
    sample sum;
    double known = 0;
    for (std::size_t index = 0; index < d_segment_noise.size(); ++index) {
        const auto gains = d_gain.gains(index);
        for (std::size_t i = 0, at = index * segment_symbols; i < segment_symbols; ++i, ++at) {
            if (d_burst.known[at] != sample()) {
                sum += times(d_burst.symbols[at] - times(gains[i], d_burst.known[at]),
                             std::conj(tone[at]));
                ++known;
            }
        }
    }
    const sample size = sum / static_cast<float>(known + d_noise / expected);
    for (std::size_t at = 0; at < count; ++at) {
        d_burst.symbols[at] -= times(times(size, tone[at]), std::conj(d_burst.chips[at]));
    }
    guess_noise();
}

// The gain has been fitted to these very symbols, so each counts as somewhat less than one.
soft_demapper::tally soft_demapper::known_noise(std::size_t index, std::size_t width) const
{
    const auto gains = d_gain.gains(index);
    const std::size_t first = index * segment_symbols;
    const double leverage = d_gain.variance(index) / d_segment_noise[index];
    tally found;
    for (std::size_t i = 0; i < width; ++i) {
        if (const sample known = d_burst.known[first + i];
            known != sample() && !d_burst.is_blanked(first + i)) {
            found.sum += power_of(d_burst.symbols[first + i] - times(gains[i], known));
            found.count += std::max(1 - power_of(known) * leverage, 0.1);
        }
    }
    return found;
}

// BPSK leaves one axis to the noise, and to the gain's error.
soft_demapper::tally soft_demapper::quadrature_noise(std::size_t index) const
{
    const auto gains = d_gain.gains(index);
    float sum = 0;
    for (std::size_t i = 1; i < segment_symbols; ++i) {
        const float across =
            times(d_burst.symbols[index * segment_symbols + i], std::conj(gains[i])).imag();
        sum += across * across / (power_of(gains[i]) + 1e-20F);
    }
    const double noise = d_segment_noise[index];
    return { sum * noise / (noise + d_gain.variance(index)), segment_data / 2.0 };
}

void soft_demapper::measure_noise()
{
    const auto powers = segment_powers(d_burst);
    tally all{ d_noise, 1 }, pilots;
    const auto add = [&](tally& total, tally more, double limit) {
        if (more.sum < limit * d_noise * more.count) { // or it is interference
            total = { total.sum + more.sum, total.count + more.count };
        }
    };
    for (std::size_t index = 0; index < d_segment_noise.size(); ++index) {
        if (d_burst.known[index * segment_symbols + 1] != sample()) {
            add(all, known_noise(index, segment_symbols), 3);
            continue;
        }
        const bool binary = d_burst.unread.bits_per_symbol == 1;
        if (binary) {
            add(all, quadrature_noise(index), 2.2);
        }
        if (powers[index] < 2 * (power_of(d_gain.gains(index)[0]) + d_noise)) {
            const tally pilot = known_noise(index, 1);
            add(all, binary ? tally{} : pilot, 20);
            add(pilots, pilot, 20);
        }
    }
    // Compression and I/Q imbalance spare the BPSK at the burst's ends, and echoes may spare the
    // axis across it.
    if (pilots.count > 16 &&
        pilots.sum > all.sum / all.count * (pilots.count + 3 * std::sqrt(pilots.count))) {
        all = pilots;
    }
    set_noise(std::max(all.sum / all.count, d_gain.mean_power() / max_snr));
    // BPSK's noise is measured across its axis, where less of the equaliser's error shows.
    const double hidden = (d_burst.unread.bits_per_symbol == 1 ? 3.5 : 1.2) * d_burst.leverage;
    d_caution = 1 + 0.35 / std::sqrt(all.count) + hidden;
}

// The shape was measured beside the signal, so the known symbols say how much of it reaches them:
// the noise is taken as a multiple of the shape plus a floor, and the likeliest floor is chosen.
void soft_demapper::follow_noise()
{
    const std::vector<float>& shape = d_burst.noise.all;
    const gain_tracker even_gain = d_gain;
    const std::size_t count = d_segment_noise.size();
    for (std::size_t index = 0; index < count; ++index) {
        d_segment_noise[index] = shape[index] * even_gain.mean_power();
    }
    d_gain.track(d_burst, d_segment_noise);

    std::vector<tally> misses(count);
    for (std::size_t index = 0; index < count; ++index) {
        const bool known = d_burst.known[index * segment_symbols + 1] != sample();
        const tally all = !known && d_burst.unread.bits_per_symbol == 1
                              ? quadrature_noise(index)
                              : known_noise(index, known ? segment_symbols : 1);
        const double share = most_in_a_segment / std::max(all.count, most_in_a_segment);
        misses[index] = { all.sum * share + 1e-30, all.count * share };
    }
    struct model {
        double floor, scale, cost, count;
    };
    const auto fitted = [&](double floor) {
        model found{ floor, 0, 0, 0 };
        for (std::size_t index = 0; index < count; ++index) {
            found.scale += misses[index].sum / (shape[index] + floor);
            found.count += misses[index].count;
            found.cost += misses[index].count * std::log(shape[index] + floor);
        }
        found.scale /= found.count;
        found.cost += found.count * std::log(found.scale);
        return found;
    };
    const auto [least, most] = std::minmax_element(shape.begin(), shape.end());
    model best = fitted(0);
    for (int step = 0; std::ldexp(*least, step) < 4 * *most; ++step) {
        const model other = fitted(std::ldexp(*least, step) / 2);
        best = other.cost < best.cost ? other : best;
    }
    d_uneven = best.cost < fitted(1e3 * *most).cost - unevenness_proof;
    if (!d_uneven) {
        d_gain = even_gain;
        set_noise(d_noise);
        return;
    }
    double logs = 0;
    for (std::size_t index = 0; index < count; ++index) {
        d_segment_noise[index] =
            std::max(best.scale * (shape[index] + best.floor), d_gain.mean_power() / max_snr);
        logs += std::log(d_segment_noise[index]);
    }
    d_noise = std::exp(logs / static_cast<double>(count));
    d_caution += shape_error + 0.35 / std::sqrt(best.count);
    d_gain.track(d_burst, d_segment_noise);
}

// Also writes the ratios of its data symbols' labels.
soft_demapper::misfit soft_demapper::read_segment(std::size_t index, float* labels) const
{
    const burst_part& part = d_burst.unread;
    const auto gains = d_gain.gains(index);
    const sample* symbols = &d_burst.symbols[index * segment_symbols];
    const auto noise = static_cast<float>(d_segment_noise[index] * d_caution);
    const auto doubt = static_cast<float>(d_gain.variance(index));
    const float varied = part.bits_per_symbol > 2 ? 1 : 0;
    std::array<float, segment_symbols> weights;
    for (std::size_t i = 0; i < segment_symbols; ++i) {
        // The gain's error moves a point in proportion to its size.
        const float size = (power_of(symbols[i]) + 3 * noise) / (power_of(gains[i]) + 4 * noise);
        weights[i] = 1 / (noise + doubt * (1 + varied * ((size < 3 ? size : 3) - 1)));
    }
    segment_view seen;
    for (std::size_t i = 0; i < segment_symbols; ++i) {
        const sample matched = times(symbols[i], std::conj(gains[i])) * weights[i];
        seen.real[i] = matched.real();
        seen.imaginary[i] = matched.imag();
        seen.snr[i] = power_of(gains[i]) * weights[i];
    }
    segment_beliefs beliefs;
    demap(seen, part.bits_per_symbol, beliefs);

    const std::size_t data =
        std::min(segment_data, part.data_symbols() - (index - part.first_segment) * segment_data);
    for (unsigned bit = 0; bit < part.bits_per_symbol; ++bit) {
        for (std::size_t i = 0; i < data; ++i) {
            labels[i * part.bits_per_symbol + bit] = beliefs.llrs[bit][i + 1];
        }
    }
    float sum = 0, squares = 0, power = 0;
    for (std::size_t i = 0; i < segment_symbols; ++i) {
        const sample known = d_burst.known[index * segment_symbols + i];
        const float miss = i == 0 || i > data
                               ? power_of(symbols[i] - times(gains[i], known)) * weights[i]
                               : power_of(symbols[i]) * weights[i] - beliefs.explained[i];
        sum += miss;
        squares += miss * miss;
        power += power_of(symbols[i]) + power_of(gains[i]);
    }
    return { sum / segment_symbols, squares / segment_symbols, power / segment_symbols };
}

// Raises the noise wherever the misfit calls for it, and says whether it did.
bool soft_demapper::distrust(const std::vector<misfit>& misfits)
{
    const std::size_t start = d_burst.unread.first_segment;
    const std::vector<double> assumed = d_segment_noise;
    // How much of a rise in the noise shows in the misfit. Dense constellations hide most of it.
    std::vector<double> spreads{ 1 };
    for (const misfit& found : misfits) {
        spreads.push_back(found.square / (square(found.mean) + 1e-30) - 1);
    }
    const double visibility = std::clamp(median(spreads) * 1.15, 0.25, 1.0);
    const double spread = std::sqrt(visibility);
    bool alarmed = false;
    // Each alarm covers a segment more on both sides, where the trouble may have begun unseen.
    const auto alarm = [&](std::size_t first, std::size_t width, double mean) {
        const std::size_t middle = first + width / 2;
        const double noise = assumed[start + middle] + d_gain.variance(start + middle);
        const double likely =
            std::min(noise * std::pow(mean, 1 / visibility), misfits[middle].power);
        const std::size_t end = std::min(start + first + width + 1, assumed.size());
        for (std::size_t index = start + first - 1; index < end; ++index) {
            d_segment_noise[index] = std::max({ d_segment_noise[index], noise * mean, likely });
        }
        alarmed = true;
    };
    for (std::size_t first = 0; first < misfits.size(); ++first) {
        const double limit = 1 + segment_alarm * spread;
        if (misfits[first].mean > limit) {
            alarm(first, 1, misfits[first].mean);
        }
        double mean = 0;
        for (std::size_t i = first; i < std::min(first + wide_window, misfits.size()); ++i) {
            mean += std::min(misfits[i].mean, limit) / wide_window;
        }
        if (mean > 1 + window_alarm * spread) {
            alarm(first, std::min(wide_window, misfits.size() - first), mean);
        }
    }
    return alarmed;
}

std::vector<float> soft_demapper::llrs()
{
    const burst_part& part = d_burst.unread;
    std::vector<float> labels(part.data_symbols() * part.bits_per_symbol);
    std::vector<misfit> misfits(part.segments());
    const auto read = [&](std::size_t done) {
        misfits[done] = read_segment(part.first_segment + done,
                                     &labels[done * segment_data * part.bits_per_symbol]);
    };
    for (std::size_t done = 0; done < misfits.size(); ++done) {
        read(done);
    }
    const std::vector<double> assumed = d_segment_noise;
    for (int round = 0; round < 2 && distrust(misfits); ++round) {
        // Strong interference has also misled the gain, far beyond its own segments.
        const bool strong =
            round == 0 && std::count_if(d_segment_noise.begin(),
                                        d_segment_noise.end(),
                                        [&](double noise) { return noise > 4 * d_noise; }) > 3;
        if (strong) {
            d_gain.track(d_burst, d_segment_noise);
        }
        for (std::size_t done = 0; done < misfits.size(); ++done) {
            const std::size_t index = part.first_segment + done;
            if (strong || d_segment_noise[index] > assumed[index]) {
                read(done);
            }
        }
    }
    // A blanked symbol is near 0, which says nothing in BPSK and QPSK, but in QAM is an inner
    // point.
    if (part.bits_per_symbol > 2 && !d_burst.blanked.empty()) {
        for (std::size_t i = 0; i < part.data_symbols(); ++i) {
            if (d_burst.blanked[part.position(i)]) {
                std::fill_n(&labels[i * part.bits_per_symbol], part.bits_per_symbol, 0);
            }
        }
    }
    return part.gather(std::move(labels));
}

double soft_demapper::capacity() const
{
    double sum = 0;
    for (std::size_t index = 0; index < d_segment_noise.size(); ++index) {
        const double noise =
            (d_uneven ? d_segment_noise[index] : d_noise) * d_caution + d_gain.variance(index);
        sum += std::log2(1 + power_of(d_gain.gains(index)[0]) / noise);
    }
    return sum / static_cast<double>(d_segment_noise.size());
}

// Where the noise is uneven, the known segments say little of it. This is its geometric mean.
double soft_demapper::wide_noise() const
{
    const std::vector<float>& wide = d_burst.noise.wide;
    const auto add_log = [](double sum, float one) { return sum + std::log(one); };
    const double logs = std::accumulate(wide.begin(), wide.end(), 0.0, add_log);
    return d_uneven ? std::exp(logs / static_cast<double>(wide.size())) : 0.1 / max_snr;
}

double soft_demapper::promised_capacity() const
{
    const double snr = median(segment_powers(d_burst)) / noise_between_known(d_burst);
    return std::log2(std::min({ snr, max_snr, 1 + 1 / wide_noise() }));
}

bool soft_demapper::lags_channel() const
{
    double error = 0;
    for (std::size_t index = 0; index < d_segment_noise.size(); ++index) {
        error += d_gain.variance(index) / static_cast<double>(d_segment_noise.size());
    }
    double least = std::max(noise_between_known(d_burst), d_gain.mean_power() / max_snr);
    least = std::max(least, 2 * d_gain.mean_power() * wide_noise());
    return d_noise + error > 1.4 * least || error > 0.08 * d_gain.mean_power();
}

std::vector<sample> soft_demapper::known_as_faded() const
{
    std::vector<sample> faded(d_burst.known.size());
    const auto scale = static_cast<float>(1 / std::sqrt(d_gain.mean_power()));
    for (std::size_t index = 0; index < d_segment_noise.size(); ++index) {
        const auto gains = d_gain.gains(index);
        for (std::size_t i = 0, at = index * segment_symbols; i < segment_symbols; ++i, ++at) {
            faded[at] = is_drowned(index) ? 0 : times(gains[i], d_burst.known[at]) * scale;
        }
    }
    return faded;
}

std::vector<sample> soft_demapper::points(std::size_t count) const
{
    const burst_part& part = d_burst.unread;
    std::vector<sample> shown(std::min(count, part.data_symbols()));
    gain_tracker::segment gains;
    for (std::size_t i = 0; i < shown.size(); ++i) {
        const std::size_t at = part.position(i);
        if (i % segment_data == 0) {
            gains = d_gain.gains(at / segment_symbols);
        }
        const sample gain = gains[at % segment_symbols];
        shown[i] = times(d_burst.symbols[at], std::conj(gain)) / (power_of(gain) + 1e-20F);
    }
    return shown;
}

bool soft_demapper::is_drowned(std::size_t index) const
{
    return d_uneven && d_burst.noise.wide[index] > 0.3 && d_segment_noise[index] > 2 * d_noise;
}

// Looks for a stretch that has the signal's power, but not its pilots.
bool soft_demapper::pilots_agree() const
{
    constexpr std::size_t stretch = 16;
    const double noise = noise_between_known(d_burst); // which misplaced pilots do not raise
    const std::size_t end = d_segment_noise.size();
    for (std::size_t first = d_burst.unread.first_segment; first < end; first += stretch / 2) {
        double signal = 0, tracked = 0, count = 0;
        for (std::size_t index = first; index < std::min(first + stretch, end); ++index, ++count) {
            if (is_drowned(index)) {
                continue;
            }
            const auto gains = d_gain.gains(index);
            for (std::size_t i = 0; i < segment_symbols; ++i) {
                signal += power_of(d_burst.symbols[index * segment_symbols + i]) - noise;
                tracked += power_of(gains[i]);
            }
        }
        if (signal > 2 * noise * count * segment_symbols && tracked < 0.4 * signal) {
            return false;
        }
    }
    return true;
}

bool soft_demapper::ends_in_step(std::size_t postamble) const
{
    sample sum;
    double energy = 0;
    for (auto at = d_burst.symbols.size() - postamble; at < d_burst.symbols.size(); ++at) {
        sum += times(d_burst.symbols[at], std::conj(d_burst.known[at]));
        energy += power_of(d_burst.symbols[at]);
    }
    // Anything else passes about once in 10^4 tries.
    const auto count = static_cast<double>(postamble);
    if (power_of(sum) > std::min(11.0, 0.55 * count) * energy) {
        return true;
    }
    // A fade or a burst of noise can hide the postamble too.
    const std::size_t last = d_segment_noise.size() - 1;
    const bool drowned = is_drowned(last) || is_drowned(last - postamble / 2 / segment_symbols);
    return (energy < 0.25 * count * d_gain.mean_power() || drowned) && pilots_agree();
}

} // namespace gr::harq::phy
