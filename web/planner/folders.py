"""Studies and plans on disk. They stay out of the database, whose writers wait for each other."""

import hashlib
import json
import os
import shutil
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w
from filelock import FileLock

from control import ControlError
from control.unit.files import write_atomically

FORMAT_VERSION = 1
UNDO_STEPS = 100
STUDY_FILE = "study.toml"
Row = dict[str, Any]


@dataclass(frozen=True)
class StudyFolder:
    """A study file and its layers, side by side. Each layer is a table with a list of paths.

    A file here is replaced and never rewritten, so a copy can be made of hard links.
    """

    path: Path

    @property
    def file(self) -> Path:
        return self.path / STUDY_FILE

    def read(self) -> Row:
        return tomllib.loads(self.file.read_text("utf-8"))

    def write(self, settings: Row) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        write_atomically(self.file, tomli_w.dumps({"format_version": 1, **settings}))

    @contextmanager
    def editing(self) -> Iterator[Row]:
        with FileLock(self.path / ".lock"):
            settings = self.read()
            yield settings
            self.write(settings)

    def names(self) -> list[str]:
        return sorted(p.name for p in self.path.iterdir() if p != self.file and p.name[0] != ".")

    def signature(self) -> str:
        """The same for a copy, until either is changed."""
        stats = ((name, (self.path / name).stat()) for name in self.names())
        files = [(name, stat.st_size, stat.st_mtime_ns) for name, stat in stats]
        return hashlib.sha256(self.file.read_bytes() + repr(files).encode()).hexdigest()


@dataclass(frozen=True)
class PlanFolder:
    """A copy of its study, each state of its sirens for undoing, and its results."""

    path: Path

    @property
    def study(self) -> StudyFolder:
        return StudyFolder(self.path / "study")

    @property
    def results(self) -> Path:
        return self.path / "results"

    def start(self, study: StudyFolder, sirens: list[Row]) -> None:
        link_tree(study.path, self.study.path)
        self.restart(sirens, None)

    def restart(self, sirens: list[Row], figures: Row | None) -> None:
        self.put("state-0", {"sirens": sirens, "figures": figures})
        self.put("head", {"first": 0, "at": 0, "last": 0})

    def lock(self) -> FileLock:
        return FileLock(self.path / ".lock")

    def state(self) -> Row:
        head = self.get("head")
        steps = {"can_undo": head["at"] > head["first"], "can_redo": head["at"] < head["last"]}
        return self.get(f"state-{head['at']}") | steps

    def push(self, sirens: list[Row], figures: Row) -> None:
        head = self.get("head")
        at = head["at"] + 1
        self.put(f"state-{at}", {"sirens": sirens, "figures": figures})
        self.put("head", {"first": max(head["first"], at - UNDO_STEPS), "at": at, "last": at})
        (self.path / f"state-{at - UNDO_STEPS - 1}.json").unlink(missing_ok=True)

    def step(self, by: int) -> None:
        head = self.get("head")
        self.put("head", head | {"at": min(max(head["at"] + by, head["first"]), head["last"])})

    def note_results(self, sirens: list[Row] | None) -> None:
        self.put("results", {"of": None if sirens is None else _digest(sirens)})

    def results_are_current(self) -> bool:
        return bool(self.get("results").get("of") == _digest(self.state()["sirens"]))

    def get(self, name: str) -> Row:
        try:
            document: Row = json.loads((self.path / f"{name}.json").read_bytes())
        except FileNotFoundError:
            return {}
        if document.pop("format_version") != FORMAT_VERSION:
            raise ControlError("This plan is from a newer Uvaha. Upgrade this one.")
        return document

    def put(self, name: str, document: Row, durable: bool = True) -> None:
        text = json.dumps({"format_version": FORMAT_VERSION, **document})
        write_atomically(self.path / f"{name}.json", text, durable=durable)


def link_tree(source: Path, target: Path) -> None:
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(source, target, copy_function=link, ignore=shutil.ignore_patterns(".*"))


def link(source: str | Path, target: str | Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # not every file system has hard links
        shutil.copy2(source, target)


def _digest(sirens: list[Row]) -> str:
    """A pin changes no result."""
    plain = json.dumps([siren | {"pinned": None} for siren in sirens], sort_keys=True)
    return hashlib.sha256(plain.encode()).hexdigest()
