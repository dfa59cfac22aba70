"""A result as strict JSON, and back."""

import base64
import binascii
import json
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from cqtol.analysis.arrays import Array
from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError
from cqtol.analysis.expansion.expansion import Expansion
from cqtol.analysis.expansion.quadratic import Quadratic
from cqtol.analysis.measured import capability
from cqtol.analysis.stored import from_data, to_data
from cqtol.analysis.table import Note, Output
from cqtol.geometry.picked import Picked, UsedMate
from cqtol.reading.text_file import decode, read_bytes
from cqtol.results.characteristic import CharacteristicResult
from cqtol.results.result import Basis, Result

FORMAT = 1
_MOST_BYTES = 1_000_000_000


def to_dict(result: Result) -> dict[str, Any]:
    basis = result.basis
    data = {
        "format": FORMAT,
        "title": result.title,
        "method": result.method,
        "evaluations": result.evaluations,
        "units": result.units,
        "characteristics": {
            name: {**asdict(each), "ppm": each.ppm} for name, each in result.items()
        },
        "dimensions": {name: _dimension(each) for name, each in result.dimensions.items()},
        "features": {name: list(map(asdict, own)) for name, own in result.features.items()},
        "mates": list(map(asdict, result.mates)),
        "provenance": result.provenance,
        # What `what_if` needs. It is packed because nobody reads it, and it can be long.
        "basis": _pack(
            {
                "inputs": to_data(basis.inputs),
                "notes": [asdict(note) for note in basis.notes],
                "expansion": basis.expansion and _expansion(basis.expansion),
            }
        ),
    }
    return json.loads(json.dumps(data, allow_nan=False))


def _dimension(dimension: Dimension) -> dict[str, Any]:
    measured = capability(dimension)
    return {
        **{
            key: float(getattr(dimension, key))
            for key in ("nominal", "lower", "upper", "mean", "std")
        },
        "distribution": dimension.law.describe() if dimension.law else "constant",
        **({"draw_of": dimension.draw_of} if dimension.draw_of else {}),
        **({"measured": measured.to_dict()} if measured else {}),
    }


def _expansion(expansion: Expansion) -> dict[str, Any]:
    quadratic = expansion.quadratic
    filled = np.flatnonzero(quadratic.hessian)
    return {
        "inputs": to_data(expansion.inputs),
        "outputs": [
            {key: to_data(value) for key, value in vars(o).items()} for o in expansion.outputs
        ],
        "value": quadratic.value.tolist(),
        "gradient": quadratic.gradient.tolist(),
        "hessian": {"at": filled.tolist(), "values": quadratic.hessian.ravel()[filled].tolist()},
        "probes": to_data(expansion.probes),
        "floor": expansion.floor.tolist(),
        "linear": expansion.linear,
        "complete": expansion.complete,
    }


def _pack(data: Any) -> str:
    return base64.b64encode(zlib.compress(json.dumps(data, allow_nan=False).encode())).decode()


def _unpack(text: str) -> Any:
    return json.loads(zlib.decompressobj().decompress(base64.b64decode(text), _MOST_BYTES))


def load_result(path: str | Path) -> Result:
    """Read what `Result.save` or `cqtol run --json` wrote. No code in or near the file is run."""
    name = Path(path).name
    try:
        data = json.loads(decode(read_bytes(Path(path), _MOST_BYTES), name))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{name} is not JSON: {error}") from None
    if not isinstance(data, dict) or not {"format", "characteristics", "method"} <= data.keys():
        raise InputError(
            f"{name} is not the result of an analysis; write one with cqtol run --json"
        )
    if data["format"] != FORMAT:
        raise InputError(
            f"{name} has format {data['format']}, and this cqtol reads format {FORMAT}"
        )
    try:
        return _result(data)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        zlib.error,
        binascii.Error,
    ) as error:
        cause = " ".join(str(error).splitlines()[:3])
        raise InputError(f"{name} is damaged or was edited: {cause}") from None


def _result(data: dict[str, Any]) -> Result:
    basis = _unpack(data["basis"])
    inputs, expansion = from_data(basis["inputs"]), None
    if stored := basis["expansion"]:
        probed = inputs if stored["inputs"] == basis["inputs"] else from_data(stored["inputs"])
        outputs = [{key: from_data(value) for key, value in o.items()} for o in stored["outputs"]]
        expansion = Expansion(
            probed,
            tuple(Output(**output) for output in outputs),
            _quadratic(stored, probed.size),
            from_data(stored["probes"]),
            np.array(stored["floor"]),
            stored["linear"],
            stored["complete"],
        )
    characteristics = TypeAdapter(dict[str, CharacteristicResult])
    return Result(
        **{key: data[key] for key in ("title", "method", "evaluations", "units", "provenance")},
        characteristics=characteristics.validate_python(data["characteristics"]),
        basis=Basis(inputs, expansion, tuple(Note(**note) for note in basis["notes"])),
        features=TypeAdapter(dict[str, tuple[Picked, ...]]).validate_python(
            data.get("features", {})
        ),
        mates=TypeAdapter(tuple[UsedMate, ...]).validate_python(data.get("mates", ())),
    )


def _quadratic(stored: dict[str, Any], size: int) -> Quadratic:
    value: Array = np.array(stored["value"], dtype=float)
    hessian = np.zeros((len(value), size, size))
    hessian.flat[stored["hessian"]["at"]] = stored["hessian"]["values"]
    return Quadratic(value, np.reshape(stored["gradient"], (len(value), size)), hessian)
