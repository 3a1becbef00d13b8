"""What the studies share: a command line, tables and memory. Their designs are in tests/designs."""

import argparse
import subprocess
import sys
from pathlib import Path


def print_table(title, header, rows):
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def run_parts(description, parts):
    """A command line that runs the named parts, each a function of (reps, n_jobs)."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; all by default")
    parser.add_argument("--reps", type=int, help="replications, in place of each part's own")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown parts {sorted(unknown)}")
    for name in options.parts or parts:
        function, reps = parts[name]
        function(options.reps or reps, options.jobs)


def process_memory(key="VmHWM", pid="self"):
    """A line of Linux's process status, in bytes: VmHWM is the peak resident size."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return 1024 * int(next(line for line in lines if line.startswith(key)).split()[1])


def in_process(function, *arguments):
    """As text, the values that a study's function returns in a process of its own."""
    module = Path(function.__code__.co_filename).stem
    code = f"from benchmarks.{module} import {function.__name__} as f; "
    code += f"print(*f(*{arguments}), sep='|')"
    return subprocess.check_output([sys.executable, "-c", code], text=True).strip().split("|")


def load_panel(path):
    """A long table with the columns time, one per mode, and value; an absent row gives NaN."""
    import pandas as pd

    table = pd.read_csv(path)
    return table.set_index(list(table.columns[:-1]))["value"].to_xarray().values
