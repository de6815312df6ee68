// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/list/serial_list.h"

#include <algorithm>
#include <cmath>

namespace gr::harq {
namespace {

//! Survivors have all but merged after this many times the memory, even at high rates.
constexpr int merging_depth = 8;
constexpr int footprint_spacing = 4;
constexpr int footprint_bits = 3;
constexpr std::size_t most_costs_kept = std::size_t{ 1 } << 26;

} // namespace

template <class Metrics>
serial_list<Metrics>::serial_list(const code& mother)
    : d_trellis(mother), d_steps(mother.steps()), d_columns(d_steps),
      d_footprints((d_steps / footprint_spacing + 1) << footprint_bits)
{
    d_trunks.emplace_back(d_trellis.code());
}

template <class Metrics>
int serial_list<Metrics>::first_bit() const
{
    const code& mother = d_trellis.code();
    return (d_trellis.cut() + (mother.k() - 1) * mother.memory()) % mother.k();
}

template <class Metrics>
auto serial_list<Metrics>::rank(const double* llr, const std::uint64_t* columns, int start_states)
    -> const std::vector<start>&
{
    const code& mother = d_trellis.code();
    const int k = mother.k();
    d_trellis.load(llr);
    if (mother.tail_biting()) {
        std::rotate_copy(columns, columns + first_bit(), columns + k, d_columns.begin());
        const int affordable = std::max<int>(most_costs_kept / Metrics::pass_type::size(mother), 1);
        const bool all = start_states == exhaustive;
        const int reach = all ? k : merging_depth * mother.memory();
        d_bounded = 2 * reach >= k;
        d_trellis.rank_starts(reach,
                              all ? mother.states() : std::min(start_states, affordable),
                              d_trunks[0].pass,
                              d_starts);
    } else {
        std::copy_n(columns, k, d_columns.begin() + mother.memory());
        d_starts.assign(1, { 0, 0 });
    }
    return d_starts;
}

template <class Metrics>
bool serial_list<Metrics>::open(const double* llr, const std::uint64_t* columns, int start_states)
{
    rank(llr, columns, start_states);
    return begin();
}

template <class Metrics>
bool serial_list<Metrics>::open_from(const start& only)
{
    d_starts = { only };
    return begin();
}

template <class Metrics>
bool serial_list<Metrics>::begin()
{
    ++d_lists;
    d_searched = 0;
    d_start_shift = 0;
    d_sidetracks.clear();
    d_words.clear();
    d_heap.clear();
    d_dearest = Metrics::dearest;
    search_next_start();
    return pop();
}

template <class Metrics>
void serial_list<Metrics>::search_next_start()
{
    const int index = d_searched++;
    if (static_cast<int>(d_trunks.size()) == index) {
        d_trunks.emplace_back(d_trellis.code());
    }
    trunk& found = d_trunks[index];
    const unsigned states = d_trellis.code().states();
    unsigned state = d_starts[index].state;
    d_trellis.pass(state, found.pass);
    const cost_type cost = found.pass.costs(d_steps)[state];
    if (cost <= d_dearest) {
        std::uint64_t syndrome = 0;
        for (int step = d_steps - 1; step >= 0; --step) {
            const unsigned shift_register = found.pass.survivor(step, state);
            found.registers[step] = static_cast<std::uint16_t>(shift_register);
            syndrome ^= d_columns[step] * (shift_register & 1);
            state = shift_register & (states - 1);
        }
        found.syndrome = syndrome;
        found.listed = false;
        push({ cost, -1, { index, index }, 0 });
    }
    // Far from the cut, the best words of all start states are the same.
    if (index == 0 && !d_bounded && cost != unreachable) {
        d_start_shift = cost - d_starts[0].least;
    }
    if (d_searched < static_cast<int>(d_starts.size())) {
        push({ d_starts[d_searched].least + d_start_shift, -1, { d_searched, d_searched }, 0 });
    }
}

template <class Metrics>
double serial_list<Metrics>::log_crowd() const
{
    // As if each sidetrack of the first word could be taken or left on its own.
    const auto per_cost = static_cast<float>(1 / d_trellis.scale());
    const double negligible = std::min<double>(6 * d_trellis.scale(), unreachable);
    double crowd = 0;
    for (const start& other : d_starts) {
        crowd += std::exp((d_starts[0].least - other.least) * per_cost);
    }
    const trunk& first = d_trunks[d_words.front().trunk];
    for (int step = 0; step < d_steps; ++step) {
        const cost_type price = d_trellis.price(first.pass, step, first.registers[step] ^ 1U);
        if (price < negligible && crowd < 1e300) {
            crowd *= 1 + std::exp(-price * per_cost);
        }
    }
    return std::log(crowd);
}

template <class Metrics>
auto serial_list<Metrics>::sort_from(int first) -> choices
{
    std::sort(d_sidetracks.begin() + first,
              d_sidetracks.end(),
              [](const sidetrack& a, const sidetrack& b) {
                  return std::pair(a.price, a.step) < std::pair(b.price, b.step);
              });
    return { first, static_cast<int>(d_sidetracks.size()) };
}

// Walks a sidetrack's survivors back to known ground, and notes the sidetracks on the way.
template <class Metrics>
void serial_list<Metrics>::follow(int index)
{
    const listed_word& latest = d_words.back();
    const trunk& from = d_trunks[latest.trunk];
    const unsigned states = d_trellis.code().states();
    const int first = static_cast<int>(d_sidetracks.size());
    // Words come cheapest first, so none that comes this way later has more to spend.
    const cost_type affordable = d_dearest - latest.cost;
    int step = d_sidetracks[index].step;
    unsigned shift_register = d_sidetracks[index].shift_register;
    std::uint64_t against_trunk = 0;
    int joins = -1;
    d_trail.clear();
    while (true) {
        const unsigned difference = shift_register ^ from.registers[step];
        against_trunk ^= d_columns[step] * (difference & 1);
        if ((difference & (states - 1)) == 0 || step == 0) {
            break;
        }
        const unsigned state = shift_register & (states - 1);
        if (step % footprint_spacing == 0) {
            const unsigned place = latest.trunk * states + state;
            const unsigned slot = place * 0x9e3779b1U >> (32 - footprint_bits);
            footprint& here = d_footprints[(step / footprint_spacing << footprint_bits) + slot];
            if (here.list == d_lists && here.place == place) {
                against_trunk ^= here.ahead;
                joins = here.sidetrack;
                break;
            }
            here = { against_trunk, d_lists, index, place };
            d_trail.push_back(&here);
        }
        shift_register = from.pass.survivor(--step, state);
        const cost_type price = d_trellis.price(from.pass, step, shift_register ^ 1);
        if (price <= affordable) {
            d_sidetracks.push_back({ price, step, shift_register ^ 1, against_trunk });
        }
    }
    // Each noted what the walk had behind it, and needs what lay ahead.
    for (std::size_t i = first; i < d_sidetracks.size(); ++i) {
        d_sidetracks[i].change ^= against_trunk;
    }
    for (footprint* left : d_trail) {
        left->ahead ^= against_trunk;
    }
    sidetrack& followed = d_sidetracks[index];
    followed.change ^= against_trunk;
    followed.rejoins = joins < 0 ? step : d_sidetracks[joins].rejoins;
    followed.joins = joins;
    followed.meets = step;
    followed.own = sort_from(first);
}

template <class Metrics>
void serial_list<Metrics>::push(const candidate& coming)
{
    d_heap.push_back(coming);
    std::push_heap(d_heap.begin(), d_heap.end());
}

template <class Metrics>
void serial_list<Metrics>::offer(int parent, choices options, int before)
{
    for (; options.first < options.last; ++options.first) {
        const sidetrack& option = d_sidetracks[options.first];
        const cost_type cost = d_words[parent].cost + option.price;
        if (cost > d_dearest) {
            return;
        }
        if (option.step < before) {
            push({ cost, parent, options, before });
            return;
        }
    }
}

template <class Metrics>
void serial_list<Metrics>::offer_children()
{
    const int parent = static_cast<int>(d_words.size()) - 1;
    const listed_word& latest = d_words.back();
    trunk& from = d_trunks[latest.trunk];
    if (!from.listed) {
        const int first = static_cast<int>(d_sidetracks.size());
        for (int step = 0; step < d_steps; ++step) {
            const unsigned other = from.registers[step] ^ 1U;
            const cost_type price = d_trellis.price(from.pass, step, other);
            if (price <= d_dearest - latest.cost) {
                d_sidetracks.push_back({ price, step, other, 0 });
            }
        }
        from.own = sort_from(first);
        from.listed = true;
    }
    int before = d_steps;
    for (int on = latest.sidetrack; on >= 0; on = d_sidetracks[on].joins) {
        offer(parent, d_sidetracks[on].own, before);
        before = d_sidetracks[on].meets;
    }
    offer(parent, from.own, before);
}

template <class Metrics>
bool serial_list<Metrics>::pop()
{
    while (!d_heap.empty() && d_heap.front().cost <= d_dearest) {
        std::pop_heap(d_heap.begin(), d_heap.end());
        const candidate best = d_heap.back();
        d_heap.pop_back();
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

template <class Metrics>
bool serial_list<Metrics>::next(double reach)
{
    const double dearest = d_words.front().cost + reach * d_trellis.scale();
    d_dearest = static_cast<cost_type>(std::clamp<double>(dearest, -1, Metrics::dearest));
    offer_children();
    return pop();
}

template <class Metrics>
void serial_list<Metrics>::word(std::uint8_t* bits)
{
    const code& mother = d_trellis.code();
    const int k = mother.k();
    const trunk& from = d_trunks[d_words.back().trunk];
    // A step drops the bit that came `memory` steps before it. The tail's are not the message's.
    const int skipped = mother.tail_biting() ? 0 : mother.memory();
    for (int i = 0; i < k; ++i) {
        bits[i] = from.registers[i + skipped] & 1;
    }
    // From the last sidetrack taken, the earliest in time, to the first. Each runs until the
    // trunk, or until the step where its child has left it.
    int written_below = 0;
    for (const listed_word* at = &d_words.back(); at->parent >= 0; at = &d_words[at->parent]) {
        const sidetrack& taken = d_sidetracks[at->sidetrack];
        unsigned shift_register = taken.shift_register;
        const int last = std::max({ taken.rejoins, written_below, skipped });
        for (int step = taken.step; step >= last; --step) {
            bits[step - skipped] = shift_register & 1;
            if (step > last) {
                const unsigned state = shift_register & (mother.states() - 1);
                shift_register = from.pass.survivor(step - 1, state);
            }
        }
        written_below = taken.step + 1;
    }
    if (mother.tail_biting()) {
        std::rotate(bits, bits + k - first_bit(), bits + k);
    }
}

template class serial_list<rounded_metrics>;
template class serial_list<double_metrics>;

} // namespace gr::harq
