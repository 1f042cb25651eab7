"""The table of results."""

import platform
from dataclasses import dataclass
from pathlib import Path

import psutil
from harness import Result


@dataclass(frozen=True)
class Line:
    work: str
    measured: str
    target: str
    met: bool | None  # None: for information only
    memory: str = ""
    check: str = ""
    agrees: bool = True

    @property
    def verdict(self) -> str:
        if not self.agrees:
            return "**check failed**"
        return {True: "met", False: "**missed**", None: ""}[self.met]


def duration(seconds: float) -> str:
    size, unit = next(
        pair for pair in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (0, "ns")) if seconds >= pair[0]
    )
    return f"{number(seconds / (size or 1e-9))} {unit}"


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def memory(*results: Result) -> str:
    return " / ".join(f"{result.megabytes:,.0f}" for result in results)


def faster(work: str, first: Result, second: Result, times: float | None, check: tuple[str, bool]) -> Line:
    """`first` should be at least `times` as fast as `second`."""
    ratio = second.seconds / first.seconds
    measured = f"{_both(first, second)}: {number(ratio)} times as fast"
    target, met = ("", None) if times is None else (f"at least {number(times)}", ratio >= times)
    return Line(work, measured, target, met, memory(first, second), *check)


def within(work: str, first: Result, second: Result, times: float, check: tuple[str, bool]) -> Line:
    """`first` should take at most `times` as long as `second`."""
    ratio = first.seconds / second.seconds
    measured = f"{_both(first, second)}: {number(ratio)} times as long"
    return Line(work, measured, f"at most {number(times)}", ratio <= times, memory(first, second), *check)


def in_time(work: str, result: Result, seconds: float) -> Line:
    return Line(
        work,
        duration(result.seconds),
        f"at most {duration(seconds)}",
        result.seconds <= seconds,
        memory(result),
    )


def markdown(lines: list[Line], with_targets: bool) -> str:
    rows = [("Work", "Measured", "Target", "Result", "Peak MB", "Check"), ("---",) * 6]
    rows += [(one.work, one.measured, one.target, one.verdict, one.memory, one.check) for one in lines]
    shown = rows if with_targets else [row[:2] + row[4:] for row in rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in shown)


def hardware() -> str:
    described = Path("/proc/cpuinfo")
    lines = described.read_text().splitlines() if described.exists() else []
    processor = next(
        (line.split(": ")[1] for line in lines if line.startswith("model name")), platform.machine()
    )
    gigabytes = psutil.virtual_memory().total / 2**30
    return (
        f"{psutil.cpu_count()} cores of {processor}, {gigabytes:.0f} GB, Python {platform.python_version()}"
    )


def _both(first: Result, second: Result) -> str:
    return f"{duration(first.seconds)} against {duration(second.seconds)}"
