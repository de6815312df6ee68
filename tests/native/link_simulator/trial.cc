// SPDX-License-Identifier: GPL-3.0-or-later
// A trial has faults, and then none. Without the second part, a link that fails everything passes.
#include "trial.h"

#include <algorithm>

namespace gr::harq::sim {
namespace {

using link::link_state;
using link::role;

class trial
{
public:
    trial(const scenario& plan, world& running)
        : d_plan(plan), d_world(running), d_dice(running.random()), d_nodes(running.nodes())
    {
    }

    void with_faults()
    {
        for (node& each : d_nodes) {
            d_world.at(each.plan->starts_at, [this, &each] { start(each); });
        }
        for (const fault& each : d_plan.faults) {
            if (each.what < fault::outage) {
                d_world.at(each.at, [this, &each] { strike(each, d_nodes[each.target]); });
            }
        }
        d_world.run_until([] { return false; }, d_plan.faults_end + 1e-6);
        d_world.note("the faults stop");
        d_faulty = false;
        for (node& each : d_nodes) {
            if (each.plan->intrudes) {
                d_world.stop(each);
            } else if (!each.end) {
                d_world.start(each);
            }
        }
    }

    //! Without more traffic, and without an end of the input to flush anything out.
    void settle()
    {
        const auto settled = [](node& one) {
            return !one.sends() || (one.life->unsettled == 0 && one.end->outgoing()->settled() &&
                                    (one.has_ended() || one.end->done() || !one.finishing));
        };
        const double limit = d_world.now() + bound();
        while (!d_world.run_until([&] { return all(settled); }, 10)) {
            expect(d_world.now() < limit,
                   "the faults have stopped, and an item is neither delivered nor handed back");
            replace_ended(); // a transceiver may be waiting for its peer
        }
    }

    //! The first items may fail, since they find out about a restart.
    void recover()
    {
        constexpr int most_rounds = 6;
        // Items that expire can end their rounds before eight probes have shown a peer to be gone.
        const double limit = d_plan.nodes[0].options.max_queue_delay > 0 ? d_world.now() + 60 : 0;
        std::set<const life*> served;
        for (int round = 0; !all([&](node& one) { return !one.sends() || served.count(one.life); });
             ++round) {
            expect(round < most_rounds || d_world.now() < limit,
                   "the faults have stopped, and nothing gets through");
            d_world.run_until([] { return false; }, round);
            replace_ended();
            for (node& each : d_nodes) {
                d_world.give(each, 1);
            }
            settle();
            for (node& each : d_nodes) {
                if (each.sends() && !each.has_ended() && !each.life->items.empty() &&
                    each.life->items.back().reached) {
                    served.insert(each.life);
                }
            }
        }
    }

    //! A lone sender that is told of its radios' latency waits for each answer.
    void await_answers()
    {
        node& sender = d_nodes[0];
        if (sender.plan->options.latency == 0 || sender.plan->part != role::sender) {
            return;
        }
        const auto& half = *sender.end->radio()->sender();
        d_world.run_until([&] { return half.status().unanswered == 0; }, bound());
        d_world.give(sender, 1);
        d_world.run_until([&] { return half.status().unanswered > 1; }, 30);
        expect(half.status().unanswered <= 1, "a sender does not wait for its answer");
    }

    void fall_silent()
    {
        constexpr double grace = 30, watched = 100;
        const link::link_options& options = d_plan.nodes[0].options;
        if (options.keep_alive > 0) {
            d_world.run_until([] { return false; }, watched);
            const auto in_touch = [&](node& one) {
                return !one.sends() || one.has_ended() || one.plan->part == role::gateway ||
                       one.end->radio()->sender()->status().heard_at + one.clock_offset >
                           d_world.now() - 2 * one.end->radio()->options().keep_alive;
            };
            expect(all(in_touch), "an idle node does not ask whether its peer is there");
        } else if (d_plan.plain || (options.takes_turns && options.air_format == 3 &&
                                    (options.packets || options.station))) {
            const double silent_by = d_world.now() + grace;
            d_world.run_until([&] { return d_world.last_burst_at() > silent_by; }, watched);
            expect(d_world.last_burst_at() <= silent_by, "idle nodes keep sending");
        }
    }

    void end()
    {
        // Whoever has a time-out must end even if the other end vanishes.
        if (d_plan.nodes[0].options.timeout > 0 && d_dice.chance(0.3)) {
            d_world.finish(d_nodes[0]);
            d_world.run_until([] { return false; }, d_dice.between(0, 2));
            d_world.stop(d_nodes[1]);
        }
        const auto is_gateway = [](const node& one) { return one.plan->part == role::gateway; };
        for (node& each : d_nodes) {
            if (!is_gateway(each)) { // it would leave its stations without their verdicts
                d_world.finish(each);
            }
        }
        const auto done = [](node& one) {
            // A transceiver that waits for ever does so if its peer's last words are lost.
            return !one.sends() || one.end->done() ||
                   (one.has_ended() && one.plan->options.timeout == 0 &&
                    one.plan->options.takes_turns && one.plan->part == role::transceiver);
        };
        d_world.run_until(
            [&] { return all([&](node& one) { return done(one) || is_gateway(one); }); },
            d_plan.has_gateway() ? bound() : 0);
        for (node& each : d_nodes) {
            d_world.finish(each);
        }
        expect(d_world.run_until([&] { return all(done); }, bound()), "a sender never ends");
        const double silent_by = d_world.now() + 10;
        d_world.run_until([&] { return d_world.last_burst_at() > silent_by; }, 100);
        expect(d_world.last_burst_at() <= silent_by, "the air does not fall silent");
    }

private:
    template <typename Condition>
    bool all(Condition holds)
    {
        return std::all_of(d_nodes.begin(), d_nodes.end(), holds);
    }

    //! Two minutes, and time to send what is waiting.
    double bound()
    {
        double items = 0;
        for (const node& each : d_nodes) {
            items += each.life != nullptr ? static_cast<double>(each.life->unsettled) : 0;
        }
        return 120 + items * (d_plan.carries == traffic::packets ? 5 : 0.5);
    }

    void start(node& which)
    {
        if (d_faulty) {
            d_world.start(which);
            plan_traffic(which);
        }
    }

    void plan_traffic(node& which)
    {
        const auto later = [&](double time, const std::function<void()>& action) {
            d_world.at(time, [=, &which, owner = which.life] {
                if (d_faulty && which.life == owner) {
                    action();
                }
            });
        };
        double time = d_world.now();
        for (int batches = 1 + d_dice.below(d_plan.batch > 1000 ? 1 : 5); batches > 0; --batches) {
            time += d_dice.chance(0.4) ? 0 : d_dice.between(0, d_plan.faults_end / 3);
            const int count = d_plan.batch - d_dice.below(d_plan.batch / 2 + 1);
            later(time, [=, &which] { d_world.give(which, count); });
        }
        if (d_plan.finishes_early && d_dice.chance(0.7)) {
            time += d_dice.chance(0.5) ? 0 : d_dice.between(0, 2);
            later(time, [=, &which] { d_world.finish(which); });
            later(time + d_dice.between(0, 4), [=, &which] { go_on(which); });
        }
    }

    // As a user would, who runs a flowgraph again or starts the program anew.
    void go_on(node& which)
    {
        if (which.sends() && which.end->done() && d_dice.chance(0.5)) {
            d_world.run_again(which);
            plan_traffic(which);
        } else if (which.sends() && d_dice.chance(0.7)) {
            start(which);
        }
    }

    void strike(const fault& what, node& which)
    {
        if (what.what == fault::restart) {
            d_world.stop(which);
            d_world.at(what.at + what.lasts, [this, &which] { start(which); });
        } else if (what.what == fault::pause) {
            d_world.pause(which, what.lasts);
        } else {
            d_world.block_consumer(which, true);
            d_world.at(what.at + what.lasts,
                       [this, &which] { d_world.block_consumer(which, false); });
        }
    }

    // A node that is told that the link is taken goes, as long as a pair remains.
    void replace_ended()
    {
        for (node& each : d_nodes) {
            const auto others = [&](bool facing) {
                return std::count_if(d_nodes.begin(), d_nodes.end(), [&](const node& one) {
                    return &one != &each && one.end &&
                           (facing ? one.plan->says == each.plan->hears
                                   : one.plan->says == each.plan->says);
                });
            };
            const bool spare =
                each.plan->options.takes_turns ? others(true) > 1 : others(false) > 0;
            if (each.end && each.sent == link_state::link_taken && spare && !d_plan.has_gateway()) {
                d_world.stop(each);
            } else if (each.sends() && (each.has_ended() || each.end->done())) {
                d_world.start(each);
            }
        }
    }

    const scenario& d_plan;
    world& d_world;
    dice& d_dice;
    std::deque<node>& d_nodes;
    bool d_faulty = true;
};

} // namespace

void run_trial(std::uint64_t seed, std::ostream* trace, tally& totals)
{
    const scenario plan(seed);
    world running(plan, seed, trace, totals);
    for (const std::string& feature : plan.features) {
        running.note("with ", feature);
        ++totals["with " + feature];
    }
    for (const node_plan& each : plan.nodes) {
        const link::link_options& options = each.options;
        running.note(std::array{ "sender", "receiver", "transceiver", "gateway", "station" }.at(
                         static_cast<int>(each.part)),
                     " on ",
                     each.says,
                     ", link '",
                     options.link,
                     "', time-out ",
                     options.timeout,
                     ", ",
                     options.lanes,
                     " lanes, ",
                     options.symbol_rate,
                     " symbols a second");
    }
    trial steps(plan, running);
    steps.with_faults();
    steps.settle();
    // Two unnamed links cannot share a frequency, and have only to keep their data apart.
    if (plan.features.count("unnamed neighbours") == 0) {
        steps.recover();
        steps.await_answers();
        steps.fall_silent();
        steps.end();
    }
}

} // namespace gr::harq::sim
