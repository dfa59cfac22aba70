"""The model of a study whose characteristics are all formulas of its dimensions."""

from cqtol.evaluation.scene import Effort, Model, Points, Scene


class FormulaModel(Model):
    label = "formulas"
    effort = Effort.FREE

    def check_dimension(self, name: str) -> None:
        """Any name will do."""

    def build(self, points: Points, size: int) -> Scene:
        return Scene(points, size)
