# SPDX-License-Identifier: GPL-3.0-or-later
"""LDPC and custom codes under the stopping rules, in simulations, files, plots and commands."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, harq
from gnuradio.harq import _native, design
from gnuradio.harq.channels import AWGN, BSC, Custom, Feedback, Rayleigh
from gnuradio.harq.simulation import read_results, sweep
from scipy import stats

from tests.support import own_channels, own_codes
from tests.support.command import assert_refused, gr_harq, json_of
from tests.support.graphs import Store

FIXTURES = Path(__file__).parents[1] / "fixtures"
CHECKED = {"increments": [24, 6, 6, 24], "check_bits": 8, "epsilon": 0.05, "after_last": "combine"}
OWN = harq.Scheme(own_codes.code(), **CHECKED)
LDPC = harq.Scheme(harq.LDPC(200), increments=[340, 30, 30, 400], check_bits=16)


def own(decode=own_codes.decode, encode=own_codes.encode, **changes):
    return harq.Scheme(own_codes.code(decode, encode), **CHECKED | changes)


def outcomes(scheme, channel, count):
    records = _native.simulate(scheme, channel._native(), 1, 0, count)
    return records[["symbols", "outcome"]].tolist()


def test_a_wrapped_convolutional_code_gives_what_the_built_in_one_does():
    inner = harq.Code(24, "15,17,13")
    wrapped = harq.CustomCode(
        24, 72, inner.encode, lambda llr: inner.list_decode(llr, 8).bits, "cc"
    )
    built_in = harq.Scheme(
        harq.Code(16, "15,17,13"), increments=[40, 8, 24], crc="CRC-8", list_size=8
    )
    theirs = built_in.replace(code=wrapped, puncturing=built_in.order)
    assert theirs.k == 16
    assert outcomes(theirs, AWGN(0), 500) == outcomes(built_in, AWGN(0), 500)


def guesses(llr):
    random = np.random.default_rng(abs(hash(llr.tobytes())))
    while True:
        yield random.integers(0, 2, own_codes.K)


@pytest.mark.parametrize(
    "decode",
    [guesses, lambda _: own_codes.INPUTS, lambda _: [0] * 12, lambda llr: own_codes.decode(-llr)],
)
def test_check_bits_keep_epsilon_whatever_the_decoder_does(decode):
    """With 12 tests of 8 bits, a guesser that is allowed them all errs nearly that often."""
    scheme = own(decode, increments=[60], after_last="give-up")
    result = harq.simulate(scheme, AWGN(3), 2000, jobs=1)
    assert result.undetected_errors < stats.binom.isf(1e-4, 2000, 12 / 256)
    if decode is guesses:
        assert result.undetected_errors > stats.binom.ppf(1e-4, 2000, 0.04)


def test_poor_guesses_do_not_use_up_the_tests():
    def hasty(llr):
        return own_codes.decode(llr) if llr[40] else guesses(llr)

    result = harq.simulate(own(hasty, increments=[1] * 60), AWGN(6), 200, jobs=1)
    assert result.latency < 43


@pytest.mark.parametrize("scheme", [OWN, LDPC, LDPC.replace(check_bits=None, crc="CRC-16")])
def test_the_own_loop_makes_the_simulators_decisions(scheme):
    channel, sender = AWGN(2), harq.protocol.Sender(scheme, max_rounds=1)
    receiver, lengths = harq.protocol.Receiver(scheme), []
    payloads = _native.payloads(1, 0, 100, scheme.k)
    llrs = channel.transmit(_native.send_messages(scheme, payloads), seed=1)
    for bits, llr in zip(np.unpackbits(payloads, axis=1)[:, : scheme.k], llrs, strict=True):
        parts = np.split(llr, scheme.blocklengths[:-1])
        verdicts = map(receiver.receive, sender.increments(bits), parts)
        lengths.append(next((one.blocklength for one in verdicts if one.ack), len(llr)))
    assert len(set(lengths)) > 1
    assert harq.simulate(scheme, channel, 100, seed=1, max_rounds=1).symbols == sum(lengths)


@pytest.mark.parametrize("scheme", [OWN, LDPC, LDPC.replace(request_bits=2)])
@pytest.mark.parametrize(
    "channel", [AWGN(10, modulation="16qam"), Rayleigh(8, coherence=10, pilots=1), BSC(0.04)]
)
def test_any_channel_with_a_deadline_and_noisy_feedback(scheme, channel):
    timing = {"feedback": Feedback(5, 0.01, 0.05), "deadline": 2 * len(scheme.order)}
    one, two = (harq.simulate(scheme, channel, 200, jobs=jobs, **timing) for jobs in (1, 2))
    assert (one.symbols, one.lost) == (two.symbols, two.lost)
    assert one.failure_rate < 0.12


@pytest.mark.parametrize(("name", "least"), [("ldpc-k1024-1e-9", 0.578), ("ldpc-k3776-1e-9", 0.6)])
def test_the_named_schemes_reach_their_throughput(name, least):
    scheme = harq.Scheme.load(name)
    assert harq.simulate(scheme, AWGN(2), 3000).throughput > least
    for channel in map(AWGN, (0, 4, 8)):
        share = harq.simulate(scheme, channel, 200).throughput / harq.bounds.capacity(channel)
        assert share > 0.87


def test_warm_starts_and_skipped_attempts_lose_nothing_against_one_cold_attempt():
    """Each message is accepted by some length about as often as a lone attempt there is."""
    scheme = harq.Scheme.load("ldpc-k1024-1e-9")
    warm = _native.simulate(scheme, AWGN(2)._native(), 1, 0, 2000)
    for n in (n for n in scheme.blocklengths if 1650 < n < 1850):
        cold = _native.simulate(scheme.replace(increments=[n]), AWGN(2)._native(), 1, 0, 2000, 1)
        by_then, alone = warm["symbols"] <= n, cold["outcome"] == _native.CORRECT
        # McNemar's test: only the messages on which they differ add to the sampling error.
        assert by_then.sum() >= alone.sum() - 4 * np.sqrt((by_then != alone).sum())
    assert warm["passes"].mean() < 100


@pytest.mark.parametrize("scale", [0.01, 100])
def test_llrs_of_the_wrong_scale_cost_symbols_and_no_message(scale):
    channel = Custom(lambda bits, rng: scale * (2 * bits - 1 + rng.normal(0, 0.8, len(bits))))
    result = harq.simulate(LDPC, channel, 100, max_rounds=3)
    assert result.lost == 0


@pytest.mark.parametrize("scale", [4, 100])
def test_llrs_that_are_too_sure_cost_ldpc_little(scale):
    def channel(factor):
        return Custom(lambda bits, rng: factor * own_channels.gaussian(bits, rng))

    scheme = harq.Scheme.load("ldpc-k1024-1e-9")
    true, sure = (harq.simulate(scheme, channel(one), 100).latency for one in (1, scale))
    assert sure < 1.03 * true


def test_an_attempt_whose_decoder_has_raised_can_be_made_again():
    decoders = iter([fail, own_codes.decode])
    scheme = own(lambda llr: next(decoders)(llr))
    increment = next(harq.protocol.Sender(scheme).increments([1, 0, 1, 1]))
    receiver = harq.protocol.Receiver(scheme)
    with pytest.raises(KeyError):
        receiver.receive(increment, 20.0 * increment.bits - 10)
    assert receiver.receive(increment, 20.0 * increment.bits - 10).ack


def test_silence_does_not_pass_a_crc_as_a_word_of_zeros():
    result = harq.simulate(harq.Scheme.nr(100, 200), AWGN(-60), 200)
    assert result.lost == 200


@pytest.mark.parametrize("scheme", [OWN, LDPC])
def test_tuned_increments_beat_even_ones(scheme):
    tuned = design.tune(scheme, AWGN(2), attempts=4, messages=600)
    even = scheme.replace(increments=[len(scheme.order) // 4] * 4)
    assert len(tuned.increments) == 4
    latencies = [harq.simulate(one, AWGN(2), 1000).latency for one in (tuned, even)]
    assert latencies[0] < 0.97 * latencies[1]


def test_fer_of_a_bare_code_is_that_of_its_decoder():
    bits = np.random.default_rng(1).integers(0, 2, (4000, own_codes.K))
    for code, decode in (
        (own_codes.code(), lambda llr: [own_codes.decode(row)[0] for row in llr]),
        (harq.LDPC(12), lambda llr: harq.LDPC(12).decode(llr).bits),
    ):
        wrong = (decode(AWGN(-4).transmit(code.encode(bits), seed=2)) != bits).any(1).sum()
        (row,) = harq.fer(code, AWGN(-4), frames=4000)
        assert wrong > 30
        assert abs(row["frame_errors"] - wrong) < 4 * (2 * wrong) ** 0.5


def stored_points(path):
    points = [(one, AWGN(db)) for one in (OWN, LDPC, harq.Scheme.nr(200, 400)) for db in (1, 3)]
    sweep([*points, (harq.Scheme.load("k16-1e-3"), AWGN(1))], path, messages=100)
    harq.fer(harq.LDPC(100), AWGN(-3), path, frames=100)
    harq.fer(own_codes.code(), AWGN(-3), path, frames=100)
    return read_results(path)


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_results_files_hold_them_and_resume(suffix, tmp_path):
    rows = stored_points(tmp_path / f"r{suffix}")
    assert stored_points(tmp_path / f"r{suffix}") == rows
    assert [row["format"] for row in rows] == [4] * 6 + [1, 4, 4]
    assert (rows[0]["k"], rows[0]["code_name"], rows[2]["base_graph"]) == (4, "random, list 4", 2)
    names = ("k", "code", "code_name", "code_length", "base_graph", "puncturing", "messages")
    for old, new in zip(read_results(FIXTURES / f"codes-format-4{suffix}"), rows, strict=True):
        assert [old.get(name) for name in names] == [new.get(name) for name in names]


def test_a_plot_tells_the_codes_apart(tmp_path):
    long = harq.Scheme(harq.LDPC(8000), increments=[13000, 1000, 9000], check_bits=20)
    points = itertools.product((OWN, LDPC, long), (AWGN(2), AWGN(3)))
    sweep(list(points), tmp_path / "r.csv", messages=20)
    done = gr_harq("plot", tmp_path / "r.csv", "--output", tmp_path / "p.svg")
    assert done.returncode == 0, done.stderr
    assert all(words in (tmp_path / "p.svg").read_text() for words in ("random, list 4", "LDPC"))


def test_a_scheme_file_holds_ldpc(tmp_path):
    scheme, fixture = harq.Scheme.nr(1024, 1850), FIXTURES / "scheme-format-4-ldpc.toml"
    scheme.save(tmp_path / "s.toml")
    assert harq.Scheme.load(fixture) == scheme == harq.Scheme.load(tmp_path / "s.toml")


def test_the_commands_take_ldpc():
    code = ("--code", "ldpc", "--k", 200)
    ours = json_of("simulate", *code, "--check-bits", 16, "--increments", "340,30,30,400")
    assert ours["symbols"] == harq.simulate(LDPC, AWGN(2)).symbols
    rows = json_of("fer", *code, "--base-graph", "1,2", "--n", 400, "--frames", 50)["results"]
    assert [(row["base_graph"], row["n"]) for row in rows] == [(1, 400), (2, 400)]
    found = json_of("design", *code, "--attempts", 3, "--messages", 500)["scheme"]
    assert (found["code"], len(found["increments"]), found["check_bits"]) == ("ldpc", 3, 14)
    assert_refused("simulate", *code, naming="needs a trellis")
    assert_refused("simulate", *code, "--generators", "7,5", naming="generators does not apply")
    assert_refused("simulate", "--scheme", "radio", "--base-graph", 1, naming="cannot change that")
    assert_refused("spectrum", "--scheme", "radio-ldpc", naming="needs a trellis")


def test_the_blocks_run_ldpc():
    data, graph = np.arange(2500) % 251, gr.top_block()
    sending, receiving = harq.transmitter(LDPC), harq.receiver(LDPC)
    arrived = Store(graph, receiving, "pdus")
    graph.connect(blocks.vector_source_b(data), sending, harq.awgn_channel(2, seed=1), receiving)
    graph.msg_connect(receiving, "feedback", sending, "feedback")
    graph.run()
    assert [byte for _, payload in arrived() for byte in payload] == data.tolist()


@pytest.mark.parametrize(
    "decode",
    [
        lambda llr: own_codes.decode(llr)[0],
        lambda llr: own_codes.decode(llr)[0].tolist(),
        lambda llr: own_codes.decode(llr)[:1].astype(bool),
        lambda llr: iter(own_codes.decode(llr)[:1].astype(float)),
    ],
)
def test_one_word_may_come_in_any_form(decode):
    usual = own(lambda llr: own_codes.decode(llr)[:1])
    assert outcomes(own(decode), AWGN(1), 50) == outcomes(usual, AWGN(1), 50)


@pytest.mark.parametrize("nothing", [None, [], np.zeros((0, 12))])
def test_a_decoder_may_find_nothing(nothing):
    assert harq.fer(own(lambda _: nothing), AWGN(5), frames=10)[0]["lost"] == 10


def fail(_):
    raise KeyError("mine")


@pytest.mark.parametrize(
    ("functions", "kind", "cause"),
    [
        (
            {"encode": lambda bits: bits},
            ValueError,
            "encoder of the code random, list 4: expected 60",
        ),
        ({"encode": lambda bits: 2 * own_codes.encode(bits) - 1}, ValueError, "must be 0 or 1"),
        ({"encode": lambda _: None}, ValueError, "encoder of the code"),
        ({"decode": lambda _: np.zeros((3, 4))}, ValueError, r"decoder .* expected 12 bits"),
        ({"decode": lambda _: np.zeros(24)}, ValueError, r"decoder .* expected 12 bits"),
        ({"decode": lambda llr: llr[:12]}, ValueError, "must be 0 or 1"),
        ({"decode": lambda _: 7}, ValueError, "expected rows of 12 bits"),
        ({"decode": lambda _: np.array(7)}, ValueError, "expected rows of 12 bits"),
        ({"encode": fail}, KeyError, "mine"),
        ({"decode": fail}, KeyError, "mine"),
        ({"decode": lambda llr: map(fail, llr)}, KeyError, "mine"),
    ],
)
def test_errors_in_the_users_functions_reach_the_caller(functions, kind, cause):
    scheme = own(**functions)
    with pytest.raises(kind, match=cause):
        harq.simulate(scheme, AWGN(5), 100, jobs=2)
    with pytest.raises(kind, match=cause):
        increment = next(harq.protocol.Sender(scheme).increments([1, 0, 1, 1]))
        harq.protocol.Receiver(scheme).receive(increment, 20.0 * increment.bits - 10)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: harq.Scheme(harq.LDPC(100)), "needs a trellis"),
        (lambda: harq.Scheme(own_codes.code(), confirm=True), "needs a trellis"),
        (lambda: harq.Scheme(harq.LDPC(100), threshold=0.1), "needs a trellis"),
        (lambda: LDPC.distance_spectrum(5), "needs a trellis"),
        (lambda: harq.bounds.union_bound(AWGN(2), LDPC), "needs a trellis"),
        (lambda: harq.fer(LDPC, AWGN(2), method="importance"), "convolutional code"),
        (lambda: LDPC.replace(puncturing="even:1,0"), "convolutional code's generators"),
        (lambda: OWN.replace(puncturing="nr"), "is for a harq.LDPC"),
        (lambda: design.tune(harq.Scheme.nr(100, 200), AWGN(2)), "cannot be designed"),
        (lambda: own(check_bits=12), "leave no room"),
        (lambda: sweep([(OWN, AWGN(1)), (own(fail), AWGN(2))]), "two different codes are named"),
        (lambda: OWN.save("never.toml"), "cannot hold a custom code"),
        (lambda: harq.CustomCode(12, 11, fail, fail), "length must be"),
        (lambda: harq.CustomCode(12, 60, fail, fail, "=1+1"), "a code's name"),
        (lambda: harq.transmitter(OWN), "cannot run a custom code"),
        (lambda: harq.receiver(OWN), "cannot run a custom code"),
        (lambda: harq.radio.receiver_node(OWN), "cannot run a custom code"),
    ],
)
def test_what_a_code_cannot_do_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
