"""Running the examples of a manual's page, and listing a document's keys."""

import re
import shlex
from pathlib import Path

BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def commands(code):
    lines = code.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("h2fid ")]


def run_examples(text, h2fid):
    """`python` blocks and the `h2fid` lines of `sh` blocks, in order. A titled block is a file."""
    names = {"__name__": "__main__"}
    for kind, title, code in BLOCK.findall(text):
        if title:
            Path(title).write_text(code, "utf-8")
        elif kind == "python":
            exec(compile(code, "<example>", "exec"), names)
        elif kind == "sh":
            for words in commands(code):
                target = words[-1] if words[-2:-1] == [">"] else None
                done = h2fid(words[:-2] if target else words)
                assert done.status == 0, f"{words}: {done.err}"
                if target:
                    Path(target).write_text(done.out, "utf-8")


def keys(document, prefix=""):
    """Every path to a value, such as "runs.claimed_profit"."""
    if isinstance(document, list):
        return {path for each in document for path in keys(each, prefix)}
    if not isinstance(document, dict):
        return set()
    inner = (keys(value, f"{prefix}{name}.") for name, value in document.items())
    return {prefix + name for name in document}.union(*inner)
