"""Run all the benchmarks with `python -m benchmarks`, or those of the NAMES that follow it."""

import importlib
import os
import platform
import sys
import tempfile
from pathlib import Path

NAMES = ("skill", "impacts", "bulletin", "kaf", "training", "pipeline", "serving", "long_run")

unknown = set(sys.argv[1:]) - set(NAMES)
if unknown:
    sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for name in sys.argv[1:] or NAMES:
    print(f"\n{name}")
    with tempfile.TemporaryDirectory() as folder:
        importlib.import_module(f"benchmarks.{name}").main(Path(folder))
