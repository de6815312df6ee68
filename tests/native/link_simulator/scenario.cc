// SPDX-License-Identifier: GPL-3.0-or-later
#include "scenario.h"

#include <numeric>

namespace gr::harq::sim {
namespace {

using link::link_options;
using link::role;

// Without check bits no LLR has the wrong sign, and the rule is so lax that it would accept a
// mixture of two messages. With them the LLRs are Gaussian, and epsilon keeps the messages right.
// So it does with confirmation.
scheme make_scheme(int k, bool checked, after_last policy, bool swapped, stopping_rule rule = {})
{
    rule.epsilon = checked || rule.confirm ? 1e-13 : 0.2;
    if (checked) {
        rule.check_bits = 54;
        rule.list_size = 2;
    }
    const int inputs = k + static_cast<int>(rule.check_bits.value_or(0));
    const code mother(
        inputs, { swapped ? 017 : 015, swapped ? 015 : 017 }, termination::tail_biting);
    std::vector<std::int64_t> positions(mother.length());
    std::iota(positions.begin(), positions.end(), 0);
    std::stable_partition(positions.begin(), positions.end(), [](auto at) { return at % 4 != 3; });
    const int rest = mother.length() / 4;
    return {
        mother, positions, { mother.length() - rest, rest / 2, rest - rest / 2 }, rule, policy
    };
}

scheme ldpc_scheme(int k, after_last policy)
{
    stopping_rule rule;
    rule.epsilon = 1e-13;
    rule.check_bits = 54;
    std::vector<std::int64_t> positions(2 * (k + 54));
    std::iota(positions.begin(), positions.end(), 0);
    const int step = (k + 54) / 4;
    return { ldpc(k + 54, 2), positions, { 2 * (k + 54 - step), step, step }, rule, policy };
}

class drawer
{
public:
    drawer(scenario& into, std::uint64_t seed) : d_plan(into), d_dice(seed) {}

    void draw()
    {
        d_plan.carries = d_dice.one_of({ traffic::stream, traffic::messages, traffic::packets });
        d_plan.symbol_rate = d_dice.one_of({ 1e5, 2e5, 1e6 });
        d_plan.faults_end = d_dice.between(2, 20);
        d_plan.batch = d_dice.one_of({ 2, 2, 10, 10, 80, 400 });
        d_plan.finishes_early = d_dice.chance(0.4);
        d_common.timeout = d_dice.one_of({ 0.0, 0.0, 4.0, 8.0, 30.0 });
        d_common.max_queue = d_dice.one_of({ 4, 100, 8192, 8192 });

        const double topology = d_dice.uniform();
        topology < 0.2    ? plain_link()
        : topology < 0.6  ? one_way_link()
        : topology < 0.75 ? stations()
        : topology < 0.97 ? transceivers()
                          : unnamed_neighbours();
        for (node_plan& node : d_plan.nodes) {
            node.options.packets = d_plan.carries == traffic::packets;
        }
        has(std::array{ "stream", "messages", "packets" }.at(static_cast<int>(d_plan.carries)));
        schemes();
        if (d_plan.features.count("unnamed neighbours") == 0) {
            faults();
            // These change what has been drawn, so that the seeds without them stay as they were.
            if (!d_plan.plain && d_common.air_format == 3 && !d_plan.real_modem &&
                d_plan.batch < 1000 && d_dice.chance(0.35)) {
                network();
                key();
                band();
                keep_alive();
                slow_radios();
            }
        }
    }

private:
    bool has(const std::string& feature, double probability = 1)
    {
        const bool drawn = d_dice.chance(probability);
        if (drawn) {
            d_plan.features.insert(feature);
        }
        return drawn;
    }

    void radio(int format, bool takes_turns)
    {
        has("format " + std::to_string(format));
        d_common.air_format = format;
        d_common.takes_turns = takes_turns && has("turns");
        d_common.link = format == 3 && d_dice.chance(0.7) ? "ours" : "";
        d_common.symbol_rate = takes_turns || d_dice.chance(0.7) ? d_plan.symbol_rate : 0;
        d_common.lanes = d_dice.one_of({ 1, 4, 4, 16 });
        d_common.retry_interval = 0.2 + 44000 / d_plan.symbol_rate;
        d_common.bits_per_symbol = format > 1 && d_dice.chance(0.2) ? 2 : 0;
        d_common.reconnect = has("reconnect", 0.3);
        d_common.max_queue_delay = has("queue delay", 0.2) ? d_dice.between(0.3, 3) : 0;
        if (has("fixed session", 0.3)) {
            d_common.session = 7;
        }
        // Turns among several nodes may keep one waiting for seconds.
        d_common.timeout *= takes_turns ? 3 : 1;
        d_common.max_queue_delay += takes_turns && d_common.max_queue_delay > 0 ? 4 : 0;
    }

    node_plan& add(role part, bool forward)
    {
        const bool shared = d_common.takes_turns;
        d_plan.nodes.push_back(
            { part, d_common, 0, shared || forward ? 0 : 1, !shared && forward });
        d_plan.nodes.back().starts_at = d_dice.chance(0.6) ? 0 : d_dice.between(0, 2);
        return d_plan.nodes.back();
    }

    void add_twin(std::size_t of)
    {
        d_plan.nodes.push_back(d_plan.nodes[of]);
        d_plan.nodes.back().intrudes = true;
        d_plan.nodes.back().starts_at *= d_dice.one_of({ 1.0, 1.0, 2.0 });
    }

    void plain_link()
    {
        d_plan.plain = has("plain");
        d_plan.plain_options.timeout = d_dice.one_of({ 0.3, 1.0 });
        d_plan.plain_options.max_retries = d_dice.one_of({ 0, 2, 8 });
        d_plan.plain_options.max_rounds = d_dice.one_of({ 1, 3, 20 });
        d_plan.processes = d_dice.one_of<std::optional<int>>({ 1, 4, 64, std::nullopt });
        add(role::sender, true);
        add(role::receiver, false);
        if (has("twin sender", 0.1)) {
            add_twin(0);
        }
    }

    void one_way_link()
    {
        const int format = d_dice.one_of({ 1, 2, 3, 3, 3 });
        radio(format, d_dice.chance(0.4));
        d_common.await_confirmation = has("confirmation", 0.4);
        add(role::sender, true);
        add(role::receiver, false);
        if (has("twin sender", 0.2)) {
            add_twin(0);
        } else if (format == 3 && !d_common.takes_turns && has("second receiver", 0.15)) {
            add(role::receiver, false);
        } else if (format == 3 && !d_common.link.empty() && has("neighbours", 0.2)) {
            d_common.link = "theirs";
            add(role::sender, true).network = 1;
            add(role::receiver, false).network = 1;
        }
    }

    void stations()
    {
        has("stations");
        radio(3, d_dice.chance(0.8));
        for (int number = d_dice.below(4); number >= 0; --number) {
            add(role::sender, true).options.station = number;
        }
        add(role::receiver, false);
        if (has("twin sender", 0.2)) {
            add_twin(0);
        }
    }

    void transceivers()
    {
        has("transceivers");
        const int format = d_dice.one_of({ 1, 2, 3, 3, 3, 3, 3, 3 });
        radio(format, format == 3 && d_dice.chance(0.5));
        d_common.session.reset(); // both directions would have the one number
        d_plan.features.erase("fixed session");
        d_plan.carries = d_plan.carries == traffic::stream ? traffic::packets : d_plan.carries;
        add(role::transceiver, true);
        add(role::transceiver, false);
        if (format == 3 && has("third transceiver", 0.5)) {
            d_plan.calm = d_dice.chance(0.7);
            for (int more = d_dice.one_of({ 1, 1, 2 }); more > 0; --more) {
                add(role::transceiver, d_dice.chance(0.5)).starts_at *= 3;
            }
        }
    }

    // Both receivers listen from the start. A sender that hears only its neighbour's cannot know.
    void unnamed_neighbours()
    {
        has("unnamed neighbours");
        d_plan.carries = traffic::stream;
        d_plan.faults_end = 2;
        d_plan.finishes_early = false;
        d_plan.paths[0].delay = d_dice.between(0.002, 0.01);
        d_common.takes_turns = true;
        d_common.symbol_rate = d_plan.symbol_rate;
        d_common.timeout = 0;
        for (int network : { 0, 1 }) {
            add(role::sender, true).network = network;
            add(role::receiver, false).network = network;
            d_plan.nodes.back().starts_at = 0;
        }
    }

    void schemes()
    {
        d_plan.real_modem = !d_plan.plain && has("real modem", 0.002);
        const bool checked = d_plan.real_modem || has("check bits", 0.15);
        // The link adapts to the real modem, and counts on further rounds.
        const auto policy =
            d_plan.real_modem
                ? after_last::combine
                : d_dice.one_of({ after_last::combine, after_last::restart, after_last::give_up });
        d_plan.strength = d_dice.one_of({ 4.0, 8.0, 20.0 }) * (checked ? 2 : 1);
        const int k = d_dice.one_of({ 32, 37 });
        stopping_rule rule;
        rule.confirm = d_plan.plain && !checked && has("confirmed words", 0.3);
        if (d_plan.plain && has("requests", 0.3)) {
            rule.request_bits = d_dice.one_of({ 1, 4 });
        }
        d_plan.strength *= rule.confirm ? 0.6 : 1;
        d_plan.schemes.push_back(make_scheme(k, checked, policy, false, rule));
        if (!d_plan.plain && d_plan.carries != traffic::packets &&
            d_plan.nodes[0].part != role::transceiver && has("mixed schemes", 0.3)) {
            d_plan.schemes.push_back(
                make_scheme(d_dice.one_of({ k, k, 40 }), checked, policy, true));
        }
        // From dice of its own, so that the seeds without it stay as they were.
        if (dice own(d_dice.branch(0)); checked && own.chance(0.5)) {
            d_plan.features.insert("LDPC");
            d_plan.strength /= 4; // so that attempts fail, and later ones start warm
            if (d_plan.plain || own.chance(0.3)) {
                d_plan.schemes.clear();
            }
            d_plan.schemes.push_back(ldpc_scheme(own.one_of({ 32, 37, 200 }), policy));
        }
        if (!d_plan.real_modem && !checked && d_plan.carries == traffic::stream &&
            d_plan.nodes.size() == 2 && has("sequence wrap", 0.004)) {
            d_plan.batch = 150000;
            d_plan.symbol_rate = 1e7;
            d_plan.strength = 20;
            for (node_plan& node : d_plan.nodes) {
                node.options.symbol_rate *=
                    node.options.symbol_rate > 0 ? 1e7 / node.options.symbol_rate : 0;
            }
        }
    }

    void carry_packets()
    {
        d_plan.carries = traffic::packets;
        d_plan.batch = std::min(d_plan.batch, 80);
        for (node_plan& node : d_plan.nodes) {
            node.options.packets = true;
        }
    }

    void network()
    {
        if (d_plan.features.count("stations") == 0 || !d_common.takes_turns ||
            !has("gateway", 0.9)) {
            return;
        }
        carry_packets();
        for (node_plan& node : d_plan.nodes) {
            node.part = node.part == role::sender ? role::station : role::gateway;
            // Or what it has for a station that has gone would wait for ever.
            node.options.timeout +=
                node.part == role::gateway && node.options.timeout == 0 ? 30 : 0;
        }
        // A twin that comes late, to a station that is within reach, has to be refused.
        d_plan.calm = d_plan.nodes.back().intrudes && d_dice.chance(0.7);
        if (d_plan.calm) {
            d_plan.nodes.back().starts_at += 1;
            d_plan.faults.clear();
            d_plan.paths[0].loss = d_plan.paths[0].damage = 0;
        }
    }

    void key()
    {
        if (!has("key", 0.4)) {
            return;
        }
        carry_packets();
        for (node_plan& node : d_plan.nodes) {
            node.options.key = link::secret{ 1 };
        }
        if (has("stranger", 0.5)) {
            add_twin(0);
            node_plan& stranger = d_plan.nodes.back();
            stranger.network = 2;
            stranger.options.key =
                d_dice.one_of<std::optional<link::secret>>({ link::secret{ 2 }, {} });
        }
        for (path_plan& path : d_plan.paths) {
            path.forgery = !d_plan.calm && has("forgery", 0.3) ? d_dice.between(0, 0.3) : 0;
            path.replay = !d_plan.calm && has("replay", 0.3) ? d_dice.between(0, 0.3) : 0;
        }
        has("reflection", 0.3);
    }

    void band()
    {
        if (!has("band rules", 0.4)) {
            return;
        }
        link::band_options band;
        const double slowness = 1e6 / d_plan.symbol_rate;
        band.duty_cycle = has("duty cycle", 0.6) ? d_dice.one_of({ 0.1, 0.2, 0.5 }) : 1;
        band.duty_window = 20;
        if (has("call sign", 0.4)) {
            band.callsign = "EE";
            band.callsign_interval = 30;
        }
        if (has("dwell", 0.5)) {
            band.dwell = std::max(d_dice.one_of({ 0.016, 0.04 }) * slowness,
                                  band.callsign.empty() ? 0 : 0.06);
        }
        band.listens = d_common.takes_turns && has("listen before talk", 0.5);
        d_plan.batch = std::min(d_plan.batch, 80);
        for (node_plan& node : d_plan.nodes) {
            node.options.band = band;
            node.options.symbol_rate = d_plan.symbol_rate;
        }
    }

    void keep_alive()
    {
        if (d_common.takes_turns && d_plan.carries == traffic::packets && has("keep alive", 0.3)) {
            for (node_plan& node : d_plan.nodes) {
                node.options.keep_alive = 10;
            }
        }
    }

    void slow_radios()
    {
        if (!d_common.takes_turns || d_plan.nodes.size() > 2 || d_plan.has_gateway() ||
            d_plan.features.count("band rules") > 0 || !has("slow radios", 0.3)) {
            return;
        }
        const double latency = d_dice.between(0.2, 0.7);
        d_plan.paths[0].delay = latency;
        d_plan.batch = std::min(d_plan.batch, 10);
        for (node_plan& node : d_plan.nodes) {
            node.options.latency = latency;
            node.options.timeout = node.options.timeout > 0 ? 90 : 0;
            node.options.max_queue_delay *= 8;
        }
    }

    void faults()
    {
        const bool shared = d_common.takes_turns;
        for (path_plan& path : d_plan.paths) {
            path.delay = shared ? d_dice.between(0.002, 0.02) : d_dice.one_of({ 0.002, 0.02, 0.1 });
            path.delay = !shared && !d_plan.plain && has("long delay", 0.1) ? 0.4 : path.delay;
            path.loss = has("loss", 0.5) ? d_dice.between(0, d_plan.calm ? 0.05 : 0.4) : 0;
            path.damage = !d_plan.calm && has("damage", 0.1) ? d_dice.between(0, 0.5) : 0;
        }
        if (!shared && d_plan.nodes[0].part == role::sender && has("reordered feedback", 0.3)) {
            d_plan.paths[1].jitter = d_dice.between(0, 0.5);
            d_plan.paths[1].copies = d_dice.between(0, 0.3);
        }
        constexpr std::array names{ "restart", "pause", "slow consumer", "outage", "fade" };
        for (int count = d_dice.below(7); count > 0; --count) {
            fault made;
            made.what = d_dice.one_of({ fault::restart,
                                        fault::restart,
                                        fault::restart,
                                        fault::pause,
                                        fault::slow_consumer,
                                        fault::outage,
                                        fault::fade });
            if (d_plan.calm && made.what != fault::restart && made.what != fault::slow_consumer) {
                continue;
            }
            has(names.at(made.what));
            // Most that can go wrong does so in a handshake, so many faults follow a start closely.
            const double start = d_plan.faults.empty() ? 0 : d_plan.faults.back().at;
            made.at = d_dice.chance(0.4) ? start + d_dice.between(0, d_dice.one_of({ 0.05, 0.5 }))
                                         : d_dice.between(0, d_plan.faults_end);
            made.lasts = d_dice.between(0, d_dice.one_of({ 0.02, 1.0, 15.0 }));
            made.target =
                d_dice.below(made.what < fault::outage ? static_cast<int>(d_plan.nodes.size())
                             : shared                  ? 1
                                                       : 2);
            d_plan.faults.push_back(made);
            d_plan.faults_end = std::max(d_plan.faults_end, made.at + made.lasts);
        }
    }

    scenario& d_plan;
    dice d_dice;
    link_options d_common;
};

} // namespace

scenario::scenario(std::uint64_t seed) { drawer(*this, split_mix(seed).next()).draw(); }

} // namespace gr::harq::sim
