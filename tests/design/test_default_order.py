# SPDX-License-Identifier: GPL-3.0-or-later
import zlib

import numpy as np
import pytest
from gnuradio import harq
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st


def symbols_to_full_rank(code, order):
    """By elimination on the encoder's own output, apart from the library's rank test."""
    words = code.encode(np.eye(code.k, dtype=np.uint8))
    pivots = {}
    for count, position in enumerate(order, 1):
        column = int.from_bytes(np.packbits(words[:, position]), "big")
        while column.bit_length() in pivots:
            column ^= pivots[column.bit_length()]
        if column:
            pivots[column.bit_length()] = column
        if len(pivots) == code.k:
            return count
    raise AssertionError("the order never tells the messages apart")


@st.composite
def generator_sets(draw):
    memory = draw(st.integers(2, 9))
    # Short ones share factors, and repeat them, most often.
    others = st.lists(st.integers(1, 2 ** (memory + 1) - 1), min_size=1, max_size=4)
    return draw(
        st.permutations([draw(st.integers(2**memory, 2 ** (memory + 1) - 1)), *draw(others)])
    )


@settings(max_examples=600)
@given(
    generator_sets(),
    st.integers(1, 130) | st.sampled_from([16, 24, 48, 63, 64, 105, 128, 255]),
    st.sampled_from(["tail-biting", "terminated"]),
)
@example([0o575, 0o623, 0o727], 24, "tail-biting")
@example([0o5, 0o7], 64, "tail-biting")
@example([0o21, 0o25], 48, "tail-biting")  # both are squares
@example([0o11, 0o27, 0o61], 21, "tail-biting")  # every pair shares a factor
def test_full_rank_comes_within_the_memory_of_one_stream(generators, k, termination):
    try:
        code = harq.Code(k, generators, termination)
    except ValueError:
        assume(False)
    order = harq.Scheme(code).order
    assert sorted(order) == list(range(code.length))
    assert symbols_to_full_rank(code, order) <= code.length // len(generators) + code.memory


def test_the_largest_code_too():
    code = harq.Code(4096, "55367,63121,71757,45673,51231,77777,40001,65431")
    assert harq.Scheme(code)._identifying_prefix <= 4096 + 14


@pytest.mark.parametrize(
    ("k", "generators", "hole", "channel"),
    [
        (24, "575,623,727", "even:0,1,2", harq.channels.BSC(0.05)),
        # 5 is a square: 0101... leaves no trace in it, nor in every second output of 7.
        (64, "5,7", "even:0,1", harq.channels.AWGN(10)),
    ],
)
def test_known_holes_are_avoided(k, generators, hole, channel):
    scheme = harq.Scheme(harq.Code(k, generators))
    default, fallen = (
        harq.simulate(one, channel, 400, jobs=1)
        for one in (scheme, scheme.replace(puncturing=hole))
    )
    assert default.latency_interval[1] < 0.95 * fallen.latency_interval[0]


@pytest.mark.parametrize(
    ("generators", "even"),
    [
        ("117,127,155", "even:2,0,1"),
        ("575,623,727", "even:2,1,0"),
        ("2325,2731,3747", "even:1,0,2"),
        ("133,171", "even:0,1"),
    ],
)
def test_the_orders_of_well_known_codes(generators, even):
    code = harq.Code(64, generators)
    assert harq.Scheme(code).order == harq.Scheme(code, even).order


def test_the_default_order_never_changes():
    """Two radios must agree on it, whatever their platform and version."""
    checksum = 0
    for k in (5, 21, 24, 64):
        for first in range(8, 32):
            for others in ([0o25], [0o27, 0o61], [0o33, 0o17, 0o36], [0o1167, 0o1545]):
                try:
                    order = harq.Scheme(harq.Code(k, [first, *others])).order
                except ValueError:
                    continue
                checksum = zlib.crc32(repr(order).encode(), checksum)
    assert checksum == 2943797498
