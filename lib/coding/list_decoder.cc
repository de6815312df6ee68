// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/list_decoder.h"

#include <algorithm>
#include <cmath>

namespace gr::harq {
namespace {

constexpr int priceless = 1 << 24;
//! Survivors have all but merged after this many times the memory, even at high rates.
constexpr int merging_depth = 8;
constexpr std::size_t most_costs_kept = std::size_t{ 1 } << 26;

} // namespace

list_decoder::trunk::trunk(const list_trellis& costs)
    : rows(costs.pass_size()), registers(costs.code().steps()), prices(costs.code().steps())
{
}

list_decoder::list_decoder(const code& mother)
    : d_trellis(mother), d_steps(mother.steps()), d_columns(d_steps)
{
    d_trunks.emplace_back(d_trellis);
}

inline list_decoder::branch
list_decoder::survivor(const trunk& from, int step, unsigned state) const
{
    const unsigned states = d_trellis.code().states();
    const path_cost* before = &from.rows[std::size_t{ states } * step + (2 * state & (states - 1))];
    const int zero = before[0] + d_trellis.branch_cost(step, 2 * state);
    const int one = before[1] + d_trellis.branch_cost(step, 2 * state + 1);
    return { 2 * state + (one < zero ? 1 : 0),
             std::max(zero, one) >= unreachable ? priceless : std::abs(zero - one) };
}

bool list_decoder::open(const double* llr, const std::uint64_t* columns, int start_states)
{
    const code& mother = d_trellis.code();
    const int k = mother.k();
    d_trellis.load(llr);
    if (mother.tail_biting()) {
        const int first = (d_trellis.cut() + (k - 1) * mother.memory()) % k;
        std::rotate_copy(columns, columns + first, columns + k, d_columns.begin());
        const int affordable = std::max<int>(most_costs_kept / d_trellis.pass_size(), 1);
        const bool all = start_states == exhaustive;
        const int reach = all ? k : merging_depth * mother.memory();
        d_bounded = 2 * reach >= k;
        d_trellis.rank_starts(reach,
                              all ? mother.states() : std::min(start_states, affordable),
                              d_trunks[0].rows.data(),
                              d_starts);
    } else {
        std::copy_n(columns, k, d_columns.begin() + mother.memory());
        d_starts.assign(1, { 0, 0 });
    }
    d_searched = d_start_shift = 0;
    d_sidetracks.clear();
    d_words.clear();
    d_heap.clear();
    d_dearest = unreachable - 1;
    search_next_start();
    return pop();
}

void list_decoder::search_next_start()
{
    const int index = d_searched++;
    if (static_cast<int>(d_trunks.size()) == index) {
        d_trunks.emplace_back(d_trellis);
    }
    trunk& found = d_trunks[index];
    const unsigned states = d_trellis.code().states();
    unsigned state = d_starts[index].state;
    d_trellis.pass(state, found.rows.data());
    const int cost = found.rows[std::size_t{ states } * d_steps + state];
    if (cost <= d_dearest) {
        std::uint64_t syndrome = 0;
        for (int step = d_steps - 1; step >= 0; --step) {
            const branch taken = survivor(found, step, state);
            found.registers[step] = static_cast<std::uint16_t>(taken.shift_register);
            found.prices[step] = taken.price;
            syndrome ^= d_columns[step] * (taken.shift_register & 1);
            state = taken.shift_register & (states - 1);
        }
        found.syndrome = syndrome;
        found.listed = false;
        push({ cost, -1, { index, index }, 0 });
    }
    // Far from the cut, the best words of all start states are the same.
    if (index == 0 && !d_bounded && cost != unreachable) {
        d_start_shift = cost - d_starts[0].cost;
    }
    if (d_searched < static_cast<int>(d_starts.size())) {
        push({ d_starts[d_searched].cost + d_start_shift, -1, { d_searched, d_searched }, 0 });
    }
}

double list_decoder::log_crowd() const
{
    // As if each sidetrack of the first word could be taken or left on its own.
    const auto per_cost = static_cast<float>(1 / d_trellis.scale());
    const double negligible = 6 * d_trellis.scale();
    double crowd = 0;
    for (const list_trellis::start& other : d_starts) {
        crowd += std::exp((d_starts[0].cost - other.cost) * per_cost);
    }
    for (const int price : d_trunks[d_words.front().trunk].prices) {
        if (price < negligible && price != priceless && crowd < 1e300) {
            crowd *= 1 + std::exp(-price * per_cost);
        }
    }
    return std::log(crowd);
}

list_decoder::choices list_decoder::sort_from(int first)
{
    std::sort(d_sidetracks.begin() + first,
              d_sidetracks.end(),
              [](const sidetrack& a, const sidetrack& b) {
                  return std::pair(a.price, a.step) < std::pair(b.price, b.step);
              });
    return { first, static_cast<int>(d_sidetracks.size()) };
}

// Walks a sidetrack's survivors back to the trunk, and notes the sidetracks on the way.
void list_decoder::follow(const trunk& from, int index)
{
    const unsigned state_mask = d_trellis.code().states() - 1;
    const int first = static_cast<int>(d_sidetracks.size());
    // Words come cheapest first, so none that takes this sidetrack later has more to spend.
    const int affordable = d_dearest - d_words.back().cost;
    int step = d_sidetracks[index].step;
    unsigned shift_register = d_sidetracks[index].shift_register;
    std::uint64_t against_trunk = 0;
    while (true) {
        const unsigned difference = shift_register ^ from.registers[step];
        against_trunk ^= d_columns[step] * (difference & 1);
        if ((difference & state_mask) == 0 || step == 0) {
            break;
        }
        const branch taken = survivor(from, --step, shift_register & state_mask);
        shift_register = taken.shift_register;
        if (taken.price <= affordable) {
            d_sidetracks.push_back({ taken.price, step, shift_register ^ 1, against_trunk });
        }
    }
    // Each noted what comes after it, and needs what comes before.
    for (std::size_t i = first; i < d_sidetracks.size(); ++i) {
        d_sidetracks[i].change ^= against_trunk;
    }
    sidetrack& followed = d_sidetracks[index];
    followed.change ^= against_trunk;
    followed.rejoins = step;
    followed.own = sort_from(first);
}

void list_decoder::push(const candidate& coming)
{
    d_heap.push_back(coming);
    std::push_heap(d_heap.begin(), d_heap.end());
}

void list_decoder::offer(int parent, choices options, int before)
{
    for (; options.first < options.last; ++options.first) {
        const sidetrack& option = d_sidetracks[options.first];
        const int cost = d_words[parent].cost + option.price;
        if (cost > d_dearest) {
            return;
        }
        if (option.step < before) {
            push({ cost, parent, options, before });
            return;
        }
    }
}

void list_decoder::offer_children()
{
    const int parent = static_cast<int>(d_words.size()) - 1;
    const listed_word& latest = d_words.back();
    trunk& from = d_trunks[latest.trunk];
    if (!from.listed) {
        const int first = static_cast<int>(d_sidetracks.size());
        for (int step = 0; step < d_steps; ++step) {
            if (from.prices[step] <= d_dearest - latest.cost) {
                d_sidetracks.push_back({ from.prices[step], step, from.registers[step] ^ 1U, 0 });
            }
        }
        from.own = sort_from(first);
        from.listed = true;
    }
    if (latest.parent < 0) {
        offer(parent, from.own, d_steps);
    } else {
        const sidetrack& last = d_sidetracks[latest.sidetrack];
        offer(parent, last.own, d_steps);
        offer(parent, from.own, last.rejoins);
    }
}

bool list_decoder::pop()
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
                follow(d_trunks[parent.trunk], index);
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

bool list_decoder::next(double reach)
{
    const double dearest = d_words.front().cost + reach * d_trellis.scale();
    d_dearest = static_cast<int>(std::clamp<double>(dearest, -1, unreachable - 1));
    offer_children();
    return pop();
}

void list_decoder::word(std::uint8_t* bits)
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
                shift_register = survivor(from, step - 1, state).shift_register;
            }
        }
        written_below = taken.step + 1;
    }
    if (mother.tail_biting()) {
        const int first = (d_trellis.cut() + (k - 1) * mother.memory()) % k;
        std::rotate(bits, bits + k - first, bits + k);
    }
}

} // namespace gr::harq
