"""The file format of saved fits, which docs/saving.md describes. Every release must read every version."""

import hashlib
import json
import os
import shutil
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .._estimation.diagnosis import Diagnosis
from .._estimation.fit import Fit
from .._estimation.model import Model
from .._registry import registered_name
from .._typing import Array

_FORMAT, _VERSION = "lifelines-gompertz", 1


def common_fields(fitter: Any, family: type, fit: Fit) -> dict[str, Any]:
    """What is saved of every fit. ``family`` is the class of the model, or of the baseline."""
    times = fitter.timeline
    is_even = (
        len(times) > 2 and times[-1] < np.inf and np.array_equal(times, np.linspace(times[0], times[-1], len(times)))
    )
    return {
        "model": registered_name(family),
        "class": family.__name__,
        "alpha": fitter.alpha,
        "censoring": fitter._censoring_type.value,
        "counts": fitter._counts,
        "timeline": {"start": times[0], "stop": times[-1], "num": len(times)} if is_even else times,
        "names": fit.model.names,
        "values": fit.values,
        "fixed": fit.fixed,
        "log_likelihood": fit.log_likelihood,
        "diagnosis": asdict(fit.diagnosis),
        "neighbours": fit.neighbours,
        "fractions": fit.fractions,
    }


def read_fit(document: dict[str, Any], model: Model) -> Fit:
    if model.names != document["names"]:
        raise ValueError(f"It has the parameters {document['names']}, but {model.name} has {model.names}.")
    values, fractions = floats(document["values"]), floats(document["fractions"])
    diagnosis = Diagnosis(**{**document["diagnosis"], "parameters": tuple(document["diagnosis"]["parameters"])})
    around = floats(document["neighbours"]).reshape(2, len(fractions), len(values))
    return Fit(model, document["fixed"], values, float(document["log_likelihood"]), diagnosis, around, fractions)


def floats(saved: Any) -> Array:
    """Numbers, or the description of an even grid."""
    return (
        np.linspace(saved["start"], saved["stop"], saved["num"]) if isinstance(saved, dict) else np.array(saved, float)
    )


def write_document(path: str | os.PathLike[str], fields: dict[str, Any]) -> None:
    document = _plain({"format": _FORMAT, "version": _VERSION, **fields})
    lines = (
        f" {json.dumps(key)}: {json.dumps(value)}" for key, value in {**document, "sha256": _digest(document)}.items()
    )
    text, target = "{\n" + ",\n".join(lines) + "\n}\n", Path(os.path.realpath(os.path.expanduser(path)))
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


def read_document(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        document = json.loads(Path(path).expanduser().read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"It is damaged, or is not a saved fit: it is not valid JSON ({error}).") from None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError("It is not a fit saved by lifelines-gompertz.")
    version = document.get("version")
    if isinstance(version, int) and version > _VERSION:
        raise ValueError(f"It has format version {version}, newer than this release reads. Upgrade lifelines-gompertz.")
    return document


def check_intact(document: dict[str, Any]) -> None:
    if document.get("sha256") != _digest({key: value for key, value in document.items() if key != "sha256"}):
        raise ValueError("It is damaged or was edited: its content does not match its checksum.")


def _digest(document: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def _plain(value: Any) -> Any:
    """Strict JSON has no infinity or NaN, so they become text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, float) and not np.isfinite(value) else value
