// SPDX-License-Identifier: GPL-3.0-or-later
// The serial list Viterbi algorithm, with the sidetracks of Eppstein's k shortest paths.
#pragma once

#include "coding/list/cost_queue.h"
#include "coding/list/list_trellis.h"

namespace gr::harq {

/*!
 * Lists codewords, likeliest first, each with a linear function of its bits: its syndrome.
 *
 * One Viterbi pass from a start state gives its best word, the trunk, and the price of every
 * sidetrack: taking the losing branch into a state, and the survivors before it. Each other word
 * through that state is the trunk and one set of sidetracks, and each changes the syndrome by one
 * XOR. Holds the working memory, so one serves one thread.
 */
template <typename T>
class serial_list
{
public:
    using cost_type = typename list_trellis<T>::cost;
    struct start {
        cost_type least;
        unsigned state;
    };

    //! As a number of start states: search them all, so that the list is exact but for rounding.
    static constexpr int exhaustive = 0;

    explicit serial_list(const code& mother);

    /*!
     * Finds the first word. False if these metrics are too coarse for the LLRs.
     *
     * \param columns what each input bit adds to the syndrome
     * \param start_states how many of them may be searched, at one pass each
     */
    bool open(const double* llr, const std::uint64_t* columns, int start_states);

    //! The two halves of that, for a caller that takes the start states one at a time.
    bool rank(const double* llr, const std::uint64_t* columns, int start_states);
    const std::vector<start>& starts() const { return d_starts; }
    void open_from(const start& only);

    const list_trellis<T>& trellis() const { return d_trellis; }

    //! About how many nats likelier all words together are than the first.
    double log_crowd() const;

    //! Moves to the next word, unless it is over `reach` nats behind the first. Keep `reach` the
    //! same for one list.
    bool next(double reach);

    std::uint64_t syndrome() const { return d_words.back().syndrome; }
    cost_type cost() const { return d_words.back().cost; }
    //! Writes the input bits of the current word.
    void word(std::uint8_t* bits);
    int passes() const { return d_searched; }

private:
    //! A range of d_sidetracks, cheapest first.
    struct choices {
        int first = 0;
        int last = 0;
    };
    struct branch {
        cost_type price;
        std::uint16_t step;
        std::uint16_t index; //!< of the state that the losing branch leaves
        //! Until followed, the syndrome against the trunk of the survivor that this one replaces.
        std::uint64_t change;
    };
    struct sidetrack : branch {
        int rejoins = -1; //!< the steps before this one are the trunk's; -1 until followed
        //! Its survivors run into those of this sidetrack, or with -1 into the trunk, at `meets`.
        int joins = -1;
        int meets = 0;
        choices own{}; //!< the sidetracks between there and here
    };
    //! Left by a walk, so that a later one that comes the same way can stop.
    struct footprint {
        std::uint64_t ahead = 0; //!< the syndrome against the trunk of the survivor into here
        std::uint64_t list = 0;
        int sidetrack = 0;
        unsigned place = 0; //!< trunk and state
    };
    struct trunk {
        explicit trunk(const list_trellis<T>& of)
            : margins(of.size()), path(of.code().steps() + 1), prices(of.code().steps())
        {
        }

        typename list_trellis<T>::margins margins;
        std::vector<std::uint16_t> path; //!< the index before each step
        std::vector<cost_type> prices;   //!< of its sidetracks
        std::uint64_t syndrome = 0;
        choices own;
        bool listed = false;
    };
    struct listed_word {
        std::uint64_t syndrome;
        cost_type cost;
        int trunk;
        int parent;    //!< -1 for a trunk
        int sidetrack; //!< the one it adds to its parent's
    };
    //! A word yet to come: `parent` and the first of `options` that lies before step `before`.
    //! With no parent, the trunk `options.first`, which is not searched yet if it is d_searched.
    struct candidate {
        cost_type cost;
        int parent;
        choices options;
        int before;
    };

    static constexpr cost_type boundless = std::numeric_limits<cost_type>::max() / 2;

    void choose_starts(const std::vector<cost_type>& ratings, int count);
    void begin();
    void search_next_start();
    void follow(int index);
    //! Of the first so many of d_noted. Each had the walk's `change` behind it.
    choices keep_noted(int count, std::uint64_t whole_change);
    void offer(int parent, choices options, int before);
    void offer_children();
    bool pop();

    list_trellis<T> d_trellis;
    int d_steps;
    int d_memory;
    std::vector<std::uint16_t> d_start_states;
    std::vector<std::uint64_t> d_columns; //!< counted from the cut
    std::vector<std::uint8_t> d_inputs;   //!< likewise
    std::vector<start> d_starts;
    bool d_bounded = false; //!< the starts' costs are lower bounds, not estimates
    cost_type d_start_shift = 0;
    std::vector<trunk> d_trunks;
    int d_searched = 0;
    std::vector<branch> d_noted; //!< on one walk
    std::vector<sidetrack> d_sidetracks;
    std::vector<footprint> d_footprints; //!< a few for every few steps
    std::vector<footprint*> d_trail;
    std::uint64_t d_lists = 0;
    std::vector<listed_word> d_words;
    cost_queue<candidate, sizeof(T) == 1> d_queue;
    cost_type d_dearest = 0; //!< no word that costs more is wanted
};

} // namespace gr::harq
