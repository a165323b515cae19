"""Workloads: traces and built-in patterns as streams of operations, and their simulation.

`readers.open_trace(path, columns)` and `patterns.parse_pattern(spec)` each give a `Workload`.
"""

from mmproof import compiled

compiled.install()
