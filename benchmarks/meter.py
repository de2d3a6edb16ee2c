"""`meter.py COMMAND...` runs a command and prints what it took, as JSON.

It is a small process of its own, as a command's peak memory starts at the size of the process that starts it.
"""

import json
import resource
import subprocess
import sys
import time

_PEAK_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024

if __name__ == "__main__":
    start = time.perf_counter()
    with subprocess.Popen(sys.argv[1:], stdout=subprocess.PIPE) as process:
        arrivals = [time.perf_counter() - start for _ in process.stdout or ()]
    seconds = time.perf_counter() - start
    if process.returncode:
        sys.exit(process.returncode)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * _PEAK_UNIT_BYTES
    print(json.dumps([seconds, arrivals, peak / 1e6]))
