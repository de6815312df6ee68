// SPDX-License-Identifier: GPL-3.0-or-later
// All that one seed decides before a run begins: the nodes, their options, and the faults.
#pragma once

#include "protocol/send_window.h"
#include "radio/link/endpoint.h"

#include <initializer_list>
#include <set>

namespace gr::harq::sim {

class dice : public split_mix
{
public:
    using split_mix::split_mix;
    explicit dice(split_mix other) : split_mix(other) {}

    bool chance(double probability) { return uniform() < probability; }
    double between(double least, double most) { return least + (most - least) * uniform(); }
    int below(int count) { return static_cast<int>(next() % count); }

    template <typename Value>
    Value one_of(std::initializer_list<Value> values)
    {
        return values.begin()[below(static_cast<int>(values.size()))];
    }
};

enum class traffic : std::uint8_t { stream, messages, packets };

struct node_plan {
    link::role part = link::role::sender;
    link::link_options options;
    //! Data may pass only between nodes of one network.
    int network = 0;
    //! Frequencies.
    int says = 0, hears = 1;
    double starts_at = 0;
    //! It is a fault itself, and goes when the others stop.
    bool intrudes = false;
};

struct path_plan {
    double delay = 0, loss = 0;
    //! That a burst's body is lost, and its header is not, or that a bit of a request is flipped.
    double damage = 0;
    //! That someone in range overpowers part of a body, and that they send a burst again later.
    double forgery = 0, replay = 0;
    //! Only feedback by a network is reordered or copied.
    double jitter = 0, copies = 0;
};

struct fault {
    enum kind : std::uint8_t { restart, pause, slow_consumer, outage, fade };

    kind what = restart;
    double at = 0, lasts = 0;
    //! A node or, for an outage or a fade, a frequency.
    int target = 0;
};

struct scenario {
    explicit scenario(std::uint64_t seed);

    bool plain = false;
    traffic carries = traffic::messages;
    //! A sender draws one each time it starts, and a receiver takes them all.
    std::vector<scheme> schemes;
    std::vector<node_plan> nodes;
    send_window_options plain_options;
    std::optional<int> processes;

    double symbol_rate = 0;
    //! The mean size of an LLR.
    double strength = 0;
    bool real_modem = false;
    std::array<path_plan, 2> paths;
    std::vector<fault> faults;
    double faults_end = 0;
    //! The most items that a sender is given at once.
    int batch = 0;
    //! Senders may come to the end of their input while the faults last.
    bool finishes_early = false;
    //! No peer is ever out of reach for long, so nobody may take its place.
    bool calm = false;

    //! A plain receiver has no byte output, and a gateway's mixes its stations.
    bool streams_out() const
    {
        return carries == traffic::stream && !plain && !nodes[0].options.station;
    }

    bool has_gateway() const { return nodes[0].part == link::role::station; }

    //! What was drawn, for the trace and the totals.
    std::set<std::string> features;
};

} // namespace gr::harq::sim
