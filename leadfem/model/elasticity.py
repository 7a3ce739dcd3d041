"""Linear elasticity: a material's constants at its temperatures, and what is measured on a deformed lead."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from leadfem.arrays import Array
from leadfem.case.model import Mechanics
from leadfem.errors import InputError
from leadfem.properties.material import Material

USUAL_POISSON_RATIO = 0.3
# Patterns of the summary's keys, for a warning that puts them in doubt.
STRESS_FIGURES = ("*max_stress_Pa", "strain", "*.strain")
MECHANICAL_FIGURES = (*STRESS_FIGURES, "length_change_m", "axial_force_N", "supports.*")


class Elastic(NamedTuple):
    modulus: Array
    poisson_ratio: Array
    free_strain: Array  # thermal, from the temperature at which there is no stress


@dataclass(frozen=True, eq=False)
class Deformation:
    """Stresses are von Mises's. All but `fields` is the same on every rank."""

    length_change: float | None  # None where the geometry lacks an end
    axial_force: float
    support_forces: dict[str, float]  # magnitudes
    stress: dict[str, float]  # the greatest, by segment or region
    strain: dict[str, float]  # of a superconductor, along z and less its thermal strain: the furthest from zero
    fields: dict[str, Array] = field(default_factory=dict)  # at the points of the lead's `Fields`
    warnings: tuple[str, ...] = ()


def elastic(material: Material, temperature: Array, mechanics: Mechanics) -> Elastic:
    assert material.youngs_modulus and material.thermal_strain
    ratio = material.poisson_ratio
    elastic = Elastic(
        material.youngs_modulus(temperature),
        ratio(temperature) if ratio else np.full_like(temperature, USUAL_POISSON_RATIO),
        material.thermal_strain(temperature) - material.thermal_strain(mechanics.stress_free),
    )
    for key, values, low, high, words in (
        ("youngs_modulus", elastic.modulus, 0.0, np.inf, "positive"),
        ("poisson_ratio", elastic.poisson_ratio, -1.0, 0.5, "between -1 and 0.5"),
        ("thermal_strain", elastic.free_strain, -0.1, 0.1, "a small ΔL/L (0.3 % is 0.003)"),
    ):
        if (faulty := ~((low < values) & (values < high))).any():
            cause = f"must be {words}, but is {values[faulty][0]:.4g} at {temperature[faulty][0]:.4g} K"
            raise InputError(cause, f"materials.{material.name}.{key}")
    return elastic
