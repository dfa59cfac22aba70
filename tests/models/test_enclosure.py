"""The enclosure example, against a hand stack."""

import math
from importlib.resources import files

from pytest import approx

import cqtol


def test_the_enclosure_matches_its_hand_stack():
    study = cqtol.load_study(str(files("cqtol.models") / "enclosure" / "study.yaml"))
    result = study.analyze("linear")
    # Each characteristic's nominal, and what each tolerance in its chain adds to it.
    stacks = {
        "headroom": (25 - 2 - 5 - 1.6 - 15.9, [0.15, 0.1, 0.1, 0.16, 0.3]),
        "lip_play": (2 * 0.25, [0.2, 0.2, 2 * 0.1, 2 * 0.1]),
        "overhang": (-0.25, [0.2, 0.2, 0.1, 0.1]),
    }
    for name, (nominal, terms) in stacks.items():
        each = result[name]
        assert (each.nominal, each.std) == approx((nominal, math.hypot(*terms) / 3), rel=1e-5)
        assert each.worst_case == approx((nominal - sum(terms), nominal + sum(terms)), abs=1e-5)
        assert (each.trusted, each.warnings) == (True, ())
