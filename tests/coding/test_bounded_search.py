# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq import _native
from gnuradio.harq.channels import AWGN, BSC

from tests.support.attempts import attempts, decide, disagreements
from tests.support.reference import PAPER_CODES


def scheme_for(states, k, epsilon=1e-3):
    increments = [k * 5 // 4] + [k // 4] * 7
    return harq.Scheme(harq.Code(k, PAPER_CODES[states]), "random:1", increments, epsilon)


@pytest.mark.parametrize("channel", [AWGN(-1), AWGN(2), AWGN(9), BSC(0.05), BSC(0.001)], ids=repr)
@pytest.mark.parametrize(
    ("states", "k", "epsilon", "messages"),
    [
        (64, 64, 1e-3, 500),
        (64, 12, 1e-3, 500),
        (64, 64, 1e-15, 100),
        (256, 32, 1e-6, 50),
        (1024, 64, 1e-3, 8),
        (1024, 16, 1e-3, 20),
        (1024, 24, 1e-3, 60),
        (1024, 24, 1e-12, 20),
    ],
)
def test_decisions_are_those_of_the_exhaustive_decoder(states, k, epsilon, messages, channel):
    scheme = scheme_for(states, k, epsilon)
    assert disagreements(scheme, attempts(scheme, channel, messages, seed=11)) == 0


@pytest.mark.parametrize("channel", [AWGN(2), AWGN(8), BSC(0.05)], ids=repr)
@pytest.mark.parametrize(
    ("code", "after_last", "messages"),
    [
        (harq.Code(24, PAPER_CODES[64]), "restart", 1000),
        (harq.Code(32, PAPER_CODES[256]), "restart", 80),
        (harq.Code(24, PAPER_CODES[1024]), "restart", 30),
        (harq.Code(7, PAPER_CODES[1024]), "combine", 300),
        (harq.Code(32, PAPER_CODES[64], "terminated"), "restart", 3000),
        (harq.Code(4, "133,171"), "combine", 3000),
    ],
    ids=repr,
)
def test_every_symbol_shortcuts_change_no_decision(code, after_last, messages, channel):
    scheme = harq.Scheme(code, "random:2", after_last=after_last)
    quick, exhaustive = (
        _native.simulate(scheme, channel._native(), 12, 0, messages, algorithm=algorithm)
        for algorithm in (_native.Algorithm.bounded, _native.Algorithm.tb_rova)
    )
    assert np.array_equal(quick[["symbols", "outcome"]], exhaustive[["symbols", "outcome"]])
    assert quick["passes"].sum() < exhaustive["passes"].sum()


def test_the_search_takes_a_few_passes_where_the_exhaustive_one_takes_1024():
    scheme = harq.Scheme(harq.Code(64, PAPER_CODES[1024]), "random:1", (106, 9, 9, 12, 22))
    assert decide(scheme, attempts(scheme, AWGN(2), 300, seed=13))[1]["passes"].mean() < 12


def test_a_work_budget_only_ever_withholds_an_ack():
    scheme = scheme_for(1024, 64)
    llr = attempts(scheme, AWGN(2), 200, seed=14)
    bits, free = decide(scheme, llr)
    limited_bits, limited = _native.Decoder(scheme.code._native).decode(llr, 1e-3, max_passes=4)
    assert limited["passes"].max() <= 4
    assert 0 < limited["accepted"].sum() < free["accepted"].sum()
    assert np.array_equal(limited["accepted"], free["accepted"] & limited["complete"])
    assert np.array_equal(limited_bits[limited["accepted"]], bits[limited["accepted"]])
    assert (limited["lower"] <= free["upper"]).all()
    assert (limited["upper"] >= free["lower"]).all()


def test_no_attempt_allocates_after_warm_up():
    counts = subprocess.check_output("count-allocations", text=True).splitlines()
    assert [(int(line.split()[0]) > 0, int(line.split()[1])) for line in counts] == [(True, 0)] * 4
