"""Measure wearcast against its peers and its first release, and print a Markdown table.

Exits with 1 if a row cannot be run or its answers disagree. A missed target is only reported, because
times depend on the machine.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from harness import BY_CPU_TIME, HERE, Bench, Unmeasured, byte_compile
from rows import ROWS
from table import Line, hardware, markdown


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; all by default")
    parser.add_argument(
        "--scale", type=float, default=1.0, help="below 1, a trial with fewer assets and files"
    )
    parser.add_argument("--cpu", action="store_true", help="on a busy machine: time commands by CPU time")
    parser.add_argument("--figures", action="store_true", help="leave the targets out, as the manual does")
    asked = parser.parse_args()
    os.environ[BY_CPU_TIME] = "yes" if asked.cpu else ""
    for name in set(asked.rows) - set(ROWS):
        parser.error(f"no row is named {name!r}. Choose from {', '.join(ROWS)}.")
    if not asked.scale > 0:
        parser.error("--scale must be positive.")

    byte_compile(HERE.parent)
    lines: list[Line] = []
    with tempfile.TemporaryDirectory(prefix="wearcast-bench-") as scratch:
        bench = Bench(Path(scratch), asked.scale)
        for name in dict.fromkeys(asked.rows or ROWS):
            print(name, file=sys.stderr)
            try:
                for line in ROWS[name](bench):
                    print(f"  {line.work}: {line.measured} {line.verdict}", file=sys.stderr)
                    lines.append(line)
            except Unmeasured as cause:
                print(f"  {cause}", file=sys.stderr)
                lines.append(Line(name, "not run", "", None, check=str(cause).splitlines()[0], agrees=False))
    trial = "" if asked.scale == 1 else f" A trial at scale {asked.scale:g}."
    trial += " Commands are timed by CPU time." if asked.cpu else ""
    print(f"{markdown(lines, not asked.figures)}\n\n{hardware()}.{trial}")
    return int(not all(line.agrees for line in lines))


if __name__ == "__main__":
    sys.exit(main())
