"""The 3D view's section. Only a result that still has its study, and so its model, gets one."""

from cqtol.analysis.errors import InputError
from cqtol.report.pages.page import Remark, Section, Widget
from cqtol.results.provenance import provenance
from cqtol.results.result import Result

_TITLE = "The assembly"


def assembly_section(result: Result) -> Section | None:
    """A model that cannot be drawn costs the page its view, and nothing more."""
    study = result.study
    if study is None or not study.model.effort.costly:
        return None
    try:
        evaluator = study.evaluator()
        evaluator.prepare()
        digest = provenance(study, evaluator.model)["model_sha256"]
        if digest != result.provenance.get("model_sha256"):
            return _without_view("the model's files have changed since the analysis")
        scene = evaluator.scene(evaluator.inputs.nominal[None])
        try:
            scene.parts(0)
        except InputError:  # it gives only numbers
            return None
        from cqtol.report.pages.assembly_data import assembly_data

        data = assembly_data(result, study, evaluator, scene)
    except Exception as error:  # noqa: BLE001 (the kernel's errors share no other base)
        return _without_view(str(error) or type(error).__name__)
    if data is None:
        return _without_view("its parts have no faces, or too many for a page")
    widget = Widget("viewer", ("raster", "viewer"), data)
    return Section(_TITLE, [widget], "At its nominal dimensions", anchor="assembly")


def _without_view(reason: str) -> Section:
    return Section(_TITLE, [Remark(f"It is not drawn: {reason}.", "muted")])
