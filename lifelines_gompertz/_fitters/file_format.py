"""The file format of saved fits, which docs/saving.md describes. Every release must read every version."""

import hashlib
import json
import os
import shutil
from collections.abc import Hashable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._typing import Array

Document: TypeAlias = dict[str, Any]

_FORMAT, _VERSION = "lifelines-gompertz", 2
# Far above what a fit needs: a design of 2,000 columns takes 200 MB, and the nesting is under ten.
_MOST_BYTES, _DEEPEST_NESTING, _LONGEST_TIMELINE = 256 * 2**20, 32, 10_000_000


def timeline_fields(times: Array) -> Document | Array:
    """The times, or the description of an even grid."""
    if len(times) > 2 and times[-1] < np.inf and np.array_equal(times, np.linspace(times[0], times[-1], len(times))):
        return {"start": times[0], "stop": times[-1], "num": len(times)}
    return times


def read_label(saved: Any) -> Hashable:
    """JSON has made a list of a label that was a tuple."""
    return tuple(saved) if isinstance(saved, list) else saved


def read_timeline(saved: Any) -> Array:
    _check_timeline(saved)
    is_grid = isinstance(saved, dict)
    times = np.linspace(saved["start"], saved["stop"], saved["num"]) if is_grid else np.array(saved, float)
    if times.ndim != 1 or not (times >= 0).all():
        raise ValueError("It is damaged: its timeline is not a list of times.")
    return times


def _check_timeline(saved: Any) -> None:
    if (length := saved["num"] if isinstance(saved, dict) else len(saved)) > _LONGEST_TIMELINE:
        raise ValueError(f"Its timeline has {length:,} times, more than the limit of {_LONGEST_TIMELINE:,}.")


def _check_size(size: int) -> None:
    if size > _MOST_BYTES:
        raise ValueError(
            f"It takes {size / 2**20:,.0f} MB, more than the limit of {_MOST_BYTES // 2**20} MB for a saved fit."
        )


def _check_nesting(text: bytes) -> None:
    """Before parsing, which would exhaust the stack."""
    unescaped = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, bytes(set(range(256)) - set(b'[]{}"'))), dtype=np.uint8)
    is_quoted = np.logical_xor.accumulate(marks == ord('"'))
    steps = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
    if np.cumsum(steps * ~is_quoted, dtype=np.int32).max(initial=0) > _DEEPEST_NESTING:
        raise ValueError(f"It is nested more deeply than the limit of {_DEEPEST_NESTING} levels.")


def write_document(path: str | os.PathLike[str], fields: Document) -> None:
    _check_timeline(fields["timeline"])
    document = _plain({"format": _FORMAT, "version": _VERSION, **fields})
    document["sha256"] = _digest(document)
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    text, target = "{\n" + ",\n".join(lines) + "\n}\n", Path(os.path.realpath(os.path.expanduser(path)))
    _check_size(len(text))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {target.parent} does not exist.")
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}")
    try:
        with open(draft, "x", encoding="ascii") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def read_document(path: str | os.PathLike[str]) -> Document:
    with Path(path).expanduser().open("rb") as file:
        _check_size(os.fstat(file.fileno()).st_size)
        # A pipe or a device has no size to ask for.
        text = b"".join(islice(iter(partial(file.read, 2**20), b""), _MOST_BYTES // 2**20 + 1))
    _check_size(len(text))
    _check_nesting(text)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"It is damaged, or is not a saved fit: it is not valid JSON ({error}).") from None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError("It is not a fit saved by lifelines-gompertz.")
    version = document.get("version")
    if isinstance(version, int) and version > _VERSION:
        raise ValueError(f"It has format version {version}, newer than this release reads. Upgrade lifelines-gompertz.")
    if type(version) is not int or version < 1:
        raise ValueError(f"It is damaged: its format version is {version!r}.")
    return document


def check_intact(document: Document) -> None:
    if document.get("sha256") != _digest({key: value for key, value in document.items() if key != "sha256"}):
        raise ValueError("It is damaged or was edited: its content does not match its checksum.")


def _digest(document: Document) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def _plain(value: Any) -> Any:
    """Strict JSON has no infinity or NaN, so they become text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    is_json = value is None or isinstance(value, str | int) or (isinstance(value, float) and np.isfinite(value))
    return value if is_json else str(value)
