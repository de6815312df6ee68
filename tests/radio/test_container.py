# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.harq.radio._files.container import MAX_RECORD, Packer, TransferError, Unpacker
from hypothesis import given
from hypothesis import strategies as st


def records(parts, k=64):
    packer = Packer(k)
    return [packer.record(part) for part in [*parts, b""]]


@given(st.lists(st.binary(min_size=1), max_size=5), st.integers(1, 300), st.integers(1, 50))
def test_any_file_comes_back_however_it_is_cut(parts, k, step):
    made, unpacker = records(parts, k), Unpacker(k)
    assert all(8 * len(record) % k == 0 for record in made)
    stream = b"".join(made)
    data = b"".join(unpacker.feed(stream[i : i + step]) for i in range(0, len(stream), step))
    assert (data, unpacker.finished) == (b"".join(parts), True)


def test_no_flipped_bit_passes():
    stream = np.frombuffer(b"".join(records([b"first", b"second"])), np.uint8)
    for bit in range(8 * len(stream)):
        damaged, unpacker = stream.copy(), Unpacker(64)
        damaged[bit // 8] ^= 1 << bit % 8
        try:
            assert b"firstsecond".startswith(unpacker.feed(damaged.tobytes()))
        except TransferError:
            continue
        assert not unpacker.finished


@pytest.mark.parametrize("order", [(1, 0, 2), (0, 2), (0, 0, 1, 2), (2,)])
def test_records_cannot_be_moved_lost_or_repeated(order):
    made = records([b"a" * MAX_RECORD, b"b"])
    with pytest.raises(TransferError, match="end-to-end check"):
        Unpacker(64).feed(b"".join(made[i] for i in order))


@pytest.mark.parametrize("start, cause", [(b"HRQ\4", "format 4"), (b"text", "not a file")])
def test_other_formats_are_named(start, cause):
    with pytest.raises(TransferError, match=cause):
        Unpacker(64).feed(start + bytes(20))
