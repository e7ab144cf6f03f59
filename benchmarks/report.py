"""Markdown for the measurements, and a description of the machine that made them."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_info


def print_table(title, header, rows):
    """Print each row as soon as it is ready."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def format_number(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def format_seconds(seconds):
    return f"{format_number(seconds)} s" if seconds >= 1 else f"{format_number(1e3 * seconds)} ms"


def print_machine(*other_packages):
    packages = [f"{name} {version(name)}" for name in ("toeplitz-admm", "numpy", "scipy", "numba", *other_packages)]
    blas = {f"{pool['internal_api']} {pool['version']}" for pool in threadpool_info() if pool["user_api"] == "blas"}
    print(f"{_processor()}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}.")
    print(f"Python {platform.python_version()}, {', '.join(packages)}.")
    print(f"BLAS on one thread: {', '.join(sorted(blas)) or 'unknown library'}.", flush=True)


def _processor():
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return model[1] if model else platform.processor() or "Unknown processor"
