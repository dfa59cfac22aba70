"""The JSON Schema of a study file, with which an editor completes and checks it."""

from typing import Any

from pydantic import create_model

from cqtol.reading.callout_spec import CalloutSpec, FloatSpec
from cqtol.reading.characteristics import CharacteristicSpec
from cqtol.reading.dimension_spec import DimensionEntry
from cqtol.reading.loop_spec import LoopSpec
from cqtol.reading.mate_spec import MatesSection
from cqtol.reading.study_spec import StudySpec

# The sections that `StudySpec` leaves to their own readers.
_SECTIONS: dict[str, Any] = {
    "model": str | dict[str, str],
    "dimensions": dict[str, DimensionEntry] | str,
    "characteristics": dict[str, CharacteristicSpec | str],
    "mates": MatesSection,
    "callouts": dict[str, CalloutSpec],
    "floats": dict[str, FloatSpec],
    "loop": LoopSpec,
}


def study_schema() -> dict[str, Any]:
    fields: dict[str, Any] = {key: (kind | None, None) for key, kind in _SECTIONS.items()}
    schema = create_model("Study", __base__=StudySpec, **fields).model_json_schema()
    for key in _SECTIONS:
        schema["properties"][key]["description"] = StudySpec.model_fields[key].description
    measures = (schema["$defs"][name] for name in ("CharacteristicSpec", "MeasureSpec"))
    for keys in (each["properties"] for each in measures):
        keys["center_of_mass"] = keys["centre_of_mass"]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "title": "cqtol study",
        "description": "A model, its toleranced dimensions, and the characteristics that matter.",
    }
