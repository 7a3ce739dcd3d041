"""The compiled loops of the tables and the 1D finite volumes. They see flat arrays, and know no material or case."""

from importlib.util import find_spec

if find_spec(f"{__name__}.compiled") is None:
    raise ImportError("leadfem's kernel is not compiled: run it through scripts/env, or install it with pip")
