"""Run shm-sim and its peers side by side: tools/run python tools/benchmark.py [NAME...]

Each benchmark checks that the results agree, and prints ratios from this one run. The exit code is 1 if any misses
its target. All of them take about ten minutes, and 3 GB in the temporary folder.
"""

import compileall
import os
import sys
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # before numpy loads

from benchmarks import arrays, commands, growth, inventories

BENCHMARKS = {
    "day": arrays.day,
    "removal": arrays.removal,
    "design": arrays.design,
    "live": arrays.live,
    "start": commands.start,
    "inventory": inventories.large_inventory,
    "archive": commands.archive,
    "memory": commands.memory,
    "build": growth.build,
    "growth": growth.growth,
}


def main() -> int:
    names = sys.argv[1:] or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"unknown: {', '.join(unknown)}; the benchmarks are {', '.join(BENCHMARKS)}")
    compileall.compile_dir(Path(__file__).parents[1] / "shm_sim", quiet=1)  # as pip has done for the peers
    missed = 0
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            for result in BENCHMARKS[name](Path(folder)):
                print(result, flush=True)
                missed += not result.met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
