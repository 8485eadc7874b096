"""These functions time the benchmarks and print their results."""

import statistics
import subprocess
import sys
import time

from tests.support.processes import environment

# The command gets a fresh parent, because a child's peak memory starts from that of the process that forked it.
_WRAPPER = (
    "import resource, subprocess, sys, time; start = time.perf_counter();"
    "subprocess.run(sys.argv[1:], check=True);"
    "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def seconds(work, repeats=1):
    """Return the median time of `repeats` calls of `work`."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def process_cost(command, home):
    """Run a command on Linux, and return its time in seconds, its peak memory in GB, and its lines of output."""
    wrapped = [sys.executable, "-c", _WRAPPER, *map(str, command)]
    *lines, cost = subprocess.check_output(wrapped, env=environment(home), text=True).splitlines()
    elapsed, kibibytes = map(float, cost.split())
    return elapsed, kibibytes * 1024 / 1e9, lines


def show(what, value, unit, at_most=None, at_least=None):
    """Print one result, and whether it meets its target if it has one."""
    verdict = ""
    if at_most is not None:
        verdict = f"target ≤ {at_most}: {'met' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        verdict = f"target ≥ {at_least}: {'met' if value >= at_least else 'MISSED'}"
    print(f"  {what:<52}{value:>10.2f} {unit:<7}{verdict}", flush=True)
