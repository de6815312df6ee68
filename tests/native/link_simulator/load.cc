// SPDX-License-Identifier: GPL-3.0-or-later
// A gateway and many stations on a clean channel, where only collisions lose bursts.
#include "load.h"

#include "medium.h"
#include "oracle.h"
#include "radio/link/header_mcs.h"

#include <fstream>
#include <numeric>

namespace gr::harq::sim {
namespace {

//! The named scheme "radio".
scheme default_scheme()
{
    const code mother(564, { 0661, 0517, 0713, 0755, 0457, 0725 }, termination::tail_biting);
    const order positions = even_order(mother, { 0, 1, 2, 3, 4, 5 });
    stopping_rule rule{ 1e-9, std::nullopt, std::nullopt, 52, 1024 };
    return { mother,
             { positions.begin(), positions.end() },
             { 590, 21, 21, 22, 23, 23, 25, 25, 26, 27, 28, 29,  30,  31,  32,  33, 35, 35,
               37,  38, 39, 41, 42, 44, 45, 47, 48, 50, 52, 54,  55,  58,  59,  62, 63, 66,
               69,  70, 73, 76, 78, 81, 83, 87, 90, 92, 96, 100, 103, 106, 110, 114 },
             rule,
             after_last::combine };
}

// getrusage() would count the process that started this one.
long peak_kilobytes()
{
    std::ifstream status("/proc/self/status");
    for (std::string word; status >> word && word != "VmHWM:";) {
    }
    long size = -1;
    status >> size;
    return size;
}

class network
{
public:
    explicit network(const load& given)
        : d_load(given), d_plan(0), d_medium(d_plan, given.seed), d_dice(given.seed)
    {
        d_plan.plain = d_plan.real_modem = false;
        d_plan.schemes = { default_scheme() };
        d_plan.symbol_rate = given.sample_rate / 2;
        d_plan.strength = 100; // 20 dB
        d_plan.paths = { path_plan{ 0.004 }, path_plan{} };
        d_plan.faults.clear();
        d_plan.faults_end = 0;
        d_plan.nodes.assign(given.stations + 1, { link::role::station, {}, 0, 0, 0 });
        for (int index = 0; index <= given.stations; ++index) {
            link::link_options& options = d_plan.nodes[index].options;
            options = { "field", 30, true, d_plan.symbol_rate, true, false, d_dice.next() };
            options.key = given.keyed ? std::optional(link::secret{ 1 }) : std::nullopt;
            options.station = index < given.stations ? std::optional(index) : std::nullopt;
            d_ends.emplace_back(d_plan.schemes[0],
                                options,
                                options.station ? link::role::station : link::role::gateway);
        }
        d_wake_at.assign(d_ends.size(), HUGE_VAL);
        d_delivered.assign(d_ends.size(), 0);
    }

    void run(std::ostream& out)
    {
        const int gateway = d_load.stations;
        for (int station = 0; station < gateway; ++station) {
            const double phase = d_dice.between(0, d_load.period);
            for (int count = 0; phase + count * d_load.period < d_load.seconds; ++count) {
                const double time = phase + count * d_load.period;
                d_events.emplace(time, [=] { give(station, std::nullopt); });
                if (d_dice.chance(0.1)) {
                    d_events.emplace(d_dice.between(0, d_load.seconds),
                                     [=] { give(gateway, station); });
                }
            }
        }
        while (step()) {
        }
        std::sort(d_delays.begin(), d_delays.end());
        const auto down = static_cast<std::size_t>(d_delivered[gateway]);
        d_delivered.pop_back();
        out << "fingerprint: " << d_plan.schemes[0].fingerprint() << "\ngiven: " << d_packets.size()
            << "\ndelivered: " << d_delays.size() << "\nto stations: " << down << "\nunreported: "
            << std::count_if(
                   d_packets.begin(), d_packets.end(), [](auto& one) { return !one.known; })
            << "\nleast of a station: " << *std::min_element(d_delivered.begin(), d_delivered.end())
            << "\nmean of a station: " << 1.0 * (d_delays.size() - down) / gateway
            << "\nmedian delay: " << d_delays.at(d_delays.size() / 2)
            << "\n99 % delay: " << d_delays.at(d_delays.size() * 99 / 100)
            << "\nmegabytes: " << peak_kilobytes() / 1024 << '\n';
    }

private:
    struct packet {
        double given_at;
        int sender;
        bool known = false; //!< delivered, or handed back
    };

    bool step()
    {
        const auto first = std::min_element(d_wake_at.begin(), d_wake_at.end());
        const double event_at = d_events.empty() ? HUGE_VAL : d_events.begin()->first;
        d_now = std::max(d_now, std::min(*first, event_at));
        if (d_now > d_load.seconds + 3600) {
            return false;
        }
        if (event_at <= *first) {
            d_events.extract(d_events.begin()).mapped()();
        } else {
            serve(static_cast<int>(first - d_wake_at.begin()));
        }
        return true;
    }

    void give(int node, std::optional<int> station)
    {
        std::vector<std::uint8_t> reading(20);
        const std::size_t number = d_packets.size();
        std::memcpy(reading.data(), &number, sizeof number);
        d_packets.push_back({ d_now, node });
        d_ends[node].send({ reading, nullptr, false, station }, d_now);
        serve(node);
    }

    packet& named_in(const std::vector<std::uint8_t>& bytes)
    {
        std::size_t number = 0;
        std::memcpy(&number, bytes.data(), sizeof number);
        d_packets.at(number).known = true;
        return d_packets[number];
    }

    void serve(int node)
    {
        link::endpoint& end = d_ends[node];
        for (link::frame& each : end.poll_transmit(d_now)) {
            transmit(node, std::move(each));
        }
        for (const failure& failed : end.outgoing().take_failures()) {
            named_in(failed.what.bytes);
        }
        for (const arrival& got : std::exchange(end.incoming().arrivals(), {})) {
            if (got.lost == 0) {
                const packet& one = named_in(got.bytes);
                d_delays.push_back(d_now - one.given_at);
                ++d_delivered[one.sender];
            }
        }
        d_wake_at[node] = end.poll_timeout(d_now) + 1e-9;
    }

    template <typename Action>
    void for_others(int node, Action action)
    {
        for (int other = 0; other < static_cast<int>(d_ends.size()); ++other) {
            if (other != node) {
                action(d_ends[other]);
                serve(other);
            }
        }
    }

    void transmit(int node, link::frame content)
    {
        link::frame_header header = content.header, bare = header;
        bare.length = 0;
        const std::size_t opening = burst_symbols(bare), rest = burst_symbols(header) - opening;
        const double seconds = static_cast<double>(opening) / d_plan.symbol_rate;
        const auto sent = std::make_shared<burst>(burst{ std::move(content), node });
        d_medium.launch(sent, d_now);
        d_events.emplace(sent->start + seconds / 2, [=] {
            for_others(node, [&](auto& end) { end.sense({ std::nullopt, opening / 2 }, d_now); });
        });
        d_events.emplace(sent->start + seconds, [=] {
            if (rest > 0 && !sent->collided) {
                for_others(node, [&](auto& end) { end.sense({ header, rest }, d_now); });
            }
        });
        d_events.emplace(sent->end, [=] {
            if (const auto heard = d_medium.receive(*sent, d_now)) {
                for_others(node,
                           [&](auto& end) { end.handle(std::get<link::frame>(*heard), d_now); });
            }
        });
    }

    load d_load;
    scenario d_plan;
    medium d_medium;
    dice d_dice;
    std::deque<link::endpoint> d_ends; //!< the stations, and then the gateway
    std::vector<double> d_wake_at, d_delays;
    std::vector<int> d_delivered; //!< by sender
    std::vector<packet> d_packets;
    std::multimap<double, std::function<void()>> d_events;
    double d_now = 0;
};

} // namespace

void run_load(const load& given, std::ostream& out) { network(given).run(out); }

} // namespace gr::harq::sim
