// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/list/serial_list.h"
#include "coding/cut.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace gr::harq {
namespace {

//! Survivors have all but merged after this many times the memory, even at high rates.
constexpr int merging_depth = 8;
constexpr int footprint_spacing = 4;
constexpr int footprint_bits = 3;
constexpr std::size_t most_bytes_kept = std::size_t{ 1 } << 27;

//! log(1 + e^-x) for x in eighths, as far as that matters.
const auto crowding = [] {
    std::array<float, 48> logs{};
    for (std::size_t i = 0; i + 1 < logs.size(); ++i) {
        logs[i] = std::log1p(std::exp(static_cast<float>(i) / -8));
    }
    return logs;
}();

std::uint64_t column_if(unsigned bit, std::uint64_t column)
{
    return column & -static_cast<std::uint64_t>(bit != 0);
}

} // namespace

template <typename T>
serial_list<T>::serial_list(const code& mother)
    : d_trellis(mother), d_steps(mother.steps()), d_memory(mother.memory()),
      d_start_states(start_states(mother)), d_columns(mother.k()), d_inputs(mother.k()),
      d_noted(d_steps), d_footprints((d_steps / footprint_spacing + 1) << footprint_bits),
      d_trail(d_steps)
{
}

template <typename T>
bool serial_list<T>::rank(const double* llr, const std::uint64_t* columns, int start_states)
{
    if (!d_trellis.load(llr)) {
        return false;
    }
    const int k = d_trellis.code().k();
    if (d_trellis.code().tail_biting()) {
        d_trellis.move_cut();
        const int affordable = std::max<int>(most_bytes_kept / sizeof(T) / d_trellis.size(), 1);
        const bool all = start_states == exhaustive;
        const int reach = all ? k : merging_depth * d_memory;
        d_bounded = 2 * reach >= k;
        choose_starts(d_trellis.rate_starts(reach),
                      all ? d_trellis.code().states() : std::min(start_states, affordable));
    } else {
        d_starts.assign(1, { 0, 0 });
    }
    std::rotate_copy(columns, columns + d_trellis.cut(), columns + k, d_columns.begin());
    return true;
}

template <typename T>
void serial_list<T>::choose_starts(const std::vector<cost_type>& ratings, int count)
{
    const auto better = [](const start& a, const start& b) {
        return std::pair(a.least, a.state) < std::pair(b.least, b.state);
    };
    d_starts.clear();
    if (count >= static_cast<int>(d_start_states.size())) {
        for (const unsigned state : d_start_states) {
            d_starts.push_back({ ratings[state], state });
        }
        std::sort(d_starts.begin(), d_starts.end(), better);
        return;
    }
    // Of `count` groups, each has a state as good as this.
    cost_type admitted = 0;
    const std::size_t group = d_start_states.size() / count;
    for (auto state = d_start_states.begin(); state != d_start_states.begin() + count * group;) {
        cost_type least = boundless;
        for (const auto end = state + group; state != end; ++state) {
            least = std::min(least, ratings[*state]);
        }
        admitted = std::max(admitted, least);
    }
    for (const unsigned state : d_start_states) {
        if (ratings[state] <= admitted) {
            d_starts.push_back({ ratings[state], state });
        }
    }
    std::partial_sort(d_starts.begin(), d_starts.begin() + count, d_starts.end(), better);
    d_starts.resize(count);
}

template <typename T>
bool serial_list<T>::open(const double* llr, const std::uint64_t* columns, int start_states)
{
    const bool suits = rank(llr, columns, start_states);
    if (suits) {
        begin();
    }
    return suits;
}

template <typename T>
void serial_list<T>::open_from(const start& only)
{
    d_starts = { only };
    begin();
}

template <typename T>
void serial_list<T>::begin()
{
    ++d_lists;
    d_searched = 0;
    d_start_shift = 0;
    d_sidetracks.clear();
    d_words.clear();
    d_queue.clear();
    d_dearest = boundless;
    search_next_start();
    pop();
}

template <typename T>
void serial_list<T>::search_next_start()
{
    const int index = d_searched++;
    if (static_cast<int>(d_trunks.size()) == index) {
        d_trunks.emplace_back(d_trellis);
    }
    trunk& found = d_trunks[index];
    const cost_type cost = d_trellis.pass(d_starts[index].state, found.margins);
    if (cost <= d_dearest) {
        std::uint16_t* path = found.path.data();
        cost_type* prices = found.prices.data();
        std::uint64_t syndrome = 0;
        d_trellis.trace_back(
            d_starts[index].state,
            found.margins,
            [&, columns = d_columns.data()](int input, unsigned bit) {
                syndrome ^= column_if(bit, columns[input]);
            },
            [=](int step, unsigned before, cost_type price) {
                path[step] = static_cast<std::uint16_t>(before);
                prices[step] = price;
            });
        path[d_steps] = static_cast<std::uint16_t>(d_trellis.end_index(d_starts[index].state));
        found.syndrome = syndrome;
        found.listed = false;
        d_queue.push({ cost, -1, { index, index }, 0 });
    }
    // Far from the cut, the best words of all start states are the same. A pass costs as much as
    // twenty words, so the others wait a nat past their turn.
    if (index == 0 && !d_bounded) {
        d_start_shift = cost - d_starts[0].least + static_cast<cost_type>(d_trellis.scale());
    }
    if (d_searched < static_cast<int>(d_starts.size())) {
        d_queue.push(
            { d_starts[d_searched].least + d_start_shift, -1, { d_searched, d_searched }, 0 });
    }
}

template <typename T>
double serial_list<T>::log_crowd() const
{
    // As if each sidetrack of the first word could be taken or left on its own.
    const auto per_cost = static_cast<float>(1 / d_trellis.scale());
    float starts = 0;
    for (const start& other : d_starts) {
        starts += std::exp(static_cast<float>(d_starts[0].least - other.least) * per_cost);
    }
    const auto& prices = d_trunks[d_words.front().trunk].prices;
    std::array<float, 2> crowd{ std::log(starts), 0 };
    for (int step = d_memory; step < d_steps; ++step) {
        const float eighths = static_cast<float>(prices[step]) * 8 * per_cost + 0.5F;
        crowd = { crowd[1],
                  crowd[0] +
                      crowding[static_cast<int>(std::min<float>(eighths, crowding.size() - 1))] };
    }
    return crowd[0] + crowd[1];
}

template <typename T>
auto serial_list<T>::keep_noted(int count, std::uint64_t whole_change) -> choices
{
    const int first = static_cast<int>(d_sidetracks.size());
    d_sidetracks.resize(first + count);
    sidetrack* kept = d_sidetracks.data() + first;
    const branch* noted = d_noted.data();
    const auto keep = [&](int i, int place) {
        static_cast<branch&>(kept[place]) = noted[i];
        kept[place].change ^= whole_change;
    };
    if (count <= 12) {
        // Counting what comes before each takes no branch that could be mispredicted.
        for (int i = 0; i < count; ++i) {
            int place = 0;
            for (int j = 0; j < count; ++j) {
                place +=
                    (j < i ? noted[j].price <= noted[i].price : noted[j].price < noted[i].price)
                        ? 1
                        : 0;
            }
            keep(i, place);
        }
    } else if constexpr (sizeof(T) == 1) {
        std::array<std::uint16_t, 130> places{};
        std::for_each_n(noted, count, [&](const branch& one) { ++places[one.price + 1]; });
        std::partial_sum(places.begin(), places.end(), places.begin());
        for (int i = 0; i < count; ++i) {
            keep(i, places[noted[i].price]++);
        }
    } else {
        std::sort(d_noted.begin(), d_noted.begin() + count, [](const branch& a, const branch& b) {
            return std::pair(a.price, a.step) < std::pair(b.price, b.step);
        });
        for (int i = 0; i < count; ++i) {
            keep(i, i);
        }
    }
    return { first, first + count };
}

// Walks a sidetrack's survivors back to known ground, and notes the sidetracks on the way.
template <typename T>
void serial_list<T>::follow(int index)
{
    const listed_word& latest = d_words.back();
    const trunk& from = d_trunks[latest.trunk];
    // Words come cheapest first, so none that comes this way later has more to spend.
    const cost_type affordable = d_dearest - latest.cost;
    const unsigned trunk_place = latest.trunk * d_trellis.code().states();
    const int memory = d_memory;
    const std::uint16_t* bits = d_trellis.bits();
    const std::uint16_t* path = from.path.data();
    const std::uint64_t* columns = d_columns.data();
    const std::ptrdiff_t stride = d_trellis.stride();
    int step = d_sidetracks[index].step;
    unsigned state = d_sidetracks[index].index;
    const T* margins = &from.margins[step * stride];
    std::uint64_t against_trunk = 0;
    int joins = -1;
    branch* noted = d_noted.data();
    footprint** trail = d_trail.data();
    while (true) {
        const unsigned difference = state ^ path[step];
        against_trunk ^= column_if(difference & bits[step], columns[step - memory]);
        if (difference == 0 || step == memory) {
            break;
        }
        if (step % footprint_spacing == 0) {
            const unsigned place = trunk_place + state;
            const unsigned slot = place * 0x9e3779b1U >> (32 - footprint_bits);
            footprint& here = d_footprints[(step / footprint_spacing << footprint_bits) + slot];
            if (((here.list ^ d_lists) | (here.place ^ place)) == 0) {
                against_trunk ^= here.ahead;
                joins = here.sidetrack;
                break;
            }
            here = { against_trunk, d_lists, index, place };
            *trail++ = &here;
        }
        --step;
        margins -= stride;
        __builtin_prefetch(margins - 3 * stride + state);
        const T margin = margins[state];
        const unsigned bit = bits[step];
        state = d_trellis.survivor(state, bit, margin);
        const cost_type price = std::abs(margin);
        *noted = { price,
                   static_cast<std::uint16_t>(step),
                   static_cast<std::uint16_t>(state ^ bit),
                   against_trunk };
        noted += price <= affordable ? 1 : 0;
    }
    // Each noted what the walk had behind it, and needs what lay ahead.
    std::for_each(d_trail.data(), trail, [&](footprint* left) { left->ahead ^= against_trunk; });
    const choices own = keep_noted(static_cast<int>(noted - d_noted.data()), against_trunk);
    sidetrack& followed = d_sidetracks[index];
    followed.change ^= against_trunk;
    followed.rejoins = joins < 0 ? step : d_sidetracks[joins].rejoins;
    followed.joins = joins;
    followed.meets = step;
    followed.own = own;
}

template <typename T>
void serial_list<T>::offer(int parent, choices options, int before)
{
    for (; options.first < options.last; ++options.first) {
        const sidetrack& option = d_sidetracks[options.first];
        const cost_type cost = d_words[parent].cost + option.price;
        if (cost > d_dearest) {
            return;
        }
        if (option.step < before) {
            d_queue.push({ cost, parent, options, before });
            return;
        }
    }
}

template <typename T>
void serial_list<T>::offer_children()
{
    const int parent = static_cast<int>(d_words.size()) - 1;
    const listed_word& latest = d_words.back();
    trunk& from = d_trunks[latest.trunk];
    if (!from.listed) {
        const cost_type affordable = d_dearest - latest.cost;
        const std::uint16_t* bits = d_trellis.bits();
        const std::uint16_t* path = from.path.data();
        const cost_type* prices = from.prices.data();
        branch* noted = d_noted.data();
        for (int step = d_memory, end = d_steps; step < end; ++step) {
            *noted = { prices[step],
                       static_cast<std::uint16_t>(step),
                       static_cast<std::uint16_t>(path[step] ^ bits[step]),
                       0 };
            noted += prices[step] <= affordable ? 1 : 0;
        }
        from.own = keep_noted(static_cast<int>(noted - d_noted.data()), 0);
        from.listed = true;
    }
    int before = d_steps;
    for (int on = latest.sidetrack; on >= 0; on = d_sidetracks[on].joins) {
        offer(parent, d_sidetracks[on].own, before);
        before = d_sidetracks[on].meets;
    }
    offer(parent, from.own, before);
}

template <typename T>
bool serial_list<T>::pop()
{
    while (!d_queue.empty() && d_queue.top().cost <= d_dearest) {
        const candidate best = d_queue.top();
        d_queue.pop();
        const int index = best.options.first;
        if (best.parent >= 0) {
            const listed_word parent = d_words[best.parent];
            d_words.push_back({ parent.syndrome, best.cost, parent.trunk, best.parent, index });
            if (d_sidetracks[index].rejoins < 0) {
                follow(index);
            }
            d_words.back().syndrome ^= d_sidetracks[index].change;
            offer(best.parent, { index + 1, best.options.last }, best.before);
            return true;
        }
        if (index < d_searched) {
            d_words.push_back({ d_trunks[index].syndrome, best.cost, index, -1, -1 });
            return true;
        }
        search_next_start();
    }
    return false;
}

template <typename T>
bool serial_list<T>::next(double reach)
{
    const double dearest = d_words.front().cost + reach * d_trellis.scale();
    d_dearest = static_cast<cost_type>(std::clamp<double>(dearest, -1, boundless));
    offer_children();
    return pop();
}

template <typename T>
void serial_list<T>::word(std::uint8_t* bits)
{
    const int k = d_trellis.code().k(), memory = d_memory;
    const trunk& from = d_trunks[d_words.back().trunk];
    const std::uint16_t* places = d_trellis.bits();
    const std::uint16_t* path = from.path.data();
    std::uint8_t* inputs = d_inputs.data();
    const int walked = std::max(d_steps - memory, 0);
    for (int i = 0; i < walked; ++i) {
        inputs[i] = (path[i + memory] & places[i]) != 0 ? 1 : 0;
    }
    for (int i = walked; i < k; ++i) {
        inputs[i] = (path[d_steps] & places[i]) != 0 ? 1 : 0;
    }
    // From the last sidetrack taken, the earliest in time, to the first. Each runs until the
    // trunk, or until the step where its child has left it.
    int written_below = 0;
    for (const listed_word* at = &d_words.back(); at->parent >= 0; at = &d_words[at->parent]) {
        const sidetrack& taken = d_sidetracks[at->sidetrack];
        unsigned state = taken.index;
        for (int step = taken.step; step >= std::max(taken.rejoins, written_below); --step) {
            inputs[step - memory] = (state & places[step]) != 0 ? 1 : 0;
            const T margin = from.margins[(step - 1) * d_trellis.stride() + state];
            state = d_trellis.survivor(state, places[step - 1], margin);
        }
        written_below = taken.step + 1;
    }
    std::rotate_copy(inputs, inputs + k - d_trellis.cut(), inputs + k, bits);
}

template class serial_list<std::int8_t>;
template class serial_list<std::int16_t>;
template class serial_list<double>;

} // namespace gr::harq
