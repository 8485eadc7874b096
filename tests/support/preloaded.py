"""What the server of forked processes imports beforehand."""

import gc
import importlib
import os
import pkgutil

import ensocast
from tests.support.shared_fits import FOLDER, share_fits

LIBRARIES = (
    "alembic.command",
    "dask.base",
    "netCDF4",
    "psycopg",
    "pytest",
    "scipy.sparse.linalg",
    "scipy.spatial",
    "scipy.special",
)
OWN = [module.name for module in pkgutil.walk_packages(ensocast.__path__, "ensocast.")]

for name in (*LIBRARIES, *OWN, "matplotlib.backends.backend_svg", "tests.support.crash", "tests.support.processes"):
    if not name.endswith("__main__"):
        importlib.import_module(name)
if FOLDER in os.environ:
    share_fits()
gc.freeze()
