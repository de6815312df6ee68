// SPDX-License-Identifier: GPL-3.0-or-later
// The bounding half of the branch-and-bound search over start states.
#pragma once

#include "coding/exact/trellis.h"

#include <optional>

namespace gr::harq {

/*!
 * Upper bounds on the start states that a search has not resolved, and the passes that tighten
 * them. docs/decoder.md gives the argument.
 *
 * The states are numbered as members. A group is a node of a binary tree over the members, and
 * one pass bounds all that are still open in it.
 */
template <typename T>
class open_states
{
public:
    using wide = typename precision<T>::wide;

    //! The trellis must outlive this. Every pass is added to `half_passes`.
    open_states(const code& mother, trellis<T>& searched, std::uint64_t& half_passes);

    //! Opens every state, for the LLRs that the trellis now holds.
    void open_all(merge how);
    //! Bounds the open states afresh: their sums, or their best words.
    void bound_all(merge how);
    merge bounded() const { return d_merge; }

    wide total() const { return d_tree[root].total; }
    wide largest() const { return d_tree[root].largest; }
    //! A bound on any one word, which leaves the others as they are.
    wide bound_words();

    //! Does one state of the heaviest group deserve a pass to itself?
    bool has_dominant() const;
    //! The state with the largest bound in the heaviest group.
    int top() const { return d_states[d_tree[d_tree[root].heaviest].top]; }
    //! Closes top().
    void close_top();
    //! Closes top() by a pass, which also tightens its group. Returns the sum of its codewords.
    T sum_top();
    //! Closes up to so many states with the largest bounds, and returns how many it wrote.
    int close_largest(int count, int* states);
    //! How many bounds exceed this.
    int count_above(wide level) const;
    //! Spends at most one pass on the heaviest group.
    void tighten();

private:
    static constexpr int root = 1;

    struct members {
        int first;
        int count;
    };

    //! A group, or all the groups below it.
    struct node {
        wide total;
        T largest;
        int heaviest; //!< the node of a group
        int top;      //!< the member with the largest bound
        bool swept;   //!< d_arrivals holds what its open members bring each other
    };

    members members_of(int group) const;
    subcube states_of(members some) const;
    bool subtracts() const;
    void sweep_halves(merge how, T* bounds);
    void choose_weights();
    void sweep(members from, members to, direction way);
    void take_arrivals(members swept, direction way);
    void subtract_arrivals(members others, T weight);
    void split(int group);
    void measure(int group);
    void update_above(int group);

    trellis<T>& d_trellis;
    std::uint64_t& d_half_passes;
    std::vector<std::uint16_t> d_states; //!< [member]
    std::vector<std::uint16_t> d_ends;   //!< [member]: its index at the end of the trellis
    int d_size;
    std::vector<node> d_tree;
    merge d_merge = merge::sum;
    bool d_weighted = false;
    std::vector<int> d_closed;

    aligned_array<T> d_values; //!< a column of the trellis
    aligned_array<T> d_more_values;
    // One for each member. A closed member's bound and weight are zero.
    aligned_array<T> d_bounds;
    aligned_array<T> d_leaving;
    aligned_array<T> d_arriving;
    aligned_array<T> d_weights;
    aligned_array<T> d_arrivals;
    aligned_array<T> d_gathered;
};

} // namespace gr::harq
