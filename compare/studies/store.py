"""Finished tasks on disk: one file each, named after everything that its result depends on."""

import json
from dataclasses import dataclass
from pathlib import Path

from compare.metrics import Figures
from compare.output import to_json, write_files
from compare.studies.tasks import Task, digest

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Store:
    folder: Path

    def load(self, task: Task) -> Figures | None:
        """None unless the file is whole, unchanged and made from the same inputs."""
        try:
            saved = json.loads((self.folder / _name(task)).read_bytes())
            result: Figures = saved["result"]
            return result if saved == _record(task, result) else None
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return None

    def save(self, task: Task, result: Figures) -> None:
        write_files(self.folder, {_name(task): to_json(_record(task, result))})


def _name(task: Task) -> str:
    return f"{'cases' if task.kind == 'case' else task.kind}/{task.key[:24]}.json"


def _record(task: Task, result: Figures) -> Figures:
    return {
        "format_version": FORMAT_VERSION,
        "inputs": task.inputs,
        "result": result,
        "result_sha256": digest(result),
    }
