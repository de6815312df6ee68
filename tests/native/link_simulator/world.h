// SPDX-License-Identifier: GPL-3.0-or-later
// The nodes of a scenario and their applications, in a time that jumps from event to event.
#pragma once

#include "medium.h"
#include "oracle.h"

#include <ostream>

namespace gr::harq::sim {

using tally = std::map<std::string, std::uint64_t>;

//! Of this thread.
std::int64_t heap_in_use();
//! Makes this thread's ephemeral keys follow from a seed.
void reseed_sodium(std::uint64_t seed);

struct node {
    int index = 0;
    const node_plan* plan = nullptr;
    //! Both are null while it is down.
    std::unique_ptr<sim::end> end;
    sim::life* life = nullptr;

    double wake_at = HUGE_VAL;
    //! Its clock stands still in a pause.
    double paused_until = 0, clock_offset = 0;
    unsigned spins = 0;

    std::vector<std::uint8_t> unfed; //!< of its stream
    bool finishing = false;
    link::link_state sent = link::link_state::waiting, received = link::link_state::waiting;

    //! What waits for a consumer that is blocked.
    std::optional<std::size_t> unread;
    //! The life and the run whose `close` it has had last, and whether its application is judging.
    std::pair<int, int> closed{ -1, 0 };
    bool judging = false;

    bool sends() const { return end && end->outgoing() != nullptr; }
    bool has_ended() const { return sent > link::link_state::closing; }
};

class world
{
public:
    //! `trace` may be null.
    world(const scenario& plan, std::uint64_t seed, std::ostream* trace, tally& totals);

    double now() const { return d_now; }
    dice& random() { return d_dice; }
    std::deque<node>& nodes() { return d_nodes; }
    double last_burst_at() const { return d_last_burst_at; }

    void at(double time, std::function<void()> action);
    //! False if so many seconds pass first.
    bool run_until(const std::function<bool()>& condition, double seconds);

    void start(node& which);
    void stop(node& which);
    void pause(node& which, double seconds);
    void block_consumer(node& which, bool blocked);
    //! While the faults last, a gateway is also given some for a station that is not there.
    void give(node& which, int count);
    void finish(node& which);
    void run_again(node& which);

    template <typename... Parts>
    void note(const Parts&... parts)
    {
        if (d_trace != nullptr) {
            ((*d_trace << std::fixed << d_now << "  ") << ... << parts) << '\n';
        }
    }

private:
    double clock(const node& which) const { return d_now - which.clock_offset; }
    bool is_up(const node& which) const { return which.end && d_now >= which.paused_until; }
    void serve(node& which);
    void take_arrivals(node& which);
    void follow_states(node& which);
    void judge(node& which);
    void transmit(node& from, signal content);
    bool hears_energy(const node& which) const;
    void change_energy(int sources);
    void sense(const burst& sent, const link::carrier& arriving);
    void hear(node& which, const burst& sent);

    const scenario& d_plan;
    dice d_dice;
    std::ostream* d_trace;
    tally& d_totals;
    oracle d_oracle;
    medium d_medium;
    std::deque<node> d_nodes;
    std::multimap<double, std::function<void()>> d_events;
    double d_now = 0, d_last_burst_at = 0;
    int d_energy = 0; //!< the bursts and the outages that a node that listens hears
    std::int64_t d_heap_at_start;
};

} // namespace gr::harq::sim
