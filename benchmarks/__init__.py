"""Run one as ``python -m benchmarks.NAME``. Speeds are ratios within a run."""
