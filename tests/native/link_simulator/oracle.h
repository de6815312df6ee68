// SPDX-License-Identifier: GPL-3.0-or-later
// What must hold, judged only by what applications give and get. Each payload says who sent it and
// which it is, so nothing here relies on the link's own accounts.
#pragma once

#include "scenario.h"

#include <map>
#include <stdexcept>

namespace gr::harq::sim {

struct violation : std::runtime_error {
    using runtime_error::runtime_error;
};

void expect(bool holds, const char* otherwise);

//! One life of a node, from its start to its restart. The number is in its payloads.
struct life {
    struct item {
        std::uint16_t size = 0, run = 0;
        //! Whom a gateway sends it to.
        std::optional<int> station;
        bool urgent = false, returned = false, dropped = false;
        //! The life that it was delivered to.
        std::optional<std::uint8_t> reached;
    };

    //! What a receiver has had from one sender.
    struct inflow {
        //! The latest ordinary item and the latest urgent one.
        std::array<std::optional<std::size_t>, 2> latest;
        //! Items that its application has approved of, and the runs that it has refused.
        std::size_t approved = 0;
        std::set<int> refused;
    };

    int number = 0, k = 0;
    const node_plan* plan = nullptr;
    bool alive = true;
    //! Its sender has, though it may still be sending its call sign.
    bool ended = false;

    std::vector<item> items;
    std::vector<std::size_t> run_starts{ 0 };
    std::size_t unsettled = 0, returned = 0, safe = 0;
    //! On a plain link, what is sent before any feedback may reach two receivers.
    std::size_t given_unheard = SIZE_MAX;
    std::optional<int> partner;
    //! At a gateway, the life and the run that has each number.
    std::map<std::optional<int>, std::pair<int, int>> holders;

    std::map<int, inflow> inflows;
    std::map<std::optional<int>, std::uint64_t> next_sequence; // by station
    std::uint64_t arrived = 0, reported_lost = 0;
    std::deque<std::uint8_t> expected_bytes;
    //! The latest message of a stream, as its life and index, and the bits of a byte under way.
    std::pair<int, std::size_t> latest_message{ -1, 0 };
    std::vector<bool> spare_bits;

    //! A plain sender's latest increment of each process.
    struct attempt {
        std::uint64_t sequence = 0;
        std::uint32_t number = 0;
        //! Of its message, with this one.
        std::uint64_t code_symbols = 0, answer_symbols = 0;
        std::vector<std::uint8_t> bits;
    };
    std::map<std::uint32_t, attempt> attempts;

    //! When each burst or element of a call sign began and ended, and when it is due to be named.
    std::vector<std::pair<double, double>> on_air;
    double unnamed_since = HUGE_VAL, air_free_at = -HUGE_VAL;
    double born_at = 0, burst_seconds = 0;

    int run() const { return static_cast<int>(run_starts.size()) - 1; }
};

//! However its receiver steers it, a sender skips no symbol, and a repeat is the same again.
void check_increment(life& sender,
                     const scheme& shared,
                     const increment_id& id,
                     const std::vector<std::uint8_t>& bits);

//! A node keeps the rules of its band, with every burst and every call sign.
void check_band(life& sender, const link::frame& sent, double now, bool channel_busy);
void check_band(life& sender, const link::call_sign& sent, double now, bool channel_busy);

class oracle
{
public:
    explicit oracle(const scenario& plan) : d_plan(plan) {}

    life& begin_life(const node_plan& plan, int k);
    life& life_numbered(int number) { return d_lives.at(number); }
    std::size_t items() const;

    //! Makes the sender's next item.
    submission make(life& sender, std::size_t size, bool urgent, std::optional<int> station);
    void failed(life& sender, const failure& report);
    //! Gives the sender, unless it is a loss.
    life* arrived(life& receiver, const arrival& got);
    static void streamed(life& receiver, std::deque<std::uint8_t>& bytes);

    void check_counts(const life& sender, const delivery_sender& outgoing) const;
    void check_counts(const life& receiver, const received_counts& counts) const;
    //! For the sender's present run.
    void sender_says_complete(const life& sender) const;
    static void receiver_says_complete(const life& receiver, const life& sender, int run);

private:
    std::vector<std::uint8_t> payload(const life& sender, std::size_t index) const;
    std::pair<life&, std::size_t> identify(const std::vector<std::uint8_t>& bytes);
    void check_partners(life& sender, life& receiver);
    void follow_stream(life& receiver, const life& sender, std::size_t index) const;

    const scenario& d_plan;
    std::deque<life> d_lives;
};

} // namespace gr::harq::sim
