"""Reads the examples of a Markdown page, and runs them as its reader would.

| Block | What is done with it |
|---|---|
| ``yaml`` | It is saved under the name in its first line, such as ``# study.yaml`` |
| ``console`` | Each line after ``$`` is run. The lines below it are what it must print |
| ``python`` | It is run as a script. The ``text`` block after it is what it must print |
| any, below ``<!-- not run: reason -->`` | Nothing |

Any other block is an error. In an output, ``…`` stands for any text, and lines may be left out.
"""

import re
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(
    r"^(?P<mark><!-- not run: [^\n]+ -->\n+)?```(?P<language>\w*)\n(?P<body>.*?)^```\n"
    r"(?:\n```text\n(?P<output>.*?)^```\n)?",
    re.M | re.S,
)


@dataclass(frozen=True)
class File:
    name: str
    text: str


@dataclass(frozen=True)
class Command:
    arguments: list[str]  # of the Python interpreter
    shown: str  # the output as the page shows it


def read_page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def read_steps(page):
    """List the files and commands of a page's text, in order."""
    if "```" in BLOCK.sub("", page) or "~~~" in page:
        raise ValueError("a code block must stand between ``` marks at the start of a line")
    steps = []
    for block in BLOCK.finditer(page):
        language, body, output = block["language"], block["body"], block["output"]
        name = re.match(r"# ([\w-]+\.yaml)\n", body)
        if block["mark"]:
            continue
        if language == "yaml" and name and not output:
            steps.append(File(name[1], body))
        elif language == "console" and body.startswith("$ ") and not output:
            steps.extend(read_commands(body))
        elif language == "python" and output:
            steps.append(Command(["-c", body], output))
        else:
            raise ValueError(f"this block cannot be run, and is not marked:\n{block[0]}")
    return steps


def read_commands(body):
    joined = body.replace("\\\n", " ")
    for part in re.split(r"^\$ ", joined, flags=re.M)[1:]:
        line, _, shown = part.partition("\n")
        yield Command(["-m", *shlex.split(line, comments=True)], shown)


def run_page(page, folder):
    """Run a page's examples in a folder. Give each command with what it printed."""
    results = []
    for step in read_steps(page):
        if isinstance(step, File):
            (folder / step.name).write_text(step.text, encoding="utf-8")
        else:
            results.append((step, run_python(step.arguments, folder)))
    return results


def run_python(arguments, folder):
    process = subprocess.run(
        [sys.executable, "-X", "utf8", "-u", *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=900,
    )
    if process.returncode:
        raise RuntimeError(f"{shlex.join(arguments)} failed:\n{process.stdout}")
    return process.stdout


def missing_lines(shown, printed):
    """List the lines that a page shows, and that were not printed in that order."""
    remaining = [" ".join(line.split()) for line in printed.splitlines()]
    missing = []
    for line in shown.splitlines():
        if line.strip() in ("", "…"):
            continue
        parts = " ".join(line.split()).split("…")
        pattern = ".*".join(re.escape(part) for part in parts)
        matches = [i for i, text in enumerate(remaining) if re.fullmatch(pattern, text)]
        if matches:
            remaining = remaining[matches[0] + 1 :]
        else:
            missing.append(line)
    return missing
