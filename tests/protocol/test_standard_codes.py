# SPDX-License-Identifier: GPL-3.0-or-later
"""Inverted outputs and puncturing patterns, against gr-fec and IT++."""

import pickle

import numpy as np
import pytest
from gnuradio import blocks, fec, gr, harq
from gnuradio.harq import _native, design
from gnuradio.harq.channels import AWGN

from tests.support import peers
from tests.support.command import json_of

TERMINATIONS = ["tail-biting", "terminated"]
PATTERNS = ["11,10", "10,11", "110,101", "10101,11010", "1000101,1111010"]
FAMILY = "1111,1000,0000/1111,1010,0000/1111,1111,0000/1111,1111,1010"


def sent_by(scheme, bits):
    return _native.send_messages(scheme, np.packbits(bits)[None])[0]


def matrix_of(pattern):
    return np.array([list(map(int, row)) for row in pattern.split(",")])


def through_gr_fec(code, pattern, bits):
    mode = fec.CC_TAILBITING if code.termination == "tail-biting" else fec.CC_TERMINATED
    polys = harq.to_gr_fec(code.generators)
    peer = fec.cc_encoder_make(code.k, code.memory + 1, len(polys), polys, 0, mode, False)
    period = "".join(map(str, matrix_of(pattern).T.ravel()))
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(
        blocks.vector_source_b(2 * bits.tolist()),  # its puncturer takes whole periods only
        fec.encoder(peer, 1, 1),
        fec.puncture_bb(len(period), int(period, 2)),
        sink,
    )
    graph.run()
    return sink.data()


@pytest.mark.parametrize("termination", TERMINATIONS)
@pytest.mark.parametrize("generators", ["133,171", "171,-133", "~133,~171"])
@pytest.mark.parametrize("pattern", ["1,1", *PATTERNS])
def test_bit_exact_with_gr_fec(pattern, generators, termination):
    code = harq.Code(64, generators, termination)
    bits = np.random.default_rng(5).integers(0, 2, 64, np.uint8)
    scheme = harq.Scheme(code, pattern)
    ours = sent_by(scheme, bits).tolist()
    assert ours == through_gr_fec(code, pattern, bits)[: len(ours)]
    assert ours == code.encode(bits)[list(scheme.order)].tolist()
    assert scheme.increments == (len(ours),)


@pytest.mark.skipif(not peers.library("itpp"), reason="IT++ is not installed")
@pytest.mark.parametrize("termination", TERMINATIONS)
@pytest.mark.parametrize("pattern", PATTERNS)
def test_bit_exact_with_itpp(pattern, termination):
    code = harq.Code(67, "133,171", termination)
    bits = np.random.default_rng(6).integers(0, 2, 67, np.uint8)
    theirs = peers.itpp_puncture(code, matrix_of(pattern), bits)
    np.testing.assert_array_equal(sent_by(harq.Scheme(code, pattern), bits), theirs)


@pytest.mark.skipif(not peers.library("itpp"), reason="IT++ is not installed")
def test_each_attempt_of_a_family_has_sent_its_member_s_bits():
    code = harq.Code(64, "133,171,145", "terminated")
    bits = np.random.default_rng(7).integers(0, 2, 64, np.uint8)
    scheme = harq.Scheme(code, FAMILY)
    for member, length in zip(FAMILY.split("/"), scheme.blocklengths, strict=True):
        in_time_order = sent_by(scheme, bits)[:length][np.argsort(scheme.order[:length])]
        theirs = peers.itpp_puncture(code, matrix_of(member), bits)
        np.testing.assert_array_equal(in_time_order, theirs)


@pytest.mark.parametrize(
    "spelling",
    [
        "11,10/11,11",
        "pattern: 11 10; 11 11",
        ["11,10", "11,11"],
        [[[1, 1], [1, 0]], [[1, 1], [1, 1]]],
        np.array([[[1, 1], [1, 0]], [[1, 1], [1, 1]]]),
        [["11", "10"], ["11", "11"]],
    ],
)
def test_spellings_of_a_family(spelling):
    scheme = harq.Scheme(harq.Code(64, "133,171"), spelling)
    assert (scheme.puncturing, scheme.increments) == ("pattern:11,10/11,11", (96, 32))


def test_what_could_be_positions_still_is():
    assert harq.Scheme(harq.Code(1, "133,171", "terminated"), "11,10").order == (11, 10)


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("11,10,01", "a row for each of the 2 generators"),
        ("11,1", "equally long"),
        ("pattern:12,10", "of 0 and 1"),
        ("11,11/11,10", "not rate-compatible"),
        ("11,10/11,10", "nothing new"),
        ("10,00", "cannot tell its messages apart"),
    ],
)
def test_bad_patterns_name_their_fault(pattern, cause):
    with pytest.raises(ValueError, match=cause):
        harq.Scheme(harq.Code(64, "133,171"), pattern)


def test_inverted_outputs_decode_as_the_plain_code_does():
    plain, ccsds = harq.Code(40, "171,133"), harq.Code(40, harq.from_gr_fec([79, -109]))
    assert ccsds == harq.Code(40, "171,-133") == pickle.loads(pickle.dumps(ccsds))
    bits = np.random.default_rng(8).integers(0, 2, (20, 40))
    llr = AWGN(1).transmit(ccsds.encode(bits))
    ours, theirs = ccsds.decode(llr), plain.decode(llr * np.resize([1, -1], 80))
    np.testing.assert_array_equal(ours.bits, theirs.bits)
    np.testing.assert_array_equal(ours.word_error_probability, theirs.word_error_probability)


@pytest.mark.parametrize("rule", [{}, {"crc": 0x12}, {"check_bits": 16}])
def test_inverted_outputs_cost_nothing_under_any_rule(rule):
    plain, ccsds = (
        harq.simulate(harq.Scheme(harq.Code(40, one), **rule), AWGN(4), 400, jobs=1)
        for one in ("171,133", "171,-133")
    )
    assert plain.latency_interval[0] < ccsds.latency_interval[1]
    assert ccsds.latency_interval[0] < plain.latency_interval[1]
    assert "crc" in rule or ccsds.undetected_errors <= 3
    assert harq.Scheme(harq.Code(40, "171,133"))._fingerprint != (
        harq.Scheme(harq.Code(40, "171,-133"))._fingerprint
    )


def test_a_design_keeps_inverted_outputs():
    found = design.search(
        16, AWGN(3), generators="15,-17,13", calibrate=True, effort=0.001, messages=2000, jobs=1
    )
    assert found.code.generators == (0o15, -0o17, 0o13)
    assert 1e-3 < found.threshold < 0.05


@pytest.mark.parametrize("parts", [("171,-133", "even"), ("171,133", "11,10/11,11")])
def test_files_and_the_command_line_carry_them_in_format_2(parts, tmp_path):
    scheme = harq.Scheme(harq.Code(64, parts[0]), parts[1])
    scheme.save(tmp_path / "s.toml")
    assert harq.Scheme.load(tmp_path / "s.toml") == scheme
    assert (tmp_path / "s.toml").read_text().startswith("format = 2\n")
    row = json_of("simulate", "--generators", parts[0], "--puncturing", parts[1], "--messages", 9)
    (swept,) = harq.simulation.sweep([(scheme, AWGN(2))], tmp_path / "r.csv", messages=9)
    assert (row["format"], row["symbols"]) == (2, swept["symbols"])
    assert harq.simulation.read_results(tmp_path / "r.csv") == [swept]
