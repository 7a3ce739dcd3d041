"""Pictures of a field, rendered in a process of their own: a graphics driver that crashes must not cost a result."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from leadfem.case.model import Lead
from leadfem.case.shape import Shape
from leadfem.errors import LeadfemError
from leadfem.output.fields import StoredFrame

PATIENCE = 600.0  # seconds


class NoPicture(LeadfemError):
    """The message says why."""

    exit_status = 2  # as for any other part of the stack that is missing


@dataclass(frozen=True)
class Subject:
    """What to show."""

    frames: tuple[StoredFrame, ...]
    index: int  # of the frame to show first
    field: str  # an array of the frames, or "region"
    timed: bool
    # Of a built-in lead, by segment: what gives a 1D result its width.
    shapes: dict[str, Shape]
    stretch: float | None = None  # of the width; None chooses


def shapes_of(lead: Lead) -> dict[str, Shape]:
    return {segment.name: segment.shape for segment in lead.segments}


@contextmanager
def rendering(subjects: dict[Path | None, Subject]) -> Iterator[Callable[[], None]]:
    """Start a picture at each path, or a window for None. Yields a function that waits, or raises `NoPicture`."""
    if not subjects:
        yield lambda: None
        return
    has_fields = all(subject.frames for subject in subjects.values())
    if not (has_fields and _has_pyvista()):

        def refuse() -> None:
            raise NoPicture("pyvista is not installed (pip install pyvista)" if has_fields else "there are no fields")

        yield refuse
        return

    # The child must find this very package, however the parent did.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-P", "-m", "leadfem.output.scene"]
    with tempfile.TemporaryFile() as request, tempfile.TemporaryFile() as log:
        pickle.dump(subjects, request)
        request.seek(0)

        def wait() -> None:
            try:
                status = child.wait(None if None in subjects else PATIENCE)
            except subprocess.TimeoutExpired:
                raise NoPicture(f"rendering took more than {PATIENCE:g} s") from None
            if status < 0:
                raise NoPicture(
                    f"rendering crashed (signal {-status}); it needs OpenGL, through EGL, OSMesa or a display"
                )
            if status:
                log.seek(0)
                last_words = log.read().decode(errors="replace").strip().splitlines()[-1:]
                raise NoPicture(": ".join(["rendering failed", *last_words]))

        with subprocess.Popen(command, stdin=request, stdout=log, stderr=log, env=environment) as child:
            try:
                yield wait
            finally:
                child.kill()


def _has_pyvista() -> bool:
    try:
        return find_spec("pyvista") is not None
    except ImportError:
        return False
