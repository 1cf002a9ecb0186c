"""Heat flow through layers in the Laplace domain, by thermal quadrupoles (Maillet et al., 2000)."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from flashtherm.analysis.models.view import Numbers, decay
from flashtherm.protocols.options import Side


class Ply(NamedTuple):
    """One layer, as the physics needs it."""

    thickness: float
    diffusivity: float
    capacity: float = 1.0
    """Per volume."""
    contact: float = 0.0
    """The resistance between it and the layer before."""

    @property
    def conductivity(self) -> float:
        return self.diffusivity * self.capacity


def resistance_of(plies: Sequence[Ply]) -> float:
    return sum(ply.thickness / ply.conductivity + ply.contact for ply in plies)


def capacity_of(plies: Sequence[Ply]) -> float:
    """Per area."""
    return sum(ply.thickness * ply.capacity for ply in plies)


class _Quadrupole(NamedTuple):
    """[[a, b], [c, d]] / fade gives temperature and flux at a front from those at a back.

    `fade` holds the growing exponential, which would overflow.
    """

    a: Numbers | float = 1.0
    b: Numbers | float = 0.0
    c: Numbers | float = 0.0
    d: Numbers | float = 1.0
    fade: Numbers | float = 1.0

    def then(self, back: "_Quadrupole") -> "_Quadrupole":
        return _Quadrupole(
            self.a * back.a + self.b * back.c,
            self.a * back.b + self.b * back.d,
            self.c * back.a + self.d * back.c,
            self.c * back.b + self.d * back.d,
            self.fade * back.fade,
        )


def face_temperature(
    plies: Sequence[Ply],
    s: Numbers,
    side: Side,
    loss: float,
    *,
    sideways: Numbers | float = 0.0,
    coupling: float = 0.0,
    depth: float = 0.0,
    see_through: float = 0.0,
) -> Numbers:
    """After an instant unit of energy per area.

    `loss` is each face's heat transfer coefficient, and `coupling` that from one face straight to the other.
    `sideways` is a radial mode's squared wavenumber, times the in-plane ratio. The light falls by 1/e over
    `depth`, and the first layer absorbs it all. `see_through` adds that share of the front face to the rear.
    """
    gammas = [np.sqrt(s / ply.diffusivity + sideways) for ply in plies]
    first, behind = _of_layer(plies[0], gammas[0]), []
    for ply, gamma in zip(plies[1:], gammas[1:], strict=True):
        behind += [_Quadrupole(b=ply.contact)] * bool(ply.contact) + [_of_layer(ply, gamma)]
    rest = reduce(_Quadrupole.then, behind) if behind else _Quadrupole()
    a, b, c, d, fade = first.then(rest) if behind else first
    balance = c + loss * (a + d) + coupling * (a + d - 2 * fade) + b * loss * (loss + 2 * coupling)
    across = (fade + b * coupling) / balance
    own = ((a if side == "front" else d) + b * (loss + coupling)) / balance
    # By reciprocity, heat put in at a depth warms the watched face as heat put in there warms that depth.
    front, rear = (own, across) if side == "front" else (across, own)
    if see_through:
        front = front + see_through * (a + b * (loss + coupling)) / balance
        rear = rear + see_through * across
    if not depth:
        return np.asarray(front)
    inner = (front * rest.b * first.fade + rear * first.b * rest.fade) / b
    return _mean_where_absorbed(np.asarray(front), np.asarray(inner), gammas[0], plies[0].thickness, depth)


def _of_layer(ply: Ply, gamma: Numbers) -> _Quadrupole:
    fade, admittance = decay(gamma * ply.thickness), ply.conductivity * gamma
    cosh, sinh = (1 + fade**2) / 2, (1 - fade**2) / 2
    return _Quadrupole(cosh, sinh / admittance, sinh * admittance, cosh, fade)


def _mean_where_absorbed(
    front: Numbers, back: Numbers, gamma: Numbers, length: float, depth: float
) -> Numbers:
    """Of a layer's temperature between these two, which is a wave that fades from each of its faces."""
    fade, left = decay(gamma * length), np.exp(-length / depth)
    from_front = (front - back * fade) * (1 - fade * left) / (1 + gamma * depth)
    from_back = (back - front * fade) * (fade - left) / (1 - gamma * depth)
    return np.asarray((from_front + from_back) / ((1 - fade**2) * (1 - left)))
