"""How a solid is shown, whatever draws it: its stretch, the camera, the colours' range and the notes."""

from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from leadfem.arrays import Array
from leadfem.output import units
from leadfem.output.picture import Subject

PIXELS = 1600, 720
AMBIENT, DIFFUSE = 0.5, 0.58  # of the light, which comes from the camera
SLENDEREST = 9.0  # a lead longer than this many widths is drawn wider than it is


def chosen_stretch(slenderness: float) -> float:
    """The least round factor that makes the lead stout enough to see into."""
    factors = (step * 10**power for power in range(7) for step in (1, 2, 3, 5))
    return next((factor for factor in factors if slenderness / factor <= SLENDEREST), 1)


def _lies_flat(size: Array, axis: int) -> bool:
    return bool(size[axis] > 1.5 * np.delete(size, axis).max())


def stretching(subject: Subject, index: int, points: Array) -> tuple[Array, str]:
    """The factors on a frame's coordinates, and the line of notes that tells of them."""
    frame, size = subject.frames[index], np.ptp(points, axis=0)
    kind, axis = frame.mesh.cell_type, 1 if frame.mesh.planar else 2  # the lead's own
    along = size.argmax() if kind in ("tetrahedron", "hexahedron") and not subject.shapes else axis
    stretch = subject.stretch or chosen_stretch(size[along] / np.delete(size, along).max())
    factors = np.where(np.arange(3) == along, 1.0, stretch)
    notes = [
        f"t = {units.figure('time_s', frame.time)}" if subject.timed else "",
        "planar result" if frame.mesh.planar else "",
        "1D result" if kind == "interval" else "",
        f"{units.shown(size[along], 'm', digits=3)} along {'xyz'[along]}",
        f"{'xyz'[axis]} rises {'to the right' if _lies_flat(size * factors, axis) else 'upward'}",
        f"width drawn {stretch:g} times too large" if stretch != 1 else "to scale",
    ]
    if kind == "interval" and not subject.shapes:
        notes[-1] = "width not to scale"
    return factors, "; ".join(filter(None, notes))


class Camera(NamedTuple):
    axes: Array  # to the right, up, and toward it
    centre: Array
    height: float  # of all that it sees


def camera(drawn: Array, planar: bool) -> Camera:
    """It looks into the open quarter, with a long lead lying across the picture, above the colour bar."""
    size = np.ptp(drawn, axis=0)
    if planar:  # face on
        toward, up = np.array([(0, 0, 1.0), (-1, 0, 0) if _lies_flat(size, 1) else (0, 1, 0)])
    else:
        toward, up = np.array([(0.55, 1, 0.3), (1, 0, 0)] if _lies_flat(size, 2) else [(1, 0.8, 0.6), (0, 0, 1)])
    toward /= np.linalg.norm(toward)
    up -= (up @ toward) * toward
    up /= np.linalg.norm(up)
    axes = np.array([np.cross(up, toward), up, toward])
    seen = drawn @ axes.T
    width, height, _ = np.ptp(seen, axis=0)
    room = max(height / 0.72, width / 0.94 * PIXELS[1] / PIXELS[0])
    return Camera(axes, (seen.min(axis=0) + seen.max(axis=0)) / 2 @ axes - 0.06 * room * up, room)


class ColourBar(NamedTuple):
    unit: float  # its size in SI; the rest is in that unit
    limits: tuple[float, float]
    ticks: Array
    title: str


def colour_bar(field: str, values: Array, top: float) -> ColourBar:
    unit = units.unit_for(units.si_unit(field), top)
    low, high, greatest = (float(value) / unit.size for value in (np.nanmin(values), top, np.nanmax(values)))
    low = 0.0 if abs(low) < 1e-6 * abs(high) else low
    title = f"{units.label(field)}, {units.number(low)} to {units.number(greatest)} {unit.symbol}"
    title += f"; the colours end at {units.number(high)}" if high < greatest else ""
    size = max(abs(low), abs(high)) or 1.0
    if high - low < 1e-6 * size:  # a uniform field: its rounding errors are no pattern
        low, high = low - 0.01 * size, high + 0.01 * size
    ticks = np.array([tick for tick in MaxNLocator(7).tick_values(low, high) if low <= tick <= high])
    return ColourBar(unit.size, (low, high), ticks, title)
