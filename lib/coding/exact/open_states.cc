// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/exact/open_states.h"
#include "coding/bits.h"

namespace gr::harq {
namespace {

template <typename T>
void gather(const T* values, const std::uint16_t* places, int count, T* to)
{
#pragma GCC unroll 4
    for (int i = 0; i < count; ++i) {
        to[i] = values[places[i]];
    }
}

} // namespace

template <typename T>
open_states<T>::open_states(const code& mother, trellis<T>& searched, std::uint64_t& half_passes)
    : d_trellis(searched), d_half_passes(half_passes), d_states(start_states(mother)),
      d_size(static_cast<int>(d_states.size())), d_tree(2 * d_size), d_values(mother.states()),
      d_more_values(mother.states()), d_bounds(d_size), d_leaving(d_size), d_arriving(d_size),
      d_weights(d_size), d_arrivals(d_size), d_gathered(d_size)
{
    for (const unsigned state : d_states) {
        d_ends.push_back(searched.end_index(state));
    }
    d_closed.reserve(d_size);
}

template <typename T>
typename open_states<T>::members open_states<T>::members_of(int group) const
{
    const int count = d_size >> (bit_length(group) - 1);
    return { group * count - d_size, count };
}

template <typename T>
subcube open_states<T>::states_of(members some) const
{
    const unsigned first = d_states[some.first];
    const unsigned agreed =
        (d_trellis.states() - 1) & ~(first ^ d_states[some.first + some.count - 1]);
    return { agreed, first & agreed };
}

template <typename T>
bool open_states<T>::subtracts() const
{
    return d_merge == merge::sum && !std::is_same_v<T, log_number>;
}

template <typename T>
void open_states<T>::open_all(merge how)
{
    d_closed.clear();
    bound_all(how);
}

template <typename T>
void open_states<T>::sweep_halves(merge how, T* bounds)
{
    d_half_passes += d_trellis.sweep_halves(how, d_values, d_more_values);
    if (d_size == d_trellis.states()) {
        std::swap(d_values, d_leaving);
    } else {
        gather(d_values.data(), d_states.data(), d_size, d_leaving.data());
    }
    gather(d_more_values.data(), d_ends.data(), d_size, d_arriving.data());
    std::transform(d_leaving.begin(), d_leaving.end(), d_arriving.begin(), bounds, [](T a, T b) {
        return a * b + precision<T>::tiny();
    });
    for (const int member : d_closed) {
        bounds[member] = T();
    }
}

template <typename T>
void open_states<T>::bound_all(merge how)
{
    d_merge = how;
    d_weighted = d_tree[root].swept = false;
    sweep_halves(how, d_bounds.data());
    measure(root);
}

template <typename T>
typename open_states<T>::wide open_states<T>::bound_words()
{
    sweep_halves(merge::maximum, d_gathered.data());
    return d_trellis.summarise(d_gathered.data(), d_size).largest;
}

template <typename T>
bool open_states<T>::has_dominant() const
{
    constexpr double dominant_share = 0.3; // tuned at 1024 states; 0.2 to 0.45 do about as well
    const node& group = d_tree[d_tree[root].heaviest];
    return !(wide(group.largest) < group.total * wide(dominant_share));
}

template <typename T>
void open_states<T>::close_top()
{
    const int group = d_tree[root].heaviest;
    const int member = d_tree[group].top;
    d_closed.push_back(member);
    d_bounds[member] = d_weights[member] = T();
    d_tree[group].swept = false;
    measure(group);
    update_above(group);
}

template <typename T>
int open_states<T>::count_above(wide level) const
{
    return static_cast<int>(
        std::count_if(d_bounds.begin(), d_bounds.end(), [=](T bound) { return level < bound; }));
}

template <typename T>
int open_states<T>::close_largest(int count, int* states)
{
    int closed = 0;
    for (; closed < count; ++closed) {
        const summary<T> left = d_trellis.summarise(d_bounds.data(), d_size);
        if (!(T() < left.largest)) {
            break;
        }
        states[closed] = d_states[left.top];
        d_closed.push_back(left.top);
        d_bounds[left.top] = d_weights[left.top] = T();
    }
    d_tree[root].swept = false;
    measure(root);
    return closed;
}

template <typename T>
T open_states<T>::sum_top()
{
    const int group = d_tree[root].heaviest;
    const members alone{ d_tree[group].top, 1 };
    const bool tightens = d_tree[group].swept && subtracts();
    d_values.clear();
    d_values[d_states[alone.first]] = d_trellis.lift();
    d_trellis.sweep(direction::forward,
                    merge::sum,
                    states_of(alone),
                    states_of(tightens ? members_of(group) : alone),
                    d_values);
    d_half_passes += 2;
    if (tightens) {
        subtract_arrivals(members_of(group), d_weights[alone.first] / d_trellis.lift());
    }
    const bool swept = d_tree[group].swept;
    close_top();
    d_tree[group].swept = swept;
    return d_values[d_ends[alone.first]];
}

template <typename T>
void open_states<T>::choose_weights()
{
    // Any positive weights give a bound. These make the sum of the bounds about the smallest.
    const T floor(0x1p-40);
    const T per_leaving = T(1) / d_trellis.summarise(d_leaving.data(), d_size).largest;
    const T per_arriving = T(1) / d_trellis.summarise(d_arriving.data(), d_size).largest;
    const T lift = d_trellis.lift();
    std::transform(d_leaving.begin(),
                   d_leaving.end(),
                   d_arriving.begin(),
                   d_weights.begin(),
                   [=](T leaving, T arriving) {
                       using std::sqrt;
                       return lift * sqrt((arriving * per_arriving + floor) /
                                          (leaving * per_leaving + floor));
                   });
    for (const int member : d_closed) {
        d_weights[member] = T();
    }
    d_weighted = true;
}

template <typename T>
void open_states<T>::sweep(members from, members to, direction way)
{
    if (!d_weighted) {
        choose_weights();
    }
    d_values.clear();
    T* values = d_values.data();
    const T* weights = d_weights.data() + from.first;
    if (way == direction::forward && d_size == d_trellis.states()) {
        std::copy_n(weights, from.count, values + from.first);
    } else if (way == direction::forward) {
        const std::uint16_t* places = d_states.data() + from.first;
#pragma GCC unroll 4
        for (int i = 0; i < from.count; ++i) {
            values[places[i]] = weights[i];
        }
    } else {
        const T lift = d_trellis.lift();
        for (int i = 0; i < from.count; ++i) {
            values[d_ends[from.first + i]] = T() < weights[i] ? lift / weights[i] * lift : T();
        }
    }
    d_trellis.sweep(way, d_merge, states_of(from), states_of(to), d_values);
    d_half_passes += 2;
    take_arrivals(from, way);
}

template <typename T>
void open_states<T>::take_arrivals(members swept, direction way)
{
    const bool forward = way == direction::forward;
    T* arrivals = d_arrivals.data() + swept.first;
    T* bounds = d_bounds.data() + swept.first;
    const T* weights = d_weights.data() + swept.first;
    const T lift = d_trellis.lift();
    const T up(1 + d_trellis.rounding());
    gather(
        d_values.data(), (forward ? d_ends : d_states).data() + swept.first, swept.count, arrivals);
    for (int i = 0; i < swept.count; ++i) {
        arrivals[i] = arrivals[i] * up;
        const T bound = arrivals[i] * (forward ? lift / weights[i] : weights[i] / lift);
        bounds[i] = std::min(bounds[i], bound + precision<T>::tiny());
    }
}

template <typename T>
void open_states<T>::subtract_arrivals(members others, T weight)
{
    // Sums are linear: what the last pass brought is no part of what the others bring each other.
    if constexpr (!std::is_same_v<T, log_number>) {
        T* arrivals = d_arrivals.data() + others.first;
        T* bounds = d_bounds.data() + others.first;
        T* brought = d_gathered.data();
        const T* weights = d_weights.data() + others.first;
        const T lift = d_trellis.lift();
        const T down = weight * static_cast<T>(1 - d_trellis.rounding());
        const T up = static_cast<T>(1 + 8 * precision<T>::rounding);
        const T leak =
            static_cast<T>(d_trellis.leak() * std::max(weight, T(1))) + precision<T>::tiny();
        gather(d_values.data(), d_ends.data() + others.first, others.count, brought);
        for (int i = 0; i < others.count; ++i) {
            arrivals[i] = (arrivals[i] - brought[i] * down + leak) * up;
            bounds[i] =
                std::min(bounds[i], arrivals[i] * (lift / weights[i]) + precision<T>::tiny());
        }
    }
}

template <typename T>
void open_states<T>::tighten()
{
    const int group = d_tree[root].heaviest;
    if (d_tree[group].swept) {
        split(group);
        return;
    }
    // Without subtraction, a group and its parent go opposite ways, as the two err differently.
    const bool backward = !subtracts() && bit_length(group) % 2 == 0;
    sweep(
        members_of(group), members_of(group), backward ? direction::backward : direction::forward);
    d_tree[group].swept = true;
    measure(group);
    update_above(group);
}

template <typename T>
void open_states<T>::split(int group)
{
    int light = 2 * group;
    int heavy = light + 1;
    measure(light);
    measure(heavy);
    if (d_tree[heavy].total < d_tree[light].total) {
        std::swap(light, heavy);
    }
    const bool one_sided = !(T() < d_tree[light].largest);
    d_tree[light].swept = d_tree[heavy].swept = one_sided || subtracts();
    if (subtracts() && !one_sided) {
        // Taking the lighter half from the whole loses fewer digits.
        sweep(members_of(light), members_of(group), direction::forward);
        subtract_arrivals(members_of(heavy), T(1));
        measure(light);
        measure(heavy);
    }
    update_above(light);
}

template <typename T>
void open_states<T>::measure(int group)
{
    const members all = members_of(group);
    const summary<T> found = d_trellis.summarise(d_bounds.data() + all.first, all.count);
    d_tree[group] = {
        found.total, found.largest, group, all.first + found.top, d_tree[group].swept
    };
}

template <typename T>
void open_states<T>::update_above(int group)
{
    for (int above = group / 2; above >= root; above /= 2) {
        const node& left = d_tree[2 * above];
        const node& right = d_tree[2 * above + 1];
        d_tree[above].total = left.total + right.total;
        d_tree[above].largest = std::max(left.largest, right.largest);
        d_tree[above].heaviest = d_tree[left.heaviest].total < d_tree[right.heaviest].total
                                     ? right.heaviest
                                     : left.heaviest;
    }
}

template class open_states<float>;
template class open_states<double>;
template class open_states<log_number>;

} // namespace gr::harq
