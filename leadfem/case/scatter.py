"""The knots of a curve through measured rows.

Between two close rows, scatter makes a slope of any size, and a cubic would carry it across the gap beside them. So
close rows are averaged into one knot, as far as the curve then stays within their scatter. That is in log-log, where
distances are relative. A load curve is smoothed on linear axes, by `rising`.
"""

from itertools import pairwise

import numpy as np

from leadfem.arrays import Array, Indices
from leadfem.properties.cubic import hermite, monotone_slopes

Knots = tuple[Array, Array, Array]  # positions, values and slopes

_CLOSE = 0.03  # rows this near are close wherever they stand
_APART = 0.15  # and rows this far apart never are
_GAP = 4.0  # between those, they are close beside a gap this many times wider
_WIDEST = 0.2  # of a cluster
_FEW = 8  # rows, which cannot tell their own scatter
_STEP = 0.06  # so a row further than this from their mean marks a step in the property
_STEEP = 4.0  # a change of exponent between a short piece and a gap, which no smooth property makes
_MOST_KNOTS = 200  # of a curve that must rise; further rows are averaged
_WORST_SCATTER = 0.15  # of its range


def knots(u: Array, v: Array) -> Knots:
    """A curve's knots, from rows by rising u, which may repeat. Rows that show no scatter are the knots themselves."""
    u, index, counts = np.unique(u, return_inverse=True, return_counts=True)
    v = np.bincount(index, v) / counts
    starts = _clusters(u)
    if len(starts) == len(u) or _is_smooth(u, v, counts, starts):
        return u, v, monotone_slopes(u, v)
    tolerance = _tolerance(u, v, starts)
    while True:
        curve = _through_means(u, v, counts, starts)
        residual = v - hermite(*curve, u)
        misfit = np.logical_or.reduceat(np.abs(residual) > tolerance, starts)
        ends = np.append(starts[1:], len(u))
        splits = [
            start + _split(np.abs(np.diff(residual[start:end])))
            for start, end in zip(starts[misfit], ends[misfit], strict=True)
            if end - start > 1
        ]
        if not splits:
            return curve
        starts = np.union1d(starts, splits)


def _split(jumps: Array) -> int:
    """Where to divide a run of rows: at its largest jump, and near its middle if they are alike."""
    place = (np.arange(len(jumps)) + 0.5) / len(jumps)
    return 1 + int(np.argmax((jumps + 1e-15) * (place * (1 - place)) ** 0.25))


def _clusters(u: Array) -> Indices:
    """The first row of each cluster; there are two at least."""
    gaps = np.diff(u, prepend=u[0], append=u[-1])
    starts, runs = [], [(0, len(u))]
    while runs:
        start, end = runs.pop()
        inner = gaps[start + 1 : end]
        close = np.clip(max(gaps[start], gaps[end]) / _GAP, _CLOSE, _APART)
        if end - start == 1 or (end - start < len(u) and inner.sum() <= _WIDEST and inner.max() <= close):
            starts.append(start)
        else:
            middle = start + _split(inner)
            runs += [(middle, end), (start, middle)]
    return np.array(starts)


def _means(values: Array, counts: Indices, starts: Indices) -> Array:
    return np.add.reduceat(values * counts, starts) / np.add.reduceat(counts, starts)


def _is_smooth(u: Array, v: Array, counts: Indices, starts: Indices) -> bool:
    """Whether the slope between close rows is everywhere one that the clusters around them lead to expect."""
    x, y = _means(u, counts, starts), _means(v, counts, starts)
    middles, secants = (x[1:] + x[:-1]) / 2, np.diff(y) / np.diff(x)
    turns = np.pad(np.diff(secants), 1, mode="edge") if len(x) > 2 else np.zeros(2)
    first, last = monotone_slopes(x, y)[[0, -1]]
    inner = np.setdiff1d(np.arange(1, len(u)), starts)
    width = u[inner] - u[inner - 1]
    at, slope = u[inner] - width / 2, (v[inner] - v[inner - 1]) / width
    expected = np.interp(at, [u[0], *middles, u[-1]], [first, *secants, last])
    doubt = np.lib.stride_tricks.sliding_window_view(np.pad(np.abs(turns), 1), 3).max(axis=1)
    rounding = np.where(width > _CLOSE / 2, 0.15, 0.02)  # nearer than that, three digits would give no slope
    return bool((np.abs(slope - expected) <= rounding + 0.75 * np.interp(at, x, doubt)).all())


def _tolerance(u: Array, v: Array, starts: Indices) -> Array:
    """How far each row may lie from the curve: five times the scatter of its cluster, or of the whole table."""
    share = (u[1:-1] - u[:-2]) / (u[2:] - u[:-2])
    off_chord = v[1:-1] - (1 - share) * v[:-2] - share * v[2:]
    deviation = np.pad(np.abs(off_chord) / np.sqrt(1 + share**2 + (1 - share) ** 2), 1, mode="edge")
    sizes = np.diff(starts, append=len(u))
    clustered = deviation[np.repeat(sizes > 1, sizes)]
    # A quantile, so that a step does not count: the upper quartile of a normal deviation is 1.15 σ.
    overall = np.quantile(clustered, 0.75) / 1.15
    noise = np.array(
        [np.quantile(run, 0.75) / 1.15 if len(run) > 1 else 0.0 for run in np.split(deviation, starts[1:])]
    )
    tolerance = 5 * np.maximum(noise, overall)
    most = max(_STEP, 5 * float(np.median(clustered)) / 0.67 if len(clustered) >= _FEW else 0.0)
    return np.repeat(np.where(sizes < _FEW, np.minimum(tolerance, most), tolerance), sizes) + 1e-9


def _through_means(u: Array, v: Array, counts: Indices, starts: Indices) -> Knots:
    x, y = _means(u, counts, starts), _means(v, counts, starts)
    y += _means(v - hermite(*_spanning(x, y, u), u), counts, starts)  # a mean lies inside the curve's bend
    return _spanning(x, y, u)


def _spanning(x: Array, y: Array, u: Array) -> Knots:
    """The knots with their slopes, continued straight to the first and last of `u`. No slope crosses a step."""
    width = np.diff(x)
    secant = np.diff(y) / width
    sudden = np.abs(np.diff(secant)) > _STEEP
    steps = np.zeros(len(width), dtype=bool)
    steps[1:] |= sudden & (np.minimum(width[:-1] / _GAP, 2 * _CLOSE) > width[1:])
    steps[:-1] |= sudden & (np.minimum(width[1:] / _GAP, 2 * _CLOSE) > width[:-1])
    slopes = np.zeros(len(x))
    for start, end in pairwise([0, *(np.flatnonzero(steps) + 1), len(x)]):
        if end - start > 1:
            slopes[start:end] = monotone_slopes(x[start:end], y[start:end])
    if u[0] < x[0] - 1e-12:
        x, y, slopes = np.r_[u[0], x], np.r_[y[0] + slopes[0] * (u[0] - x[0]), y], np.r_[slopes[0], slopes]
    if u[-1] > x[-1] + 1e-12:
        x, y, slopes = np.r_[x, u[-1]], np.r_[y, y[-1] + slopes[-1] * (u[-1] - x[-1])], np.r_[slopes, slopes[-1]]
    return x, y, slopes


def rising(x: Array, y: Array) -> tuple[Array, Array]:
    """A curve that must rise, from rows by rising x that do not: a smoothing spline's values, at the rows.

    The smoothing is that of generalised cross-validation, or as much more as makes it rise. Rows that never fall, or
    that fall by more than scatter can, stay as they are.
    """
    if len(x) < 3 or (np.diff(y) >= 0).all():
        return x, y
    starts = np.unique(np.linspace(0, len(x), _MOST_KNOTS, endpoint=False).astype(np.intp))
    u, v = (_means(values, np.ones(len(x), dtype=np.intp), starts) for values in (x, y))
    steps = np.diff(np.sqrt(u))[:, None]
    bends = np.diff(np.diff(np.eye(len(u)), axis=0) / steps, axis=0) / np.sqrt(steps[1:] + steps[:-1])
    _, stiffness, modes = np.linalg.svd(bends, full_matrices=False)
    weights = np.geomspace(1e-2 / stiffness[0] ** 2, 1e2 / stiffness[-1] ** 2, 200)[:, None]
    damping = weights * stiffness**2 / (1 + weights * stiffness**2)
    curves = v - (damping * (modes @ v)) @ modes
    best = int(np.argmin(((curves - v) ** 2).sum(axis=1) / damping.sum(axis=1) ** 2))
    for curve in curves[best:]:
        if (np.diff(curve) > 0).all():
            is_scatter = np.abs(curve - v).max() <= _WORST_SCATTER * np.ptp(v)
            return (u, curve) if is_scatter else (x, y)
    return x, y
