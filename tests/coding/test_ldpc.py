# SPDX-License-Identifier: GPL-3.0-or-later
"""5G NR's LDPC code, against what other implementations give and a plain sum-product decoder."""

import hashlib
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq import _native
from gnuradio.harq.channels import AWGN
from scipy import sparse

SIZES = sorted(a << j for a in (2, 3, 5, 7, 9, 11, 13, 15) for j in range(8) if a << j <= 384)
TABLES = Path(__file__).parents[2] / "lib/coding/ldpc/base_graphs.cc"


def bits_for(k):
    stream = hashlib.shake_128(str(k).encode()).digest(k // 8 + 1)
    return np.unpackbits(np.frombuffer(stream, np.uint8))[:k]


def lengths(graph):
    """With and without fillers, for every lifting size and every rule that chooses one."""
    if graph == 1:
        return [22 * size - spare for size in SIZES for spare in (0, 5)]
    return sorted({n * size - spare for size in SIZES for n in (6, 8, 9, 10) for spare in (0, 5)})


def heard(code, count, sent, snr_db, seed=1):
    bits = np.random.default_rng(seed).integers(0, 2, (count, code.k))
    llr = np.zeros((count, code.length))
    llr[:, :sent] = AWGN(snr_db).transmit(code.encode(bits)[:, :sent], seed=seed)
    return bits, llr


@pytest.mark.parametrize(("graph", "digest"), [(1, "84114163998d68a4"), (2, "4589de3c9e74783a")])
def test_every_lifting_size_encodes_as_srsran_does(graph, digest):
    codes = [harq.LDPC(k, graph) for k in lengths(graph)]
    assert {code.lifting_size for code in codes} == set(SIZES)
    words = b"".join(code.encode(bits_for(code.k)).tobytes() for code in codes)
    assert hashlib.sha256(words).hexdigest()[:16] == digest


@pytest.mark.parametrize(
    ("k", "n", "digest"),
    [
        (24, 100, "31e2c17a1881"),
        (100, 130, "b07c8f014436"),
        (292, 330, "42e48a9aec13"),
        (300, 400, "aafc0e4e598d"),
        (500, 2500, "ed296eae7301"),
        (1024, 1200, "5ac95e8adbf3"),
        (1024, 1850, "9d9ba2a7528a"),
        (3824, 6400, "71e0293b2710"),
        (3840, 6400, "fe3bfab8844e"),
        (8424, 12000, "39f29dd314dc"),
    ],
)
def test_nr_sends_the_four_redundancy_versions_that_sionna_does(k, n, digest):
    sent = harq.protocol.Sender(harq.Scheme.nr(k, n)).increments(bits_for(k))
    assert hashlib.sha256(b"".join(one.bits.tobytes() for one in sent)).hexdigest()[:12] == digest


@pytest.mark.parametrize("graph", [1, 2])
def test_every_size_decodes_on_every_target(graph, simd_target):
    for k in [1, 2, 3, *lengths(graph)]:
        code = harq.LDPC(k, graph)
        bits, llr = heard(code, 1, code.length, 4)
        assert (code.decode(llr).bits == bits).all(), k


@pytest.mark.parametrize("k", [20, 333, 1058, 5000])
def test_all_targets_give_the_same_bits_even_where_they_fail(k, monkeypatch):
    code, found = harq.LDPC(k), set()
    bits, llr = heard(code, 20, round(1.6 * k), 1.5)
    for target in _native.simd_targets():
        monkeypatch.setenv("GR_HARQ_SIMD", target)
        found.add((guess := code.decode(llr).bits).tobytes())
    assert len(found) == 1
    assert (guess != bits).any()


def parity_checks(code, rows):
    """The first rows of base graph 2, lifted."""
    size, text = code.lifting_size, TABLES.read_text().partition("base_graph_2")[2]
    shift_set = size // (size & -size) // 2
    entries = [
        (int(row), int(column), int(shifts.split(",")[shift_set]))
        for row, column, shifts in re.findall(r"{(\d+),(\d+),{([\d,]+)}}", text)
        if int(row) < rows
    ] + [(row, 10 + row, 0) for row in range(4, rows)]
    row, column, shift = np.array(entries).T[:, :, None]
    each = np.arange(size)
    return (row * size + each).ravel(), (column * size + (each + shift) % size).ravel()


def sum_product(code, llr, rows, iterations):
    """Flooding, in floating point, for a code with no fillers."""
    checks, places = parity_checks(code, rows)
    of_check, of_bit = (
        sparse.csr_matrix((np.ones(len(at)), (at, np.arange(len(at))))) for at in (checks, places)
    )
    size = code.lifting_size
    given = -np.pad(llr[:, : (8 + rows) * size], ((0, 0), (2 * size, 0))).T
    messages = np.zeros((len(checks), len(llr)))
    for _ in range(iterations):
        extrinsic = (given + of_bit @ messages)[places] - messages
        logs = np.log(np.tanh(np.clip(abs(extrinsic), 1e-9, 30) / 2))
        signs = 1 - 2 * (((of_check @ (extrinsic < 0))[checks] - (extrinsic < 0)) % 2)
        messages = (
            signs * 2 * np.arctanh(np.exp(np.minimum((of_check @ logs)[checks] - logs, -1e-12)))
        )
    return ((given + of_bit @ messages)[: code.k] < 0).T


def test_it_loses_no_more_than_sum_product_does_with_a_tenth_of_a_decibel_less():
    code, rows = harq.LDPC(720), 9
    sent = (8 + rows) * code.lifting_size
    bits, llr = heard(code, 600, sent, 2.0)
    ours = (code.decode(llr).bits != bits).any(1).sum()
    exact, weaker = (
        (sum_product(code, heard(code, 600, sent, snr_db)[1], rows, 60) != bits).any(1).sum()
        for snr_db in (2.0, 1.9)
    )
    assert 0.7 * exact < ours <= weaker


def test_there_is_no_error_floor_above_one_in_ten_thousand():
    """Saturation, or too strict a test of convergence, would show as one."""
    scheme = harq.Scheme(harq.LDPC(3776), increments=[6620], check_bits=34, epsilon=1e-9)
    rows = harq.fer(scheme, [AWGN(4), AWGN(6)], frames=20_000)
    assert sum(row["frame_errors"] for row in rows) <= 2


@pytest.mark.parametrize("scale", [1e-20, 1e-3, 0.2, 1e3, 1e30])
def test_llrs_of_the_wrong_scale_still_decode(scale):
    code = harq.LDPC(1000)
    bits, llr = heard(code, 20, 2000, 3)
    assert (code.decode(llr * scale).bits == bits).all()


def test_it_fills_erasures_from_any_part_of_the_word():
    code = harq.LDPC(1000)
    bits, llr = heard(code, 20, code.length, 20)
    llr[:, np.random.default_rng(2).random(code.length) < 0.68] = 0
    assert (code.decode(llr).bits == bits).all()


def test_iterations_limit_it():
    code = harq.LDPC(1000)
    bits, llr = heard(code, 20, 2000, 2.5)
    wrong = [(code.decode(llr, iterations=most).bits != bits).sum() for most in (1, 2, None)]
    assert wrong[0] > wrong[1] > wrong[2] == 0


def test_the_base_graph_follows_the_bits_unless_it_is_chosen():
    assert [harq.LDPC(k).base_graph for k in (3840, 3841)] == [2, 1]
    code = pickle.loads(pickle.dumps(harq.LDPC(3830)))
    assert harq.Scheme(code, check_bits=20).code == harq.LDPC(3830, 1)
    assert harq.Scheme(code, check_bits=10).replace(check_bits=20).code.base_graph == 1
    with pytest.raises(ValueError, match=r"counting the rule's 20 bits, .* 3840 with base graph 2"):
        harq.Scheme(harq.LDPC(3830, 2), check_bits=20)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: harq.LDPC(0), "from 1 to 8448"),
        (lambda: harq.LDPC(8449), "from 1 to 8448"),
        (lambda: harq.LDPC(100, 3), "1 or 2"),
        (lambda: harq.LDPC(40).encode([0] * 39), "expected 40 bits"),
        (lambda: harq.LDPC(40).decode([0.0] * 40), "expected 320 LLRs"),
        (lambda: harq.LDPC(40).decode([np.nan] * 320), "NaN"),
        (lambda: harq.Scheme.nr(8425, 12000), "one code block"),
        (lambda: harq.Scheme.nr(4000, 16200), "would split"),
        (lambda: harq.Scheme.nr(1000, 200), "cannot tell its messages apart"),
    ],
)
def test_mistakes_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
