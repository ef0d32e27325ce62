"""Every benchmark of speed and memory: `.venv/bin/python benchmarks/run.py`, on an idle machine."""

import subprocess
import sys
from pathlib import Path

for name in ("kriging", "main_job", "growth_bootstrap", "global_grids"):
    print(f"\n== {name} ==", flush=True)
    subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
