# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults that the link simulator must find. Each is put into a copy of the source in turn."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).absolute().parents[2]
SEEDS = 20_000


class Fault(NamedTuple):
    name: str
    # A file under lib, its sound text, and the faulty one.
    edits: list[tuple[str, str, str]]
    # What the simulator must say, where the edits cause other faults too.
    symptom: str = ""


DIALER, LISTENER, HANDSHAKE, ENDPOINT = (
    f"radio/link/{name}.cc" for name in ("dialer", "listener", "handshake", "endpoint")
)
SWITCHBOARD, RULES = "radio/link/switchboard.cc", "radio/link/band_rules.cc"
PLAIN = "protocol/plain_sender.cc"
STEERING = "protocol/steering.cc"
SEEDED_NONCE = (
    HANDSHAKE,
    "d_request.nonce = random.next();",
    "d_request.nonce = d_chosen ? d_number : random.next();",
)

FAULTS = [
    Fault(
        "a restart with the same session gets the old scheme's terms",
        [SEEDED_NONCE, (HANDSHAKE, "(!keyed || one.scheme_index == index)", "true")],
        "a payload is wrong",
    ),
    Fault("two senders with one session take each other's ACKs", [SEEDED_NONCE]),
    Fault(
        "they do so in formats 1 and 2",
        [(DIALER, "earlier > 0 || terms.chosen ||", "earlier > 0 ||")],
    ),
    Fault(
        "a live receiver takes another's session for a recording",
        [
            (
                ENDPOINT,
                '#include "endpoint.h"',
                '#include "endpoint.h"\n#include "replay_reader.h"',
            ),
            (
                ENDPOINT,
                "std::make_unique<listener>(shared, hearing, d_incoming, d_peers)",
                "std::make_unique<replay_reader>(shared, hearing, d_incoming, d_peers, false)",
            ),
        ],
    ),
    Fault(
        "acknowledged packets wait behind a message that was given up",
        [(DIALER, "d_session->harq.settled()", "true")],
    ),
    Fault(
        "they do so on a plain link",
        [
            (PLAIN, "owes_reminder() && now >= d_reminder.due) {", "false) {"),
            (PLAIN, "owes_reminder() ? d_reminder.due : HUGE_VAL", "HUGE_VAL"),
        ],
    ),
    Fault(
        "a transceiver that has finished waits for a peer that has vanished",
        [(ENDPOINT, "d_peer_heard_at + timeout", "HUGE_VAL + timeout")],
    ),
    Fault(
        "a refusal becomes success at a restarted receiver",
        [(LISTENER, "run.inflow.whole() ? link_state::complete", "true ? link_state::complete")],
    ),
    Fault(
        "a late approval holds for the next run",
        [(LISTENER, "d_verdicts_lag ? run.inflow.next() : UINT64_MAX", "UINT64_MAX")],
    ),
    Fault(
        "a receiver hears nothing of what went before its session",
        [(DIALER, "opened.greeting = { d_run, earlier };", "opened.greeting = { d_run, 0 };")],
    ),
    Fault(
        "packets queue for a blocked consumer",
        [("protocol/delivery_receiver.cc", "d_unread < max_unread &&", "")],
    ),
    Fault(
        "a transceiver answers any other",
        [(ENDPOINT, "part >= role::transceiver && d_options.air_format == 3", "false")],
    ),
    Fault(
        "an unnamed sender trusts the first lone answer",
        [(HANDSHAKE, "called && (d_roll_answered || !answers)", "called || answers")],
    ),
    Fault(
        "a sender compares too little of a hash",
        [(STEERING, "bits.data()) == asked.hash;", "bits.data()) % 4 == asked.hash % 4;")],
        "a payload is wrong",
    ),
    Fault(
        "an answer takes the place of code symbols",
        [(STEERING, "portion next{ reach_of(last),", "portion next{ last.step + last.steps,")],
        "does not go on from the last",
    ),
    Fault(
        "an LDPC decoder starts from the last message's state",
        [("protocol/rules/check_rule.cc", "        d_kept.clear();\n", "")],
        "a decision depends on an earlier message",
    ),
    Fault(
        "a sender keeps what it has sent",
        [
            (
                "protocol/delivery_sender.cc",
                "    ++d_counts.submitted;",
                "    ++d_counts.submitted;\n    new std::vector<char>(1000);",
            )
        ],
    ),
    Fault(
        "two stations share one downlink",
        [
            (
                SWITCHBOARD,
                "options.station = options.downlink = station;",
                "options.station = options.downlink = station / 2 * 2;",
            )
        ],
    ),
    Fault(
        "a gateway gives a station's number to whoever calls",
        [("radio/link/pairing.h", "d_side != side::station; }", "d_side == side::equal; }")],
        "number that is in use",
    ),
    Fault(
        "an ACK does not say which message it accepts",
        [("radio/link/harq_sender.cc", "feedback && feedback->digest != ours", "false")],
    ),
    Fault(
        "a packet that fails its authentication is delivered",
        [
            (
                "radio/link/link_key.cc",
                "        return packet;\n",
                "        return packet.value_or(sealed);\n",
            )
        ],
    ),
    Fault(
        "a node answers its own call, played back",
        [(LISTENER, "d_options.key && d_peers.active()", "false && d_peers.active()")],
        "its own node",
    ),
    Fault(
        "a recording shows that a peer is alive",
        [("radio/link/pairing.cc", "each.outlived |= fresh", "each.outlived = true")],
        "link is taken",
    ),
    Fault(
        "answers are outside the duty cycle",
        [
            (
                RULES,
                "length > tokens + rounding",
                "(length > tokens + rounding && from_sender(burst.header.kind))",
            )
        ],
        "duty cycle",
    ),
    Fault(
        "a restart refills the duty cycle's account",
        [("radio/link/band_rules.h", "d_tokens = 0,", "d_tokens = 9,")],
        "by restarting",
    ),
    Fault(
        "bursts without a rest count as separate transmissions",
        [(RULES, "constexpr double rest = 0.15;", "constexpr double rest = 0.01;")],
        "too long",
    ),
    Fault(
        "answers do not listen before they talk",
        [
            (
                "radio/link/channel_access.cc",
                "d_answer_at, d_busy_until, d_energy_until",
                "d_answer_at, d_busy_until",
            )
        ],
        "hears energy",
    ),
    Fault(
        "no call sign is due at the end",
        [
            (
                RULES,
                "std::min(d_owed_since + d_sign_interval, d_signs_off_at)",
                "d_owed_since + d_sign_interval * 9",
            )
        ],
        "call sign",
    ),
    Fault(
        "a turn's time-out leaves out the radios' latency",
        [(ENDPOINT, "d_options.latency);", "0);")],
        "does not wait",
    ),
    Fault(
        "an idle node never asks for its peer",
        [(DIALER, "return interval > 0 &&", "return interval < 0 &&")],
        "does not ask",
    ),
]


def first_failure(simulator, symptom):
    """The simulator stops after a few failures, so it is started again behind them."""
    first = 0
    while first < SEEDS:
        command = [simulator, str(SEEDS - first), str(first)]
        first = SEEDS
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as running:
            for line in filter(lambda line: " fails: " in line, running.stdout):
                if symptom in line:
                    running.kill()
                    return line.strip()
                first = int(line.split()[1]) + 1
    return None


def main():
    tree = ROOT / "build" / "link-faults"
    for name in ("cmake", "include", "lib", "tests/native", "python", "apps", "grc", "docs"):
        shutil.copytree(ROOT / name, tree / name, dirs_exist_ok=True, copy_function=shutil.copy)
    for path in filter(Path.is_file, ROOT.iterdir()):
        shutil.copy(path, tree)
    environment = {**os.environ, "CCACHE_BASEDIR": str(tree)}
    launcher = f"-DCMAKE_CXX_COMPILER_LAUNCHER={shutil.which('ccache') or ''}"

    def run(*command):
        subprocess.run(command, cwd=tree, env=environment, check=True, stdout=subprocess.DEVNULL)

    run("cmake", "-B", "build", "-G", "Ninja", launcher, f"-DPython_EXECUTABLE={sys.executable}")
    missed = 0
    for fault in (one for one in FAULTS if all(word in one.name for word in sys.argv[1:])):
        for path, sound, faulty in fault.edits:
            source = tree / "lib" / path
            source.write_text(source.read_text().replace(sound, faulty))
        run("ninja", "-C", "build", "link-simulator")
        found = first_failure(tree / "build/bin/link-simulator", fault.symptom)
        print(f"{fault.name}: {found or 'NOT FOUND'}", flush=True)
        missed += not found
        for path, _, _ in fault.edits:
            shutil.copy(ROOT / "lib" / path, tree / "lib" / path)
    return missed


if __name__ == "__main__":
    sys.exit(main())
