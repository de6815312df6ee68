# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of the forward samples, in SigMF."""

import datetime
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _scheme_file
from .._build_info import VERSION
from .._scheme import Scheme, from_fields, to_fields
from .._text_files import read_text, write_text

_MAX_METADATA_BYTES = 16 << 20
_CHUNK_SAMPLES = 1 << 15

# The type of each component, and the value that stands for zero.
_DATATYPES = {
    "cf32_le": ("<f4", 0.0),
    "ci16_le": ("<i2", 0.0),
    "ci8": ("i1", 0.0),
    "cu8": ("u1", 127.5),
}


def paths(name: str) -> tuple[Path, Path]:
    """The metadata and the data file, given either one or what their names share."""
    base = name.removesuffix(".sigmf-meta").removesuffix(".sigmf-data")
    return Path(f"{base}.sigmf-meta"), Path(f"{base}.sigmf-data")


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
    metadata = json.loads(paths(name)[0].read_text())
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
    data: Path
    datatype: str
    scheme: Scheme | None

    def chunks(self) -> Iterator[NDArray[np.complex64]]:
        component, zero = _DATATYPES[self.datatype]
        size = 2 * np.dtype(component).itemsize
        with open(self.data, "rb") as file:
            # A recorder that was killed may have left part of a sample.
            while raw := file.read(size * _CHUNK_SAMPLES):
                values = np.frombuffer(raw, component, 2 * (len(raw) // size)).astype(np.float32)
                yield (values - np.float32(zero)).view(np.complex64)


def read(name: str) -> Recording:
    metadata, data = paths(name)
    text = read_text(metadata, _MAX_METADATA_BYTES)
    try:
        described = json.loads(text)["global"]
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
        return Recording(data, datatype, _scheme_in(described))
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
            if version.strip().split(".")[0] not in ("1", "2"):
                raise ValueError(f"its harq extension is version {version}: upgrade gr-harq")
    if not isinstance(fields, dict) or not fields.keys() <= set(_scheme_file.KEYS):
        raise ValueError(f"harq:scheme must be an object with keys from {_scheme_file.KEYS}")
    return from_fields(fields)
