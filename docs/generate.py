"""Rewrites the parts of the manual that come from the code. `make docs` runs it, and a test checks the lists.

With the argument `lists`, it leaves the guide alone, which takes a minute to run.

A list stands between `<!-- generated: NAME -->` and `<!-- end -->`. In the guide, a block that follows
`<!-- output -->` gets what the commands before it print. `<!-- output: PATTERN -->` keeps the matching lines.
"""

import re
import subprocess
import sys
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, get_type_hints

import typer

from wearcast.cli import build_app
from wearcast.cli._help import GROUPS
from wearcast.tasks.settings.params import Settings

DOCS = Path(__file__).parent
GUIDE = DOCS / "guide.md"
TEMPLATE = DOCS.parent / "tasks/templates/params.yaml"
GENERATED = re.compile(r"(<!-- generated: ([\w ]+) -->\n).*?(<!-- end -->)", re.DOTALL)
GUIDE_STEP = re.compile(r"```sh\n(.*?)```(?:\n\n<!-- output(?:: (.*?))? -->\n```text\n(.*?)```)?", re.DOTALL)


def table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def commands() -> str:
    root: Any = typer.main.get_command(build_app())
    sections = []
    for title, names in GROUPS.items():
        rows = []
        for name in names:
            command = root.commands[name]
            arguments = [
                one.metavar or one.name.upper() for one in command.params if not one.opts[0].startswith("-")
            ]
            summary = " ".join(command.help.split("\n\n")[0].split())
            rows.append([f"`{' '.join([name, *arguments])}`", summary])
        sections.append(f"### {title}\n\n{table(['Command', 'What it does'], rows)}")
    return "\n".join(sections)


def settings(section: str) -> str:
    """The defaults are the code's, and the meanings are the comments of the template."""
    defaults = dict(_defaults(Settings))
    rows = []
    for key, comment in _commented_keys(TEMPLATE.read_text(encoding="utf-8")):
        if key.startswith(f"{section}.") and key in defaults:
            default = _as_yaml(defaults[key])
            rows.append([f"`{key.removeprefix(f'{section}.')}`", default and f"`{default}`", comment])
    return table(["Key", "Default", "Meaning"], rows)


def _defaults(section: Any, prefix: str = "") -> Iterator[tuple[str, object]]:
    types = get_type_hints(section)
    for field in fields(section):
        if is_dataclass(types[field.name]):
            yield from _defaults(types[field.name], f"{prefix}{field.name}.")
        else:
            yield prefix + field.name, None if field.default is MISSING else field.default


def _commented_keys(text: str) -> Iterator[tuple[str, str]]:
    path: list[str] = []
    for line in text.splitlines():
        if found := re.fullmatch(r"( *)(\w+):[^#]*(?:# (.*))?", line):
            path = [*path[: len(found[1]) // 2], found[2]]
            yield ".".join(path), found[3] or ""


def _as_yaml(value: object) -> str:
    if value is None or value == ():
        return ""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_as_yaml, value))}]"
    if isinstance(value, float):
        return f"{value:.4g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def with_lists(text: str) -> str:
    def listed(found: re.Match[str]) -> str:
        name, _, section = found[2].partition(" ")
        return found[1] + (commands() if name == "commands" else settings(section)) + found[3]

    return GENERATED.sub(listed, text)


def with_outputs(guide: str, folder: Path, environment: Mapping[str, str] | None = None) -> str:
    """Runs the guide's commands in `folder`."""

    def ran(step: re.Match[str]) -> str:
        done = subprocess.run(
            ["bash", "-ec", step[1]], cwd=folder, env=environment, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"{step[1]}{done.stderr}")
        if step[3] is None:
            return step[0]
        lines = [line.rstrip() for line in done.stdout.replace(f"{folder}/", "").splitlines()]
        shown = "".join(f"{line}\n" for line in lines if re.search(step[2] or "", line))
        return guide[step.start() : step.start(3)] + shown + "```"

    return GUIDE_STEP.sub(ran, guide)


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(with_lists(page.read_text(encoding="utf-8")), encoding="utf-8")
    if sys.argv[1:] != ["lists"]:
        with TemporaryDirectory() as empty:
            guide = with_outputs(GUIDE.read_text(encoding="utf-8"), Path(empty).resolve())
        GUIDE.write_text(guide, encoding="utf-8")
