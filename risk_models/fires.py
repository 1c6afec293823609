"""Who dies at each distance from a burning pool, a fireball or a jet, in still air."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from risk_models.arrays import Floats
from risk_models.probits import heat_lethality

# At this heat buildings catch fire, so everyone dies, indoors too.
_IGNITING_W_PER_M2 = 35e3
# Further away nobody dies indoors, and clothing leaves this share of the deaths outdoors.
_CLOTHED = 0.14
# Dutch practice counts people out to where 1% die.
_LEAST_LETHALITY = 0.01
# Air at 15 °C, with a humidity of 70%.
_AIR_KG_PER_M3, _WATER_PA = 1.225, 1190.0
_PETROL_KG_PER_M2_S = 0.055
_LPG_J_PER_KG, _RADIATED_SHARE = 46e6, 0.25
_GRAVITY = 9.81


class Fire(ABC):
    """A flame over a circle of ground. Its centre lies up to `aside_m` to a side of the road's."""

    aside_m = 0.0

    @property
    @abstractmethod
    def flame_radius_m(self) -> float:
        """The radius of the ground under the flame."""

    @property
    @abstractmethod
    def seconds(self) -> float:
        """How long it burns."""

    @abstractmethod
    def heat_w_per_m2(self, distance_m: Floats) -> Floats:
        """Return the heat at some distances from the centre, beyond the flame."""

    def lethality(self, distance_m: Floats, *, indoors: float | None = None) -> Floats:
        """Return the share who die: with no protection, or clothed and with a share `indoors`."""
        heat = self.heat_w_per_m2(np.maximum(distance_m, self.flame_radius_m + 1e-6))
        beyond = heat_lethality(heat, self.seconds)
        beyond[beyond < _LEAST_LETHALITY] = 0.0
        if indoors is not None:
            beyond *= _CLOTHED * (1 - indoors)
        return np.where(
            (distance_m <= self.flame_radius_m) | (heat >= _IGNITING_W_PER_M2), 1.0, beyond
        )

    @cached_property
    def reach_m(self) -> float:
        """The greatest distance from the road's centre at which anyone dies."""
        distance_m = np.linspace(0, 10 * self.flame_radius_m, 2001)
        return float(distance_m[np.count_nonzero(self.lethality(distance_m))]) + self.aside_m


@dataclass(frozen=True)
class PoolFire(Fire):
    """Burning petrol or diesel, as an upright cylinder of flame."""

    pool_radius_m: float
    aside_m = 10.0

    @property
    def flame_radius_m(self) -> float:
        """See `Fire`."""
        return self.pool_radius_m

    @property
    def seconds(self) -> float:
        """See `Fire`. It outlasts anyone's stay."""
        return math.inf

    def heat_w_per_m2(self, distance_m: Floats) -> Floats:
        """See `Fire`. The flame's height is that of Thomas, and smoke hides most of a wide one."""
        width_m = 2 * self.pool_radius_m
        burning = _PETROL_KG_PER_M2_S / (_AIR_KG_PER_M3 * math.sqrt(_GRAVITY * width_m))
        height_m = 42 * width_m * burning**0.61
        clear = math.exp(-0.12 * width_m)
        emitted = 140e3 * clear + 20e3 * (1 - clear)
        view = _cylinder_view(distance_m / self.pool_radius_m, height_m / self.pool_radius_m)
        return emitted * view * _let_through(distance_m - self.pool_radius_m)


@dataclass(frozen=True)
class Fireball(Fire):
    """A tank of liquefied gas that bursts and burns at once. Its centre is two radii up."""

    mass_kg: float
    emitted_w_per_m2: float

    @property
    def flame_radius_m(self) -> float:
        """See `Fire`."""
        return float(3.24 * self.mass_kg**0.325)

    @property
    def seconds(self) -> float:
        """See `Fire`."""
        return float(0.852 * self.mass_kg**0.26)

    def heat_w_per_m2(self, distance_m: Floats) -> Floats:
        """See `Fire`."""
        radius_m = self.flame_radius_m
        to_centre_m = np.hypot(distance_m, 2 * radius_m)
        view = (radius_m / to_centre_m) ** 2
        return self.emitted_w_per_m2 * view * _let_through(to_centre_m - radius_m)


@dataclass(frozen=True)
class JetFire(Fire):
    """A leak of gas that burns as it escapes, with all its heat coming from one point."""

    rate_kg_per_s: float

    @property
    def flame_radius_m(self) -> float:
        """See `Fire`. The heat kills everyone well beyond this."""
        return 10.0

    @property
    def seconds(self) -> float:
        """See `Fire`. It outlasts anyone's stay."""
        return math.inf

    def heat_w_per_m2(self, distance_m: Floats) -> Floats:
        """See `Fire`."""
        radiated_w = _RADIATED_SHARE * self.rate_kg_per_s * _LPG_J_PER_KG
        return radiated_w / (4 * math.pi * distance_m**2) * _let_through(distance_m)


def _let_through(path_m: Floats) -> Floats:
    """Return the share of heat that passes through some air."""
    return np.minimum(2.02 * (_WATER_PA * path_m) ** -0.09, 1.0)


def _cylinder_view(away: Floats, height: float) -> Floats:
    """Return the view factor of a cylinder of radius 1, from the ground and turned towards it."""
    far, near = (away + 1) ** 2 + height**2, (away - 1) ** 2 + height**2
    foot = np.arctan(np.sqrt((away - 1) / (away + 1)))
    top = np.arctan(np.sqrt(far * (away - 1) / (near * (away + 1)))) / np.sqrt(far * near)
    upright = np.arctan(height / np.sqrt(away**2 - 1)) + height * ((far - 2 * away) * top - foot)
    level = math.pi / 2 - foot - (away**2 - 1 + height**2) * top
    return np.asarray(np.hypot(upright / away, level) / math.pi)
