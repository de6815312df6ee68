# SPDX-License-Identifier: GPL-3.0-or-later
"""harq.protocol, driven as a user would."""

import itertools
import pickle

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq import _native
from gnuradio.harq.channels import AWGN
from gnuradio.harq.protocol import Receiver, Sender

from tests.support.reference import Codebook

PLAIN = harq.Scheme(harq.Code(20, "117,127,155"), increments=(30, 8, 8, 14), epsilon=0.02)
CHECKED = PLAIN.replace(check_bits=10, increments=(44, 10, 10, 20))
SCHEMES = {
    "posterior": PLAIN,
    "every symbol": PLAIN.replace(increments="every-symbol"),
    "calibrated": PLAIN.replace(threshold=0.1, after_last="combine"),
    "crc": PLAIN.replace(crc=0x12, after_last="give-up"),
    "checked": CHECKED,
    "checked, combined": CHECKED.replace(after_last="combine"),
    "inverted": harq.Scheme(harq.Code(21, "171,-133", "terminated"), "11,10/11,11"),
}
each_rule = pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
BITS = np.arange(20) % 3 % 2


def heard(increment, sigma=0.0, seed=0):
    noise = np.random.default_rng([seed, increment.message, increment.attempt])
    return (
        2
        * (2 * increment.bits - 1 + sigma * noise.normal(size=len(increment.bits)))
        / max(sigma, 0.5) ** 2
    )


def summary(verdict):
    bits = None if verdict.bits is None else verdict.bits.tolist()
    return {**vars(verdict), "bits": bits}


@each_rule
@pytest.mark.parametrize("open_at_once", [1, 300])
def test_it_decides_as_the_simulator_does(scheme, open_at_once):
    count, rounds, channel = 300, 3, AWGN(-1)
    records = _native.simulate(scheme, channel._native(), 4, 0, count, max_rounds=rounds)
    payloads = _native.payloads(4, 0, count, scheme.k)
    messages = np.unpackbits(payloads, axis=1)[:, : scheme.k]
    twin = Sender(scheme, max_rounds=rounds)
    sent = [np.concatenate([one.bits for one in twin.increments(bits)]) for bits in messages]
    llr = channel.transmit(sent, 4)

    sender, receiver = Sender(scheme, max_rounds=rounds), Receiver(scheme)
    outcomes, symbols = np.full(count, _native.LOST), np.zeros(count, int)
    waiting, under_way = (sender.increments(bits) for bits in messages), []
    random = np.random.default_rng(0)
    while under_way := under_way + list(itertools.islice(waiting, open_at_once - len(under_way))):
        chosen = under_way.pop(random.integers(len(under_way)))
        if increment := next(chosen, None):
            n = increment.message
            verdict = receiver.receive(increment, llr[n, symbols[n] :][: len(increment.bits)])
            symbols[n] = verdict.blocklength
            if verdict.ack:
                right = np.array_equal(verdict.bits, messages[n])
                outcomes[n] = _native.CORRECT if right else _native.WRONG
            else:
                under_way.append(chosen)
    assert np.array_equal(symbols, records["symbols"])
    assert np.array_equal(outcomes, records["outcome"])
    assert len(set(symbols)) > 1


def test_the_bounds_hold_the_true_probability():
    scheme = harq.Scheme(harq.Code(10, "117,127,155"), increments=(16, 4, 10), epsilon=0.01)
    book, sender, receiver = (
        Codebook.of(scheme.code),
        Sender(scheme),
        Receiver(scheme, tolerance=0.01),
    )
    for bits in book.messages[::40]:
        llr, sent = np.zeros(30), 0
        for increment in itertools.islice(sender.increments(bits), 3):
            values = heard(increment, 1).astype(np.float32)
            llr[list(scheme.order[sent : sent + len(values)])] = values
            sent += len(values)
            verdict, (_, true) = receiver.receive(increment, values), book.decode(llr)
            assert (
                verdict.error_probability_lower <= true <= verdict.error_probability <= 1.01 * true
            )
            assert verdict.ack == (true <= 0.01)
            if verdict.ack:
                break


@each_rule
def test_bad_input_changes_nothing(scheme):
    sender, tried, spared = Sender(scheme), Receiver(scheme), Receiver(scheme)
    other = next(Sender(scheme.replace(puncturing="random:5")).increments(np.zeros(scheme.k)))
    for bits in np.random.default_rng(1).integers(0, 2, (5, scheme.k)):
        for increment in sender.increments(bits):
            llr = heard(increment, 1)
            for one, values, cause in [
                (increment, llr[1:], f"expected {len(llr)} LLRs"),
                (increment, [llr], "not shape"),
                (increment, np.append(-llr[1:], np.nan), f"LLR {len(llr) - 1} is nan"),
                (increment, np.append(-llr[1:], np.inf), "certain, give 1e6"),
                (increment, increment.bits.astype(np.uint8), "cannot be negative"),
                (other, heard(other), "another scheme"),
            ]:
                with pytest.raises(ValueError, match=cause):
                    tried.receive(one, values)
            verdict = tried.receive(increment, llr)
            assert summary(verdict) == summary(spared.receive(increment, llr))
            if verdict.ack:
                break


def test_feeding_increments_again_spends_no_more_checks():
    # A budget of one word in 64. Were each copy to spend it anew, noise would pass half the time.
    scheme = CHECKED.replace(check_bits=6, epsilon=1 / 64, increments=[60], after_last="give-up")
    sender, receiver, random = Sender(scheme), Receiver(scheme), np.random.default_rng(2)
    increments = [next(sender.increments(BITS)) for _ in range(640)]
    passes = [
        [summary(receiver.receive(one, random.normal(0, 9, 60))) for one in increments]
        for _ in range(40)
    ]
    assert all(later == passes[0] for later in passes)
    assert 0 < sum(verdict["ack"] for verdict in passes[0]) <= 10 + 4 * 10**0.5


def test_a_message_that_has_left_the_history_is_refused():
    sender, receiver = Sender(CHECKED), Receiver(CHECKED, history=3)
    increments = [next(sender.increments(BITS)) for _ in range(4)]
    for increment in increments:
        assert receiver.receive(increment, heard(increment)).ack
    assert receiver.receive(increments[1], -heard(increments[1])).ack
    with pytest.raises(ValueError, match=r"message 0 is too old.*history"):
        receiver.receive(increments[0], heard(increments[0]))


def test_one_receiver_tells_senders_apart_even_through_a_pickle():
    receiver = Receiver(PLAIN)
    for bits in (BITS, 1 - BITS):
        first, second, *_ = (
            pickle.loads(pickle.dumps(one)) for one in Sender(PLAIN).increments(bits)
        )
        # Alone, the second has fewer symbols than the message has bits.
        assert not receiver.receive(first, heard(first) * (np.arange(30) < 19)).ack
        assert np.array_equal(receiver.receive(second, heard(second)).bits, bits)


def test_the_session_keys_the_check_bits():
    def sent(**options):
        return next(Sender(CHECKED, **options).increments(BITS)).bits.tolist()

    assert sent() == sent(session=0) != sent(session=1)
    increment = next(Sender(CHECKED, session=2**32 - 1).increments(BITS))
    assert np.array_equal(Receiver(CHECKED).receive(increment, heard(increment)).bits, BITS)


def test_increments_end_with_the_last_round():
    assert len(list(Sender(PLAIN, max_rounds=3).increments(BITS))) == 12
    assert len(list(Sender(PLAIN.replace(after_last="give-up")).increments(BITS))) == 4


def test_llrs_that_are_too_sure_warn_once():
    sender, receiver = Sender(PLAIN), Receiver(PLAIN)
    with pytest.warns(RuntimeWarning, match="contradict") as caught:
        for _ in range(200):
            increment = next(sender.increments(BITS))
            receiver.receive(increment, 30 * heard(increment, 1))
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Sender(PLAIN).increments(BITS[1:]), "expected 20 bits"),
        (lambda: Sender(PLAIN).increments(2 * BITS), "0 or 1"),
        (lambda: Sender(PLAIN, session=-1), "session must be from"),
        (lambda: Sender(PLAIN, max_rounds=0), "max_rounds must be from"),
        (lambda: Sender("k16-1e-3"), "harq.Scheme"),
        (lambda: Receiver(PLAIN, history=0), "history must be"),
        (lambda: Receiver(PLAIN, tolerance=-1), "tolerance must be"),
        (lambda: Receiver(PLAIN).receive(BITS, BITS), "Sender.increments"),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        make()
