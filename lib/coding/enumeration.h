// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/word_lister.h"
#include <gnuradio/harq/decoder.h>

namespace gr::harq {

class shortlist;

/*!
 * Decides a short message with a long memory without its trellis, by listing codewords from
 * disjoint information sets. docs/decoder.md gives the argument.
 */
class enumeration
{
public:
    //! Is the code's trellis so large, against its number of words, that this can be faster?
    static bool suits(const code& mother);
    //! It makes decisions only, and cannot keep to max_passes.
    static bool answers(const question& asked);

    explicit enumeration(const code& mother);

    //! Improves `found`. False if the trellis would complete it sooner.
    //! `for_shortlist` spends a little more on a refusal, to have more words to leave behind.
    bool run(const double* llr, const question& asked, bool for_shortlist, answer& found);

    void word(std::uint8_t* bits) const;
    //! Starts a shortlist with the likeliest words, for soft values that began at step `cut`.
    void leave(const code& mother, int cut, shortlist& kept) const;

private:
    using set_levels = std::array<int, position_bits::sets>;

    struct listed_word {
        double likelihood;
        position_bits word;
    };

    struct received {
        double size;
        int position;
    };

    bool open_sets(const double* llr, double threshold);
    static int sum(const set_levels& reached);
    //! Bounds the words that lie at these levels or above in every set.
    double unlisted(const set_levels& reached) const;
    //! The set whose next level lowers that bound most for its words, or -1.
    int cheapest(const set_levels& reached) const;
    bool can_reach(double bound) const;
    void list(int set, double threshold);
    template <int Sets>
    void count(const word_lister::sifted& found, int set);
    void rank(const listed_word& listed);

    int d_k;
    std::vector<std::uint32_t> d_taps; //!< [position]: the message bits that it sums
    double d_words_a_pass;
    std::size_t d_budget;
    word_lister d_lister;
    std::vector<received> d_received;
    std::vector<information_set> d_sets;

    int d_used_sets = 0;
    double d_unit = 1;       //!< of cost, as a soft value
    set_levels d_frontier{}; //!< the lowest level of each set that has not been listed
    std::size_t d_listed = 0;
    std::size_t d_wanted_leaders = 1;
    std::vector<listed_word> d_leaders; //!< the best first
    double d_best = 0;
    double d_rest = 0;
    double d_skipped = 0; //!< at least the likelihood of the listed words that were not counted
    double d_ceiling = 1;
};

} // namespace gr::harq
