# SPDX-License-Identifier: GPL-3.0-or-later
import pickle

import numpy as np
import pytest
from gnuradio import harq

CODE = harq.Code(8, "117,127,155")


def test_even_order():
    steps = [0, 4, 2, 6, 1, 5, 3, 7]
    expected = [3 * t + j for j in (2, 0, 1) for t in steps]
    assert list(harq.Scheme(CODE, "even:2,0,1").order) == expected
    six_steps = harq.Scheme(harq.Code(4, "5,7", "terminated"), "even:0,1")
    assert six_steps.order[:6] == (0, 8, 4, 2, 10, 6)


@pytest.mark.parametrize("seed", [0, 1, 2**62])
def test_random_order_is_fisher_yates_on_splitmix64(seed):
    order, state = list(range(24)), seed
    for count in range(24, 1, -1):
        z = state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        other = (z ^ z >> 31) % count
        order[count - 1], order[other] = order[other], order[count - 1]
    assert list(harq.Scheme(CODE, f"random:{seed}").order) == order


def test_an_explicit_order_may_leave_positions_out():
    scheme = harq.Scheme(CODE, np.arange(20)[::-1], "12 4")
    assert scheme.order == tuple(range(19, 3, -1))
    assert scheme.blocklengths == (12, 16)


@pytest.mark.parametrize(
    "generators",
    [
        "117,127,155",
        "117 127 155",
        "0o117, 0O127, 0o155",
        " [117;127;155] ",
        ["117", 0o127, "0155"],
    ],
)
def test_generators_as_people_write_them(generators):
    assert harq.Code(8, generators, "Tail_Biting") == CODE


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((8, "117,128"), "'128' is not octal"),
        ((8, "117"), "number of generators must be from 2 to 8"),
        ((8, [7] * 9), "number of generators must be from 2 to 8"),
        ((8, [7, 0]), "must be positive"),
        ((8, "1,3"), "memory of the generators must be from 2 to 14"),
        ((8, "100001,7"), "memory of the generators must be from 2 to 14"),
        ((0, "5,7"), "k must be from 1 to 4096"),
        ((4097, "5,7"), "k must be from 1 to 4096"),
        ((2**32 + 8, "5,7"), "k must be from 1 to 4096"),
        ((8.5, "5,7"), "k must be a whole number"),
        ((8, "5,6"), "cannot tell its messages apart"),
        ((8, "5,7", "tailbitten"), "did you mean 'tail-biting'"),
    ],
)
def test_an_impossible_code_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        harq.Code(*arguments)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"increments": [20, 5]}, "more than the mother length of 24"),
        ({"increments": [2**62, 2**62]}, "more than the mother length"),
        ({"increments": [10, 0]}, "at least 1 symbol"),
        ({"increments": []}, "at least one increment"),
        ({"increments": [7]}, "cannot tell its messages apart"),
        ({"puncturing": [0, 24]}, "position of the order must be from 0 to 23"),
        ({"puncturing": range(12), "increments": [13]}, "order has only 12"),
        ({"puncturing": "even:0,1"}, "each generator from 0 to 2 once"),
        ({"puncturing": "random"}, "needs its seed"),
        ({"epsilon": 0.5}, "epsilon must be from 1e-15 to below 0.5"),
        ({"epsilon": 1e-16}, "epsilon must be"),
        ({"epsilon": float("nan")}, "epsilon must be"),
        ({"threshold": 0.7}, "threshold must be"),
        ({"threshold": 0.01, "crc": 0x8810}, "choose one"),
        ({"crc": "8810"}, "hexadecimal"),
        ({"after_last": "retry"}, "after_last cannot be"),
    ],
)
def test_an_impossible_scheme_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        harq.Scheme(CODE, **options)


def test_a_scheme_is_an_immutable_value():
    scheme = harq.Scheme(CODE, "random:3", (12, 6), crc=0x9)
    with pytest.raises(AttributeError):
        scheme.epsilon = 0.1
    assert {scheme, pickle.loads(pickle.dumps(scheme)), scheme.replace()} == {scheme}
    assert scheme.replace(after_last="give up").after_last == "give-up"


def test_the_fingerprint_follows_what_both_ends_must_share():
    scheme = harq.Scheme(CODE, "even:0,1,2", (12, 6))
    assert scheme.replace(puncturing=scheme.order, epsilon=0.1)._fingerprint == scheme._fingerprint
    others = [
        scheme.replace(increments=(11, 7)),
        scheme.replace(puncturing="even:0,2,1"),
        scheme.replace(code=harq.Code(8, "117,127,171")),
        scheme.replace(after_last="combine"),
        scheme.replace(crc=0x9),
    ]
    assert len({other._fingerprint for other in [scheme, *others]}) == 6
