"""`python stopwatch.py COMMAND...` runs it, and ends its output with seconds and peak bytes.

A child's peak memory, as the kernel reports it, is never below that of the process that started
it. So every timed command is started from here, where nothing is loaded.
"""

import os
import sys
import time

started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
seconds = time.perf_counter() - started
print(f"\n{seconds} {usage.ru_maxrss * (1 if sys.platform == 'darwin' else 1024)}")
sys.exit(os.waitstatus_to_exitcode(status))
