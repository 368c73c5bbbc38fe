"""A new study's files, written together or not at all."""

import os
import shutil
from contextlib import ExitStack, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

import shapely

from gis_data.errors import InputError, require_writable


class StudyFolder:
    """Write within `with`. The methods give paths as the study names them.

    Downloads are copied beside the study, so that it outlives the cache and can be handed on.
    """

    def __init__(self, study: Path) -> None:
        self.study = study
        self.data = study.parent / f"{study.stem}-data"
        self._undo = ExitStack()

    def require_free(self) -> None:
        if self.study.suffix.lower() != ".toml":
            raise InputError(f"{self.study}: name the study to write, as in town/study.toml")
        if "\\" in self.study.name:
            raise InputError(f"{self.study}: a study's file name cannot hold a backslash")
        for path in self.study, self.data:
            if os.path.lexists(path):
                raise InputError(f"{path}: it exists already; remove it, or choose another name")
        try:
            require_writable(self.study.parent)
        except OSError as error:
            raise InputError(f"{self.study}: cannot be written: {error.strerror}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        if error:
            with suppress(OSError):
                self._undo.close()
        if isinstance(error, OSError):
            raise InputError(f"{self.study}: cannot be written: {error.strerror}") from None
        if isinstance(error, UnicodeEncodeError):
            raise InputError(f"{self.study}: a file's name is not valid Unicode; rename it")

    def refer(self, path: Path) -> str:
        """The user's own files stay where they are."""
        path = path.parent.resolve() / path.name
        name = path.as_posix()
        with suppress(ValueError):  # it is on another drive
            near = Path(os.path.relpath(path, self.study.parent.resolve()))
            if near.parts.count("..") <= 2:
                name = near.as_posix()
        if "\\" not in name:
            return name
        # A study reads a backslash as a folder separator, so such a file must be copied.
        for part in path.parent.iterdir():
            if part.stem == path.stem and part != path and part.is_file():  # as of a shapefile
                self.copy(part.name, part)
        return self.copy(path.name, path)

    def copy(self, name: str, source: Path) -> str:
        target = self._place(name.replace("\\", "_"))
        shutil.copyfile(source, target)
        return f"{self.data.name}/{target.name}"

    def write_area(self, outline: shapely.Geometry) -> str:
        self._place("area.geojson").write_text(shapely.to_geojson(outline), "utf-8")
        return f"{self.data.name}/area.geojson"

    def write_study(self, text: str) -> None:
        self._make(self.study.parent)
        with self.study.open("x", encoding="utf-8") as file:
            self._undo.callback(self.study.unlink)
            file.write(text)

    def _place(self, name: str) -> Path:
        self._make(self.data)
        path = self.data / name
        path.touch(exist_ok=False)
        self._undo.callback(path.unlink)
        return path

    def _make(self, folder: Path) -> None:
        for path in (*reversed(folder.parents), folder):
            if not path.exists():
                path.mkdir()
                self._undo.callback(path.rmdir)
