import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial.transform import Rotation

from cqtol.geometry.mechanism import conditions as rules
from cqtol.geometry.mechanism.frames import rotation_of, turned_by, unit
from cqtol.geometry.mechanism.sites import MateGeometry

KINDS = [*rules.Condition.__subclasses__(), rules.PointAxisDistance]


@pytest.mark.parametrize("kind", KINDS)
@given(seed=st.integers(0, 1000))
def test_a_conditions_rate_is_the_slope_of_its_miss(kind, seed):
    first, towards, second, along, shift, spin = np.random.default_rng(seed).normal(size=(6, 3, 1))
    a, b = (
        MateGeometry(first, unit(towards), np.ones(1)),
        MateGeometry(second, unit(along), np.ones(1)),
    )
    condition = kind(("a", "b"), (None, None), sense=-1.0)

    def miss(time):
        turned = Rotation.from_rotvec(time * spin[:, 0]).as_matrix() @ b.direction
        return condition.residual(
            a, MateGeometry(b.origin + time * shift, turned, b.radius), np.ones(1)
        )

    swing = np.cross(spin, b.direction, axis=0)
    rate = condition.jacobian(a, b, shift[:, None], swing[:, None])
    assert rate.ravel() == approx((miss(1e-6) - miss(-1e-6)).ravel() / 2e-6, rel=1e-5, abs=1e-7)


def test_a_quaternion_turns_about_its_own_axes():
    start, turn = Rotation.from_rotvec([0.3, -1.2, 2.0]), np.array([1e-5, 3e-5, -2e-5])
    turned = turned_by(start.as_quat(scalar_first=True)[:, None], turn[:, None])
    expected = (start * Rotation.from_rotvec(turn)).as_matrix()
    assert rotation_of(turned)[:, :, 0] == approx(expected, abs=1e-13)
