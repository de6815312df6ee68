// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/enumeration.h"
#include "coding/judge.h"
#include "coding/shortlist.h"

#include <numeric>

namespace gr::harq {
namespace {

constexpr int levels = information_set::levels;

//! Products of at most 128 factors and sums of at most 2^20, in double precision.
constexpr double rounding = 1e-9;
constexpr double underflow = 1e-290;

//! As measured: how many words are listed in the time of a pass from a few start states.
double words_a_pass(const code& mother)
{
    const double full_steps = std::max(mother.k() - 1.4 * mother.memory(), 4.0);
    return 200 + full_steps * mother.states() / 18;
}

} // namespace

bool enumeration::suits(const code& mother)
{
    // As measured. At 256 states the trellis wins even for k = 16.
    const int longest = std::min(3 * mother.memory() - 4, +information_set::max_k);
    return mother.tail_biting() && mother.memory() >= 9 && mother.k() <= longest;
}

bool enumeration::answers(const question& asked)
{
    return asked.threshold > 0 && asked.tolerance == 0 && !asked.word && asked.max_passes == 0;
}

enumeration::enumeration(const code& mother)
    : d_k(mother.k()), d_taps(mother.length()), d_words_a_pass(words_a_pass(mother)),
      // A hard attempt takes the trellis about one pass for every three states.
      d_budget(static_cast<std::size_t>(std::min(d_words_a_pass * mother.states() / 3, 0x1p20))),
      d_lister(d_budget), d_sets(position_bits::sets)
{
    d_received.reserve(mother.length());
    d_leaders.reserve(shortlist::capacity + 1);
    std::vector<std::uint8_t> word(mother.length());
    for (int bit = 0; bit < d_k; ++bit) {
        std::array<std::uint8_t, information_set::max_k> message{};
        message[bit] = 1;
        mother.encode(message.data(), word.data());
        for (int position = 0; position < mother.length(); ++position) {
            d_taps[position] |= std::uint32_t{ word[position] } << bit;
        }
    }
}

bool enumeration::run(const double* llr, const question& asked, bool for_shortlist, answer& found)
{
    if (!open_sets(llr, asked.threshold)) {
        return false;
    }
    d_lister.clear();
    d_frontier = {};
    d_listed = 0;
    d_best = d_rest = d_skipped = 0;
    d_leaders.clear();
    d_wanted_leaders = for_shortlist ? shortlist::capacity : 1;
    const std::size_t worthwhile = for_shortlist ? 1000 : 0;

    ruling next = ruling::tighten_sums;
    for (int set = 0; set >= 0; set = cheapest(d_frontier)) {
        const double listed = static_cast<double>(d_listed) + d_sets[set].words_at(d_frontier[set]);
        if (listed > static_cast<double>(next == ruling::complete ? worthwhile : d_budget) ||
            (8 * listed > static_cast<double>(d_budget) && next != ruling::complete &&
             !can_reach(asked.threshold * d_best))) {
            break;
        }
        list(set, asked.threshold);

        const set_levels reached = d_frontier;
        const double open = unlisted(reached);
        const double largest = std::min(open, std::exp(-d_unit * sum(reached)));
        judge judging(asked);
        next = judging.weigh<double>(
            { d_best, d_rest, open + d_skipped, largest, true, underflow, rounding }, found);
        d_ceiling = judging.ceiling();
        if (found.accepted || next == ruling::too_coarse || next == ruling::out_of_range) {
            break;
        }
    }
    found.passes += 1 + static_cast<std::uint64_t>(static_cast<double>(d_listed) / d_words_a_pass);
    found.complete = next == ruling::complete;
    return found.complete;
}

bool enumeration::open_sets(const double* llr, double threshold)
{
    d_received.clear();
    for (int position = 0; position < static_cast<int>(d_taps.size()); ++position) {
        if (llr[position] != 0 && d_taps[position] != 0) {
            d_received.push_back({ std::abs(llr[position]), position });
        }
    }
    if (d_received.empty()) {
        return false;
    }
    const auto stronger = [](const received& a, const received& b) { return a.size > b.size; };
    if (!std::is_sorted(d_received.begin(), d_received.end(), stronger)) {
        std::sort(d_received.begin(), d_received.end(), stronger);
    }

    // The levels span the threshold and the sent word's own cost. Equal values, as from hard
    // decisions, lose nothing to the rounding down.
    const double strongest = d_received.front().size;
    d_unit = strongest / std::ceil(strongest * levels / (24 - std::log(threshold)));
    for (int set = 0; set < position_bits::sets; ++set) {
        d_sets[set].clear(set, d_k);
    }
    std::array<position_bits, information_set::max_k> rows{};
    position_bits hard_decisions{};
    d_used_sets = 0;
    double size = 0;
    double against = 1;
    for (const received& value : d_received) {
        if (value.size != size) {
            size = value.size;
            against = std::exp(-size);
        }
        const int cost = static_cast<int>(std::min<double>(size / d_unit + 1e-13, levels));
        const std::uint32_t taps = d_taps[value.position];
        int set = 0;
        while (!d_sets[set].admit(taps, cost, against)) {
            if (++set == position_bits::sets) {
                return false;
            }
        }
        d_used_sets = std::max(d_used_sets, set + 1);
        const std::uint32_t bit = 1U << (d_sets[set].size() - 1);
        hard_decisions.of_set[set] |= llr[value.position] > 0 ? bit : 0;
        for (std::uint32_t ones = taps; ones != 0; ones &= ones - 1) {
            rows[__builtin_ctz(ones)].of_set[set] |= bit;
        }
    }
    if (d_sets[0].size() < d_k || d_used_sets < 2) {
        return false;
    }
    for (int set = 0; set < d_used_sets; ++set) {
        d_sets[set].open(rows.data(), hard_decisions);
    }
    return true;
}

int enumeration::sum(const set_levels& reached)
{
    return std::accumulate(reached.begin(), reached.end(), 0);
}

double enumeration::unlisted(const set_levels& reached) const
{
    // The first set gives their sum within itself, and each of the others a factor on every word.
    return d_sets[0].likelihood_from(reached[0]) * std::exp(-d_unit * (sum(reached) - reached[0]));
}

int enumeration::cheapest(const set_levels& reached) const
{
    constexpr double overhead = 100; // of a level, in words
    int chosen = -1;
    double most = -1;
    for (int set = 0; set < d_used_sets; ++set) {
        const information_set& from = d_sets[set];
        const int level = reached[set];
        if (level < levels) {
            const int next = from.level_after(level);
            const double gain = set > 0 ? d_unit * (next - level)
                                        : std::log(from.likelihood_from(level) /
                                                   (from.likelihood_from(next) + underflow));
            const double worth = gain / (from.words_at(level) + overhead);
            chosen = worth > most ? set : chosen;
            most = std::max(most, worth);
        }
    }
    return chosen;
}

bool enumeration::can_reach(double bound) const
{
    set_levels reached = d_frontier;
    auto words = static_cast<double>(d_listed);
    while (unlisted(reached) > bound) {
        const int set = cheapest(reached);
        if (set < 0) {
            return false;
        }
        words += d_sets[set].words_at(reached[set]);
        reached[set] = d_sets[set].level_after(reached[set]);
    }
    return words <= static_cast<double>(d_budget);
}

void enumeration::list(int set, double threshold)
{
    const int level = d_frontier[set];
    const std::uint32_t words = d_sets[set].words_at(level);
    d_listed += words;

    // Most words are so unlikely that their number bounds them well enough. Few of them lie just
    // beyond the cut-off, so those are numbered apart.
    constexpr double skipped_share = 0.005;
    constexpr double near_share = 0.05;
    const double negligible = skipped_share * threshold * d_best / static_cast<double>(d_listed);
    const information_set& other = d_sets[set == 0 ? 1 : 0];
    const auto limit_for = [&](double likelihood) {
        const int limit =
            static_cast<int>(std::min(1 - std::log(likelihood) / d_unit, 1e6)) - level;
        return limit > 0 && limit < levels ? other.level_after(limit - 1) : limit;
    };
    const int limit = limit_for(negligible / near_share);
    const int near_limit = limit_for(negligible);
    const word_lister::sifted found = d_lister.list(d_sets[set], level, other, limit, near_limit);
    constexpr std::array counters{ &enumeration::count<2>,
                                   &enumeration::count<3>,
                                   &enumeration::count<4> };
    (this->*counters[d_used_sets - 2])(found, set);
    d_skipped += found.near * std::exp(-d_unit * (level + limit)) +
                 words * std::exp(-d_unit * (level + near_limit));
    d_frontier[set] = d_sets[set].level_after(level);
}

template <int Sets>
void enumeration::count(const word_lister::sifted& found, int set)
{
    std::array<const information_set*, Sets - 1> others{};
    std::array<int, Sets - 1> listed_below{};
    for (int i = 0; i < Sets - 1; ++i) {
        others[i] = &d_sets[i < set ? i : i + 1];
        listed_below[i] = d_frontier[others[i]->index()];
    }
    const information_set& own = d_sets[set];
    double followers = 0;
    double least_leader = 0;
    for (const position_bits* word = found.first; word != found.last; ++word) {
        double likelihood = own.likelihood_of(*word);
        int margin = 0; // negative if another set has listed the word
        for (int i = 0; i < Sets - 1; ++i) {
            likelihood *= others[i]->likelihood_of(*word);
            margin |= others[i]->level_of(*word) - listed_below[i];
        }
        likelihood *= static_cast<double>(margin >= 0);
        if (likelihood <= least_leader) {
            followers += likelihood;
        } else {
            rank({ likelihood, *word });
            least_leader = d_leaders.size() < d_wanted_leaders ? 0 : d_leaders.back().likelihood;
        }
    }
    d_rest += followers;
}

void enumeration::rank(const listed_word& listed)
{
    const double likelihood = listed.likelihood;
    d_rest += std::min(d_best, likelihood);
    d_best = std::max(d_best, likelihood);
    if (d_leaders.size() < d_wanted_leaders) {
        d_leaders.emplace_back();
    } else if (likelihood <= d_leaders.back().likelihood) {
        return;
    }
    auto place = d_leaders.end() - 1;
    for (; place != d_leaders.begin() && place[-1].likelihood < likelihood; --place) {
        *place = place[-1];
    }
    *place = listed;
}

void enumeration::word(std::uint8_t* bits) const
{
    const std::uint32_t message = d_sets[0].message_of(d_leaders.front().word);
    for (int bit = 0; bit < d_k; ++bit) {
        bits[bit] = (message >> bit) & 1;
    }
}

void enumeration::leave(const code& mother, int cut, shortlist& kept) const
{
    kept.restart(cut);
    for (const listed_word& listed : d_leaders) {
        kept.add_message(
            mother, d_sets[0].message_of(listed.word), listed.likelihood / (d_best * d_ceiling));
    }
}

} // namespace gr::harq
