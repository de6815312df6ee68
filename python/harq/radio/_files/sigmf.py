# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of the forward samples, in SigMF."""

import datetime
import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _parsing, _scheme_file
from ..._build_info import VERSION
from ..._scheme import Scheme, from_fields, to_fields
from ..._text_files import write_text
from .sigmf_files import Files, paths

_CHUNK_SAMPLES = 1 << 15

# The type of each component, and the value that stands for zero.
_DATATYPES = {
    "cf32_le": ("<f4", 0.0),
    "ci16_le": ("<i2", 0.0),
    "ci8": ("i1", 0.0),
    "cu8": ("u1", 127.5),
}


def _extension(scheme: Scheme) -> dict[str, Any]:
    fields = to_fields(scheme)
    # The extension's major version is the format of the scheme in it.
    version = f"{_scheme_file.format_for(fields)}.0.0"
    return {
        "core:extensions": [{"name": "harq", "version": version, "optional": True}],
        "harq:scheme": fields,
    }


def correct_scheme(name: str, scheme: Scheme) -> None:
    """For a recording whose sender turned out to use another than write_metadata() was given."""
    metadata = json.loads(paths(name)[0].read_bytes())
    metadata["global"] |= _extension(scheme)
    write_text(paths(name)[0], json.dumps(metadata, indent=2) + "\n")


def write_metadata(name: str, scheme: Scheme, sample_rate: float, frequency: float | None) -> None:
    now = datetime.datetime.now(datetime.timezone.utc)
    capture = {"core:sample_start": 0, "core:datetime": now.strftime("%Y-%m-%dT%H:%M:%SZ")}
    if frequency is not None:
        capture["core:frequency"] = frequency
    described = {
        "core:version": "1.0.0",
        "core:datatype": "cf32_le",
        "core:sample_rate": sample_rate,
        "core:recorder": f"gr-harq {VERSION}",
        **_extension(scheme),
    }
    metadata = {"global": described, "captures": [capture], "annotations": []}
    write_text(paths(name)[0], json.dumps(metadata, indent=2) + "\n")


@dataclass(frozen=True)
class Recording:
    files: Files
    dataset: str
    datatype: str
    scheme: Scheme | None
    #: What is not samples: before a sample of this number so many bytes, and so many at the end.
    headers: tuple[tuple[int, int], ...]
    trailing_bytes: int

    def chunks(self) -> Iterator[NDArray[np.complex64]]:
        component, zero = _DATATYPES[self.datatype]
        size = 2 * np.dtype(component).itemsize
        with self.files.open(self.dataset) as (file, length):
            left = length - self.trailing_bytes

            def take(count: float) -> Iterator[bytes]:
                nonlocal left
                while raw := file.read(int(max(min(count, left, size * _CHUNK_SAMPLES), 0))):
                    count, left = count - len(raw), left - len(raw)
                    yield raw

            for (start, skipped), (end, _) in itertools.pairwise(
                [(0, 0), *self.headers, (float("inf"), 0)]
            ):
                for _header in take(skipped):
                    pass
                for raw in take((end - start) * size):
                    # A recorder that was killed may have left part of a sample.
                    values = np.frombuffer(raw, component, 2 * (len(raw) // size))
                    yield (values.astype(np.float32) - np.float32(zero)).view(np.complex64)


def _count(fields: dict[str, Any], key: str) -> int:
    count = _parsing.integer(key, fields.get(key) or 0)
    if count < 0:
        raise ValueError(f"{key} cannot be {count}")
    return count


def _headers(captures: Any) -> tuple[tuple[int, int], ...]:
    found = (
        (_count(capture, "core:sample_start"), _count(capture, "core:header_bytes"))
        for capture in (captures if isinstance(captures, list) else [])
        if isinstance(capture, dict) and capture.get("core:header_bytes")
    )
    return tuple(sorted(found))


def read(name: str) -> Recording:
    metadata = Files.named(name)
    text = metadata.text()
    try:
        content = json.loads(text)
        described = content["global"]
        datatype = str(described["core:datatype"]).strip().lower()
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{metadata}: not JSON: {error}") from None
    except (KeyError, TypeError):
        raise ValueError(f"{metadata}: not SigMF: it has no global core:datatype") from None
    try:
        if datatype not in _DATATYPES:
            raise ValueError(f"core:datatype is {datatype}, not one of {', '.join(_DATATYPES)}")
        if str(described.get("core:num_channels") or 1) not in ("1", "1.0"):
            raise ValueError("core:num_channels must be 1")
        return Recording(
            metadata,
            metadata.dataset(described.get("core:dataset")),
            datatype,
            _scheme_in(described),
            _headers(content.get("captures")),
            _count(described, "core:trailing_bytes"),
        )
    except ValueError as error:
        raise ValueError(f"{metadata}: {error}") from None


def _scheme_in(described: dict[str, Any]) -> Scheme | None:
    fields = described.get("harq:scheme")
    if fields is None:
        return None
    extensions = described.get("core:extensions")
    for extension in extensions if isinstance(extensions, list) else []:
        if isinstance(extension, dict) and extension.get("name") == "harq":
            version = str(extension.get("version"))
            if version.strip().split(".")[0] not in map(str, range(1, _scheme_file.FORMAT + 1)):
                raise ValueError(f"its harq extension is version {version}: upgrade gr-harq")
    if not isinstance(fields, dict) or not fields.keys() <= set(_scheme_file.KEYS):
        raise ValueError(f"harq:scheme must be an object with keys from {_scheme_file.KEYS}")
    return from_fields(fields)
