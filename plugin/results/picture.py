"""Fetches the picture for a result's 3D view from the study that was analysed."""

from typing import TYPE_CHECKING

from cqtol.analysis.errors import InputError
from cqtol.results.callouts import callouts
from cqtol.results.provenance import provenance
from cqtol.results.result import Result

if TYPE_CHECKING:
    from cqtol.evaluation.picture import Picture

# In percent of a variance. A smaller source of variation is not traced to a part.
LEAST_SHARE = 0.05


def picture_of(result: Result) -> "Picture | str | None":
    """The picture, or why it could not be captured, or None if there are no solids to draw."""
    study = result.study
    if study is None or not study.model.effort.costly:
        return None
    poses = {}
    for name, each in result.items():
        motion = study.characteristics[name].motion
        poses[name] = dict(motion.at) if motion else {}
        if each.curve:
            poses[name][each.curve.drive] = each.curve.critical
    shares = {
        source: max(abs(each.contributions.get(source, 0)) for each in result.values())
        for source in result.basis.inputs.sources
    }
    sources = sorted((s for s in shares if shares[s] >= LEAST_SHARE), key=lambda s: -shares[s])
    zones = {name: each.parts for name, each in callouts(result.basis.inputs).items()}
    try:
        evaluator = study.evaluator()
        evaluator.prepare()
        digest = provenance(study, evaluator.model)["model_sha256"]
        if digest != result.provenance.get("model_sha256"):
            return "the model's files have changed since the analysis"
        scene = evaluator.scene(evaluator.inputs.nominal[None])
        try:
            scene.parts(0)
        except InputError:  # it gives only numbers
            return None
        from cqtol.evaluation.picture import capture  # which loads the kernel

        return capture(evaluator, scene, poses, sources, zones)
    except Exception as error:  # noqa: BLE001 (the kernel's errors share no other base)
        return str(error) or type(error).__name__
