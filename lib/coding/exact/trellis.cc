// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/exact/trellis.h"

namespace gr::harq {
namespace {

//! The survey rescales this often, so nothing grows past 2^survey_period.
constexpr int survey_period = 8;

// Without a survey, passes start high in single precision's range and drift down. Above them is
// room for their growth, and for a sum over all states or a group's weights.
constexpr double unscaled_half_lift = 0x1p32;
constexpr float unscaled_growth = 0x1p36;
constexpr float unscaled_cost = 60;

//! All XORs of the given labels. The XOR of two places in the list is the place of their XOR.
std::vector<std::uint8_t> span_of(const std::vector<unsigned>& labels)
{
    std::vector<std::uint8_t> span{ 0 };
    for (const unsigned label : labels) {
        if (std::find(span.begin(), span.end(), label) == span.end()) {
            for (std::size_t i = 0, size = span.size(); i < size; ++i) {
                span.push_back(span[i] ^ label);
            }
        }
    }
    return span;
}

template <typename T>
T floor_of_sweeps()
{
    return precision<T>::tiny() * T(2); // two products may be flushed
}

} // namespace

template <typename T>
trellis<T>::phase_tables::phase_tables(const code& mother, int lanes, int lane_bits)
{
    const unsigned oldest = mother.label(1);
    const unsigned newest = mother.label(mother.states());
    std::vector<std::vector<std::uint8_t>> spans;
    for (int phase = 0; phase < mother.memory(); ++phase) {
        std::vector<unsigned> basis{ oldest, newest };
        for (int bit = lane_bits; bit < mother.memory(); ++bit) {
            basis.push_back(keeping_label(mother, phase, 1U << bit));
        }
        const std::vector<std::uint8_t>& span = spans.emplace_back(span_of(basis));
        classes = std::max(classes, static_cast<int>(span.size()));

        std::array<std::uint16_t, 1 << code::max_generators> offset_of{};
        for (std::size_t i = 0; i < span.size(); ++i) {
            offset_of[span[i]] = static_cast<std::uint16_t>(i * lanes * sizeof(T));
        }
        flips.insert(flips.end(), { offset_of[oldest], offset_of[newest] });
        for (int index = 0; index < mother.states(); index += 1 << lane_bits) {
            offsets.push_back(offset_of[keeping_label(mother, phase, index)]);
        }
        for (int lane = 0; lane < lanes; ++lane) {
            first_labels.push_back(keeping_label(mother, phase, lane % (1 << lane_bits)));
        }
    }
    for (std::vector<std::uint8_t>& span : spans) {
        span.resize(classes);
        class_labels.insert(class_labels.end(), span.begin(), span.end());
    }
}

template <typename T>
trellis<T>::trellis(const code& mother, lanes_hold held)
    : d_kernels(choose_kernels<T>(mother.states(), is_symmetric(mother), held)),
      d_width(held == lanes_hold::messages ? d_kernels.lanes : 1),
      d_end_phase(mother.steps() % mother.memory()),
      // A step rounds each LLR, its exponential and their products, then three merges. A
      // large LLR's rounding counts as often as its size, which the range limits.
      d_rounding(precision<T>::rounding *
                 ((mother.steps() + 1) * (3 * mother.outputs() + 3) + 256)),
      d_tables(mother, d_kernels.lanes, __builtin_ctz(d_kernels.lanes / d_width)),
      d_phases(mother.steps() + 1), d_lane_labels(d_tables.class_labels.size() * d_kernels.lanes),
      d_lane_signs(mother.memory() * mother.outputs() * d_kernels.lanes),
      d_weights(mother.steps() * d_tables.classes * d_kernels.lanes),
      d_scratch(2 * (mother.length() * d_width + d_kernels.lanes)),
      d_to_rests(mother.states() * d_width + max_lanes), // apart in the cache
      d_bests(2 * d_to_rests), d_surveyed_end(mother.states() * d_width), d_peaks(d_kernels.lanes),
      d_middle(d_width), d_decision_shift(__builtin_ctz(std::min(d_kernels.lanes, 8))),
      d_decision_bytes(mother.states() * d_width >> d_decision_shift),
      d_decisions(mother.steps() * d_decision_bytes),
      d_kept(d_decisions.size()), d_view{ mother.memory(),
                                          mother.steps(),
                                          mother.outputs(),
                                          __builtin_ctz(d_kernels.lanes / d_width),
                                          d_tables.classes,
                                          mother.label(1) & mother.label(mother.states()),
                                          d_tables.offsets.data(),
                                          d_tables.flips.data(),
                                          d_tables.class_labels.data(),
                                          d_lane_labels.data(),
                                          d_lane_signs.data(),
                                          d_weights.data(),
                                          d_scratch.data() }
{
    for (std::size_t step = 0; step < d_phases.size(); ++step) {
        d_phases[step] = step % mother.memory();
    }
    const int lanes = d_kernels.lanes;
    for (int phase = 0; phase < mother.memory(); ++phase) {
        for (int lane = 0; lane < lanes; ++lane) {
            const unsigned label = d_tables.first_labels[phase * lanes + lane];
            for (int j = 0; j < mother.outputs(); ++j) {
                d_lane_signs[(phase * mother.outputs() + j) * lanes + lane] = T((label >> j) & 1);
            }
            for (int i = phase * d_view.classes; i < (phase + 1) * d_view.classes; ++i) {
                d_lane_labels[i * lanes + lane] =
                    static_cast<int>(label ^ d_tables.class_labels[i]);
            }
        }
    }
}

template <typename T>
bool trellis<T>::serves(int message) const
{
    return d_sizes.expected_cost[message] < T(INFINITY) && needs_survey(message) == d_surveyed;
}

template <typename T>
bool trellis<T>::needs_survey(int message) const
{
    return !(std::is_same_v<T, float> && d_sizes.growth[message] < T(unscaled_growth) &&
             d_sizes.expected_cost[message] < T(unscaled_cost));
}

template <typename T>
void trellis<T>::load(const double* const* llr, scaling wanted)
{
    d_kernels.weigh(d_view, llr, d_sizes);
    int needing = 0;
    for (int i = 0; i < d_width; ++i) {
        needing += needs_survey(i) ? 1 : 0;
    }
    d_surveyed = wanted == scaling::survey || 2 * needing > d_width;
    if (d_surveyed) {
        survey();
    } else if constexpr (std::is_same_v<T, float>) {
        d_lift = static_cast<float>(unscaled_half_lift * unscaled_half_lift);
        d_middle.fill(static_cast<float>(unscaled_half_lift));
        // Every start state's pass may lose something in every state, and a weight that was
        // raised to tiny adds something at its step. Neither grows by more than any pass does.
        const double tiny = precision<float>::tiny();
        const double flushed = 4 * tiny * states();
        const double raised = 2 * tiny * d_lift;
        for (int i = 0; i < d_width; ++i) {
            const bool any_raised = d_sizes.strongest[i] * static_cast<float>(d_view.outputs) > 80;
            d_leak[i] =
                (flushed + (any_raised ? raised : 0)) * steps() * states() * d_sizes.growth[i];
        }
    }
}

template <typename T>
void trellis<T>::load_from(const trellis& one)
{
    const std::ptrdiff_t theirs = one.d_view.classes * one.d_kernels.lanes;
    const std::ptrdiff_t classes = d_view.classes, width = d_width;
    for (std::size_t i = d_sources.size(); i < d_tables.class_labels.size(); ++i) {
        const std::int32_t* labels = &one.d_lane_labels[i / classes * theirs];
        d_sources.push_back(std::find(labels, labels + theirs, d_tables.class_labels[i]) - labels);
    }
    T* weights = d_weights.data();
    for (int step = 0; step < steps(); ++step) {
        const std::uint16_t* sources = &d_sources[d_phases[step] * classes];
        for (std::ptrdiff_t i = 0; i < classes; ++i, weights += width) {
            const T weight = one.d_weights[step * theirs + sources[i]];
            for (std::ptrdiff_t lane = 0; lane < width; lane += 4) {
                std::fill_n(weights + lane, 4, weight);
            }
        }
    }
    d_lift = one.d_lift;
}

template <typename T>
void trellis<T>::survey()
{
    // A pass from one start state never exceeds the survey, so the survey's scaling serves all.
    // Such a pass loses at most `loss` in a state and step to underflow. The survey adds `floor`
    // in the same places, so loss / floor of its result bounds what that can come to in the end.
    const T floor(0x1p-16 / states());
    const T loss = precision<T>::tiny() * T(4 << survey_period);
    d_surveyed_end.fill(T(1));
    d_peaks.fill(T(1));
    survey(0, steps() / 2, floor);
    std::copy_n(d_peaks.begin(), d_width, d_middle.begin());
    fill(d_surveyed_end, d_middle.data());
    survey(steps() / 2, steps(), floor);
    d_lift = T(1);
    d_leak.fill(loss / floor * T(states() << survey_period));
}

template <typename T>
void trellis<T>::survey(int first, int last, T floor)
{
    const int memory = d_view.memory;
    for (int step = first; step < last;) {
        // Whole rounds of the phases, where they fit, make the fewest stages.
        const int period = memory > survey_period ? survey_period : survey_period / memory * memory;
        const int next = std::min((step / period + 1) * period, last);
        d_kernels.rescale(d_view, step, d_peaks.data());
        d_kernels.sweeps[0][0](d_view, { step, next }, floor, d_surveyed_end.data());
        d_kernels.peak(d_view, d_surveyed_end.data(), d_peaks.data());
        step = next;
    }
}

template <typename T>
void trellis<T>::fill(aligned_array<T>& values, const T* of_each_message) const
{
    if (d_width == 1) {
        values.fill(*of_each_message);
        return;
    }
    std::copy_n(of_each_message, d_width, values.begin());
    for (int size = d_width; size < states() * d_width; size *= 2) {
        std::copy_n(values.begin(), size, values.begin() + size);
    }
}

template <typename T>
int trellis<T>::sweep_halves(merge how, aligned_array<T>& leaving, aligned_array<T>& arriving)
{
    const int middle = steps() / 2;
    const int kind = static_cast<int>(how);
    const bool known = d_surveyed && how == merge::sum;
    if (known) {
        std::copy(d_surveyed_end.begin(), d_surveyed_end.end(), arriving.begin());
    } else {
        fill(arriving, d_middle.data());
        d_kernels.sweeps[0][kind](
            d_view, { middle, steps() }, floor_of_sweeps<T>(), arriving.data());
    }
    std::array<T, max_lanes> first_half{};
    for (int i = 0; i < d_width; ++i) {
        first_half[i] = d_lift / d_middle[i];
    }
    fill(leaving, first_half.data());
    d_kernels.sweeps[1][kind](d_view, { 0, middle }, floor_of_sweeps<T>(), leaving.data());
    return known ? 1 : 2;
}

template <typename T>
void trellis<T>::sweep(direction way, merge how, subcube from, subcube to, aligned_array<T>& values)
{
    const stretch whole = way == direction::forward ? stretch{ 0, steps(), from, at_end(to) }
                                                    : stretch{ 0, steps(), at_end(from), to };
    d_kernels.sweeps[static_cast<int>(way)][static_cast<int>(how)](
        d_view, whole, floor_of_sweeps<T>(), values.data());
}

template <typename T>
T trellis<T>::sum_through(unsigned state)
{
    const subcube alone{ states() - 1U, state };
    std::fill_n(d_bests.begin(), states(), T());
    d_bests[state] = d_lift;
    sweep(direction::forward, merge::sum, alone, alone, d_bests);
    return d_bests[end_index(state)];
}

template <typename T>
void trellis<T>::sum_through(const int* states, T* sums)
{
    std::fill_n(d_bests.begin(), this->states() * d_width, T());
    for (int i = 0; i < d_width; ++i) {
        d_bests[states[i] * d_width + i] = d_lift;
    }
    sweep(direction::forward, merge::sum, {}, {}, d_bests);
    for (int i = 0; i < d_width; ++i) {
        sums[i] = d_bests[end_index(states[i]) * d_width + i];
    }
}

template <typename T>
void trellis<T>::rova(const int* states, T* best, T* rest)
{
    d_bests.clear();
    unsigned agreed = this->states() - 1;
    for (int i = 0; i < d_width; ++i) {
        d_bests[states[i] * d_width + i] = d_lift;
        agreed &= ~static_cast<unsigned>(states[i] ^ states[0]);
    }
    const subcube ends{ agreed, states[0] & agreed };
    d_kernels.rova(
        d_view, { 0, steps(), ends, at_end(ends) }, d_bests.data(), d_to_rests, d_decisions.data());
    for (int i = 0; i < d_width; ++i) {
        best[i] = d_bests[end_index(states[i]) * d_width + i];
        rest[i] = d_bests[d_to_rests + end_index(states[i]) * d_width + i];
    }
}

template <typename T>
void trellis<T>::trace_back(const int* states, int count, std::uint8_t* bits) const
{
    const int width_bits = __builtin_ctz(d_width);
    const std::uint8_t* const phases = d_phases.data();
    const std::ptrdiff_t step_bytes = d_decision_bytes;
    const std::ptrdiff_t length = count;
    // Each step waits for the last, so a few messages go side by side. `flips` reads the decision
    // at a place, which is a message's index in the bytes or bits of a step.
    const auto follow = [&](auto together, int first, int index_shift, auto flips) {
        std::uint8_t* const out = bits + first * length;
        const std::uint8_t* row = d_kept.data() + steps() * step_bytes;
        std::array<std::size_t, together> place{};
        for (int i = 0; i < together; ++i) {
            place[i] = std::size_t{ end_index(states[first + i]) } << index_shift;
            place[i] += together == 1 ? first : 0;
        }
        for (std::ptrdiff_t t = steps() - 1; t >= 0; --t) {
            const std::size_t bit = std::size_t{ 1 } << (phases[t] + index_shift);
            row -= step_bytes;
            for (int i = 0; i < together; ++i) {
                if (t < length) {
                    out[i * length + t] = (place[i] & bit) != 0 ? 1 : 0;
                }
                place[i] ^= bit & -static_cast<std::size_t>(flips(row, place[i], i));
            }
        }
    };
    const int shift = d_decision_shift;
    for (int first = 0; first < d_width;) {
        if (d_width >= 8) {
            // A lane keeps to one bit of a byte.
            const auto flips = [first](const std::uint8_t* row, std::size_t place, int i) {
                return (row[place + first / 8] & (1U << (first % 8) << i)) != 0;
            };
            follow(std::integral_constant<int, 4>(), first, width_bits - 3, flips);
            first += 4;
        } else {
            const auto flips = [=](const std::uint8_t* row, std::size_t place, int /*i*/) {
                return ((row[place >> shift] >> (place & ((1U << shift) - 1))) & 1) != 0;
            };
            follow(std::integral_constant<int, 1>(), first++, width_bits, flips);
        }
    }
}

template class trellis<float>;
template class trellis<double>;
template class trellis<log_number>;

} // namespace gr::harq
