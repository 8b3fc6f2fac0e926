"""`python -m benchmarks.peer DATA OUT.parquet`"""

import sys
from pathlib import Path

from benchmarks.peer.levels import levels

data, out = map(Path, sys.argv[1:])
levels(data).to_frame("unrounded").to_parquet(out)
