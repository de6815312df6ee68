# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, harq

from tests.support.graphs import SCHEME, Link, Store, pdu, run_to_the_end

PAYLOAD = b"the next"
BITS = np.unpackbits(np.frombuffer(PAYLOAD, np.uint8))
GOOD = 8.0 * SCHEME.code.encode(BITS)[list(SCHEME.order[:121])] - 4


def tag_value(sequence, scheme=SCHEME, **changes):
    fields = {"process": 0, "sequence": sequence, "attempt": 0, "oldest": sequence, "offset": 0}
    return pmt.init_u64vector(6, [*{**fields, "scheme": scheme._fingerprint, **changes}.values()])


def decode(pieces, scheme=SCHEME):
    """Feeds (tag value or None, LLRs) pairs to a decoder."""
    tags, offset = [], 0
    for value, soft in pieces:
        if value is not None:
            tags.append(gr.python_to_tag((offset, pmt.intern("harq_increment"), value, pmt.PMT_F)))
        offset += len(soft)
    graph, decoder = gr.top_block(), harq.rova_decoder(scheme)
    stream = np.concatenate([soft for _, soft in pieces]).tolist()
    graph.connect(blocks.vector_source_f(stream, False, 1, tags), decoder)
    pdus, answers = Store(graph, decoder, "pdus"), Store(graph, decoder, "feedback")
    run_to_the_end(graph)
    delivered = [(meta["sequence"], data.tobytes()) for meta, data in pdus()]
    return delivered, [answer["ack"] for answer in answers()], decoder.statistics()


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_llrs_that_are_not_finite_count_as_not_received(bad):
    a_few = np.where(np.arange(121) % 30 == 0, bad, GOOD)
    delivered, acks, counts = decode([(tag_value(0), np.full(121, bad)), (tag_value(1), a_few)])
    assert (delivered, acks) == ([(1, PAYLOAD)], [False, True])
    assert (counts["invalid_soft_values"], counts["lost"]) == (126, 1)


@pytest.mark.parametrize("nothing", [np.nan, 0.0])
def test_a_crc_accepts_nothing_made_of_nothing(nothing):
    scheme = SCHEME.replace(crc=0x1)
    assert decode([(tag_value(0, scheme), np.full(121, nothing))], scheme)[:2] == ([], [False])


@pytest.mark.parametrize(
    ("piece", "counter", "count"),
    [
        ((None, GOOD), "untagged", 121),
        ((tag_value(0), GOOD[:100]), "malformed", 1),
        ((pmt.intern("what"), GOOD), "malformed", 1),
        ((pmt.init_u64vector(2, [0, 0]), GOOD), "malformed", 1),
        ((tag_value(0, process=10**6), GOOD), "malformed", 1),
        ((tag_value(0, attempt=2**40), GOOD), "malformed", 1),
        ((tag_value(0, SCHEME.replace(puncturing="random:1")), GOOD), "malformed", 1),
        ((tag_value(10**9, oldest=0), GOOD), "stale", 1),
    ],
)
def test_a_missing_or_bad_tag_gets_no_answer(piece, counter, count):
    delivered, acks, counts = decode([piece, (tag_value(1), GOOD)])
    assert (delivered, acks, counts[counter]) == ([(1, PAYLOAD)], [True], count)


def test_copies_of_an_increment_add_no_confidence():
    assert decode([(tag_value(0), GOOD / 4)] * 20)[:2] == ([], [False] * 20)


def test_a_decoder_that_joins_late_reports_the_gap_at_once():
    delivered, _, counts = decode([(tag_value(10**15), GOOD)])
    assert (delivered, counts["lost"]) == ([(10**15, PAYLOAD)], 10**15)


def test_malformed_pdus_and_feedback_are_counted_and_skipped():
    scheme = harq.Scheme(harq.Code(12, "117,127,155"), increments=[36])
    link = Link(None, scheme, harq.awgn_channel(12))
    floats = pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(2, [1, 2]))
    junk = [pmt.PMT_NIL, pmt.intern("x"), floats, pdu(b""), pdu(b"abc"), pdu(b"\xff\xff")]
    for message in junk:
        link.controller._post(pmt.intern("pdus"), message)
        link.controller._post(pmt.intern("feedback"), message)
    unasked = {"ack": True, "process": 5000, "sequence": 0, "attempt": 0}
    link.controller._post(pmt.intern("feedback"), pmt.to_pmt(unasked))
    link.controller._post(pmt.intern("pdus"), pdu(b"\xab\xc0"))
    link.controller.finish()
    assert link.run().received() == b"\xab\xc0"
    assert link.controller.statistics()["malformed"] == 12


def test_the_encoder_skips_bytes_without_a_request():
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    tag = gr.python_to_tag((5, pmt.intern("harq_increment"), tag_value(0), pmt.PMT_F))
    source = blocks.vector_source_b(list(b"noise" + PAYLOAD + b"more"), False, 1, [tag])
    graph.connect(source, harq.punctured_cc_encoder(SCHEME), sink)
    run_to_the_end(graph)
    assert sink.data() == (GOOD > 0).tolist()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: harq.transmitter(SCHEME, processes=0), "processes must be from 1 to 1024"),
        (lambda: harq.transmitter(SCHEME, timeout=0), "timeout"),
        (lambda: harq.transmitter(SCHEME, max_queue=0), "max_queue"),
        (lambda: harq.receiver(SCHEME, threads=0), "threads"),
        (lambda: harq.receiver(SCHEME, tolerance=-1), "tolerance"),
        (lambda: harq.receiver(SCHEME, algorithm="viterbi"), "algorithm"),
        (lambda: harq.bsc_channel(0.6), "crossover"),
        (lambda: harq.awgn_channel(float("nan")), "SNR"),
        (lambda: harq.rayleigh_channel(2, 0), "coherence"),
        (lambda: harq.feedback_channel(loss=2), "loss"),
    ],
)
def test_bad_parameters_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
