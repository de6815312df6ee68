# SPDX-License-Identifier: GPL-3.0-or-later
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq import _native
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.support import peers
from tests.support.reference import PAPER_CODES, Codebook

TERMINATIONS = ["tail-biting", "terminated"]

# These codes and LLRs are arbitrary on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:.*(LLRs|these generators)")


@st.composite
def codes(draw, memories):
    memory = draw(memories)
    taps = st.integers(1, 2 ** (memory + 1) - 1)
    generators = draw(st.lists(taps, min_size=2, max_size=draw(st.sampled_from([2, 3, 4, 8]))))
    generators[0] |= 1 << memory
    if draw(st.booleans()):  # both end taps, which has kernels of its own
        generators = [generator | 1 | 1 << memory for generator in generators]
    k, termination = draw(st.integers(1, 12)), draw(st.sampled_from(TERMINATIONS))
    assume(Codebook(k, generators, termination).tells_messages_apart())
    return harq.Code(k, generators, termination)


@st.composite
def cases(draw, memories):
    code = draw(codes(memories))
    return code, draw(llrs_for(code))


@st.composite
def batches(draw, memories, rows):
    code = draw(codes(memories))
    return code, np.array([draw(llrs_for(code)) for _ in range(rows)])


@st.composite
def llrs_for(draw, code):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    signs = 2.0 * code.encode(random.integers(0, 2, code.k)) - 1
    llr = signs + random.normal(0, draw(st.sampled_from([0.3, 1, 5])), code.length)
    if draw(st.booleans()):  # hard decisions make ties
        llr = np.sign(llr)
    llr *= draw(st.sampled_from([0.1, 1, 3, 10, 50, 1000]))
    if draw(st.booleans()):  # sure and doubtful values side by side
        llr *= 10 ** random.uniform(-4, 0, code.length)
    llr[random.random(code.length) < draw(st.sampled_from([0, 0.3, 0.6, 0.9, 1]))] = 0
    return llr


def assert_matches_brute_force(code, llr, algorithm="bounded"):
    book = Codebook.of(code)
    metrics, probability = book.decode(llr)
    decision = code.decode(llr, algorithm)
    if algorithm == "tb-sea" and probability > 0.499:
        assert decision.word_error_probability > 0.498
        return
    assert metrics[decision.bits @ book.place_values] > -2e-4  # the best, or tied with it
    assert decision.word_error_probability == pytest.approx(probability, rel=1e-3, abs=1e-249)


@settings(max_examples=300)
@given(cases(st.integers(2, 8)), st.sampled_from(["bounded", "bounded", "tb-rova", "tb-sea"]))
def test_word_and_probability_match_brute_force(simd_target, case, algorithm):
    assert_matches_brute_force(*case, algorithm)


@settings(max_examples=20)
@given(cases(st.integers(9, 14)))
def test_large_memories_match_brute_force(simd_target, case):
    assert_matches_brute_force(*case)


@pytest.mark.parametrize("termination", TERMINATIONS)
def test_every_decade_of_probability(simd_target, termination):
    code = harq.Code(12, PAPER_CODES[64], termination)
    shape = 2.0 * code.encode(np.arange(12) % 2) - 1
    shape += np.random.default_rng(4).normal(0, 0.5, code.length)
    for scale in np.geomspace(0.1, 100, 60):
        assert_matches_brute_force(code, scale * shape)
    assert code.decode(0.1 * shape).word_error_probability > 0.9
    assert 0 < code.decode(10 * shape).word_error_probability < 1e-20


def assert_decides_as_brute_force(code, llr, threshold, tolerance=0):
    book = Codebook.of(code)
    decided = _native.Decoder(code._native).decode(np.atleast_2d(llr), threshold, tolerance)
    for row, bits, found in zip(np.atleast_2d(llr), *decided, strict=True):
        assert_answer_is_true(book, row, bits, found, threshold, tolerance)


def assert_answer_is_true(book, llr, bits, found, threshold, tolerance):
    metrics, probability = book.decode(llr)
    assert found["lower"] * (1 - 1e-9) <= probability <= found["upper"] * (1 + 1e-9)
    assert found["accepted"] == (probability <= threshold)
    if found["accepted"]:
        assert metrics[bits @ book.place_values] == 0
    if tolerance and probability > 1e-240:
        assert found["upper"] <= found["lower"] * (1 + tolerance)


@settings(max_examples=300)
@given(cases(st.integers(2, 9)), st.floats(-15, -0.31), st.sampled_from([0, 0.5, 0.01]))
def test_decisions_and_bounds_match_brute_force(simd_target, case, exponent, tolerance):
    assert_decides_as_brute_force(*case, 10**exponent, tolerance)


@settings(max_examples=40)
@given(batches(st.integers(9, 11), rows=8), st.floats(-15, -0.31))
def test_short_messages_with_long_memory_match_brute_force(simd_target, batch, exponent):
    assert_decides_as_brute_force(*batch, 10**exponent)


@settings(max_examples=25)
@given(batches(st.integers(2, 8), rows=27), st.floats(-15, -0.31))
def test_unlike_messages_side_by_side_match_brute_force(simd_target, batch, exponent):
    code, llr = batch
    assert_decides_as_brute_force(code, llr, 10**exponent)
    book, decision = Codebook.of(code), code.decode(llr)
    for row, bits, found in zip(llr, decision.bits, decision.word_error_probability, strict=True):
        metrics, probability = book.decode(row)
        assert metrics[bits @ book.place_values] > -2e-4
        assert found == pytest.approx(probability, rel=1e-3, abs=1e-249)


@pytest.mark.parametrize("termination", TERMINATIONS)
@pytest.mark.parametrize("channel", [harq.channels.AWGN(1), harq.channels.BSC(0.08)], ids=repr)
@pytest.mark.parametrize("k", [4, 64, 300, 700])
def test_a_result_does_not_depend_on_its_batch(simd_target, k, channel, termination):
    code = harq.Code(k, "133,171", termination)
    llr = channel.transmit(np.zeros((43, code.length)), seed=11).astype(float)
    llr[5, 30:] = 0  # this one needs another scaling than its neighbours
    decoder = _native.Decoder(code._native)
    for question in ({"threshold": 0.01}, {"word": True}, {"tolerance": 1e-3, "word": True}):
        bits, answers = zip(*(decoder.decode(row, **question) for row in llr[:, None]), strict=True)
        together = decoder.decode(llr, **question)
        assert np.array_equal(together[0], np.concatenate(bits))
        assert np.array_equal(together[1], np.concatenate(answers))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_batch_refuses_an_llr_that_is_not_finite(simd_target, bad):
    code = harq.Code(16, "133,171", "terminated")
    llr = np.full((32, code.length), -2.0)
    llr[20, 7] = bad
    with pytest.raises(ValueError, match="LLR 7 is"):
        code.decode(llr)


@pytest.mark.skipif(not peers.library("fec"), reason="gr-fec is not installed")
def test_gr_fec_finds_the_same_word_or_a_less_likely_one():
    code = harq.Code(64, "133,171", "terminated")
    bits = np.random.default_rng(12).integers(0, 2, (4000, 64))
    llr = harq.channels.AWGN(2).transmit(code.encode(bits), seed=12).astype(float)
    ours, theirs = code.decode(llr).bits, peers.fec_decode(peers.fec_llrs(llr), 64)
    assert peers.log_likelihood_over(code, llr, theirs, ours).max() < 1e-4
    assert (ours == theirs).all(axis=1).mean() > 0.98  # its metrics have five or six bits


@pytest.mark.parametrize("side", [-1, 1])
def test_a_threshold_closer_than_single_precision_is_decided_right(side):
    code = harq.Code(12, PAPER_CODES[64])
    llr = harq.channels.AWGN(0).transmit(np.zeros(code.length), seed=5).astype(float)
    _, probability = Codebook.of(code).decode(llr)
    threshold = probability * (1 + side * 1e-9)
    assert _native.Decoder(code._native).decode(llr[None], threshold)[1]["accepted"] == (side > 0)


@pytest.mark.parametrize("termination", TERMINATIONS)
@pytest.mark.parametrize("snr_db", [-1, 3, 9])
def test_long_messages_match_a_recursion_in_logarithms(simd_target, termination, snr_db):
    """Too long for brute force, and long enough to need the rescaling."""
    code = harq.Code(1500, "13,15,17", termination)
    llr = harq.channels.AWGN(snr_db).transmit(np.zeros(code.length), seed=6).astype(float)
    registers = np.arange(16)
    outputs = np.array([[(r & g).bit_count() % 2 for g in code.generators] for r in range(16)])
    best = np.where(np.eye(8), 0.0, -np.inf)[: 8 if termination == "tail-biting" else 1]
    rest = np.full_like(best, -np.inf)
    for branches in llr.reshape(-1, 3) @ outputs.T:
        paths, others = ((x[:, registers % 8] + branches).reshape(-1, 8, 2) for x in (best, rest))
        best = paths.max(axis=2)
        rest = np.logaddexp(np.logaddexp.reduce(others, axis=2), paths.min(axis=2))
    *losers, winner = np.sort(best.diagonal())
    odds = np.exp(np.logaddexp.reduce([*losers, *rest.diagonal()]) - winner)

    decision = code.decode(llr)
    assert code.encode(decision.bits) @ llr == pytest.approx(winner, abs=1e-6)
    assert decision.word_error_probability == pytest.approx(odds / (1 + odds), rel=1e-3)
    found = _native.Decoder(code._native).decode(llr[None], threshold=1e-3)[1]
    assert found["lower"] <= odds / (1 + odds) <= found["upper"]


@pytest.mark.skipif(not peers.library("itpp"), reason="IT++ is not installed")
@pytest.mark.parametrize("termination", TERMINATIONS)
@pytest.mark.parametrize(("states", "words"), [(64, 300), (256, 30), (1024, 3)])
def test_the_word_is_that_of_itpp(termination, states, words):
    code = harq.Code(64, PAPER_CODES[states], termination)
    bits = np.random.default_rng(7).integers(0, 2, (words, 64))
    llr = harq.channels.AWGN(-3).transmit(code.encode(bits), seed=7)
    found = code.decode(llr).bits
    assert np.array_equal(found, peers.itpp_decode(code, llr))
    assert not np.array_equal(found, bits)  # noisy enough to tell ML from lucky


@pytest.mark.parametrize("termination", TERMINATIONS)
@pytest.mark.parametrize(
    "channel",
    [harq.channels.AWGN(-1), harq.channels.BSC(0.15), harq.channels.Rayleigh(2, 8)],
    ids=repr,
)
def test_counted_errors_agree_with_the_reported_probabilities(termination, channel):
    code = harq.Code(32, PAPER_CODES[64], termination)
    bits = np.random.default_rng(8).integers(0, 2, (20_000, 32))
    decision = code.decode(channel.transmit(code.encode(bits), seed=8))
    wrong, reported = (decision.bits != bits).any(axis=1), decision.word_error_probability
    for part in (reported < 0.05, reported >= 0.05):
        p = reported[part]
        assert p.sum() > 15
        assert abs(wrong[part].sum() - p.sum()) < 4 * np.sqrt((p * (1 - p)).sum())


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_llr_that_is_not_finite_is_refused(bad):
    code = harq.Code(16, PAPER_CODES[256])
    llr = 4.0 * code.encode(np.arange(16) % 2) - 2
    with pytest.raises(ValueError, match="LLR 7 is"):
        code.decode(np.where(np.arange(48) == 7, bad, llr))
    assert np.array_equal(code.decode(llr).bits, np.arange(16) % 2)


def test_huge_llrs_count_as_certain():
    code = harq.Code(8, "5,7")
    llr = harq.channels.AWGN(0).transmit(code.encode([1] * 8), seed=9).astype(float)
    known = np.arange(16) < 3
    signs = 2.0 * code.encode([1] * 8) - 1
    _, probability = Codebook.of(code).decode(np.where(known, 200 * signs, llr))
    decision = code.decode(np.where(known, 1e300 * signs, llr))
    assert decision.word_error_probability == pytest.approx(probability, rel=1e-3)


def test_nothing_received_ends_quickly_at_the_largest_memory():
    code = harq.Code(64, "46321,51271,63667")
    found = _native.Decoder(code._native).decode(np.zeros((1, 192)), 1e-3, 1e-3, word=True)[1]
    assert found["lower"] > 0.999
    assert found["passes"] < 10


def test_the_floating_point_mode_is_restored():
    harq.Code(8, "5,7").decode(np.ones(16))
    assert np.float32(1e-38) / np.float32(4) > 0


def test_one_code_serves_many_threads_and_survives_pickling():
    code = harq.Code(64, PAPER_CODES[64])
    llr = harq.channels.AWGN(0).transmit(np.zeros((2000, 192)), seed=10)
    alone = pickle.loads(pickle.dumps(code)).decode(llr)
    with ThreadPoolExecutor(4) as pool:
        for decision in pool.map(code.decode, [llr] * 4):
            assert np.array_equal(decision.word_error_probability, alone.word_error_probability)
    assert code.decode(llr[:0]).bits.shape == (0, 64)
