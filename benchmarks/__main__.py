"""Print the benchmarks that are named, or else all but the slow ones, as a Markdown table."""

import argparse
import os
from importlib import import_module

USUAL = (
    "solves",
    "horizons",
    "plant",
    "commands",
    "voltage",
    "flows",
    "transient",
    "rolling",
    "days",
)
SLOW = ("growth", "large", "past", "tricks")

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", help=f"any of: {', '.join(USUAL + SLOW)}")
names = parser.parse_args().names or USUAL
if unknown := set(names) - {*USUAL, *SLOW}:
    parser.error(f"there is no benchmark {unknown.pop()}")

# Before NumPy or JAX is imported, so that we and each peer get one thread.
os.environ |= dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"

print(f"Cores: {os.cpu_count()}. Times are elapsed. Linear algebra has one thread.\n")
print("| Work | rhc | Against | Its time | Ratio | Remark |\n|---|---|---|---|---|---|")
for name in names:
    for row in import_module(f"benchmarks.{name}").rows():
        print(row, flush=True)
