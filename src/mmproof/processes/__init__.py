"""Running code that may crash or never return.

pool, children          tasks in child processes, which leave nothing behind
cluster, relay, remote  the same pool, on each worker of a Dask cluster
guard                   stopping a call within a process, to say where it was stuck
"""
