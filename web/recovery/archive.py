"""A backup's file: a ZIP archive with a manifest. It knows nothing of what the files mean."""

import hashlib
import json
import lzma
import os
import shutil
import zipfile
import zlib
from collections.abc import Callable, Mapping
from datetime import datetime
from pathlib import Path
from typing import IO, Annotated

from pydantic import AwareDatetime, BaseModel, Field

from control import ControlError

FORMAT, FORMAT_VERSION = "uvaha-backup", 1
MANIFEST = "manifest.json"
MAX_MANIFEST_BYTES = 64 << 20
BLOCK_BYTES = 1 << 20
# What zipfile raises for a spoilt header or stream. RuntimeError is for one marked as encrypted.
DAMAGE = zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, KeyError, RuntimeError

Count = Annotated[int, Field(ge=0, lt=1 << 63)]


class Member(BaseModel):
    size: Count
    sha256: str
    modified_ns: Count  # a plan knows by this whether its study has changed
    same_as: str | None = None  # a hard link to that earlier file, and not stored again


class Manifest(BaseModel):
    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    made_at: AwareDatetime
    files: dict[str, Member]


def pack(target: Path, files: Mapping[str, Path], made_at: datetime) -> Manifest:
    """`files` are by their names in the archive. One that has been deleted since is left out."""
    manifest, names = Manifest(made_at=made_at, files={}), dict[tuple[int, ...], str]()
    target.touch(mode=0o600)
    with target.open("wb") as stream:
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, path in files.items():
                if member := _add(archive, name, path, names, manifest.files):
                    manifest.files[name] = member
            archive.writestr(MANIFEST, manifest.model_dump_json(indent=1, exclude_none=True))
        stream.flush()
        os.fsync(stream.fileno())
    return manifest


def is_backup(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return bool(_header(archive)["format"] == FORMAT)
    except (*DAMAGE, OSError, ValueError):
        return False


def unpack(path: Path, folder: Path, belongs: Callable[[str], bool]) -> Manifest:
    """Check every file as it is written. After an error, `folder` holds nothing of use."""
    try:
        stream = path.open("rb")
    except OSError as error:
        raise ControlError(f"{path}: {error.strerror}.") from None
    try:
        with stream, zipfile.ZipFile(stream) as archive:
            manifest = _manifest(archive, path)
            _check_names(manifest, belongs, path)
            _check_room(manifest, folder, path)
            for name, member in manifest.files.items():
                _extract(archive, name, member, folder)
    except (*DAMAGE, ValueError):
        raise ControlError(f"{path}: damaged, cut short, or not a backup of Uvaha.") from None
    except OSError as error:
        raise ControlError(f"{path} cannot be unpacked: {error.strerror or error}.") from None
    return manifest


def _add(
    archive: zipfile.ZipFile,
    name: str,
    path: Path,
    names: dict[tuple[int, ...], str],
    added: Mapping[str, Member],
) -> Member | None:
    try:
        source = path.open("rb")
    except FileNotFoundError:
        return None
    with source:
        stat = os.fstat(source.fileno())
        first = names.setdefault((stat.st_dev, stat.st_ino, stat.st_mtime_ns), name)
        if first != name and stat.st_nlink > 1:
            return added[first].model_copy(update={"same_as": first})
        with archive.open(name, "w", force_zip64=True) as stored:
            size, sha256 = _copy(source, stored, stat.st_size)
    return Member(size=size, sha256=sha256, modified_ns=max(stat.st_mtime_ns, 0))


def _copy(source: IO[bytes], target: IO[bytes], most: int) -> tuple[int, str]:
    size, digest = 0, hashlib.sha256()
    while block := source.read(min(BLOCK_BYTES, most - size)):
        target.write(block)
        digest.update(block)
        size += len(block)
    return size, digest.hexdigest()


def _header(archive: zipfile.ZipFile) -> dict[str, object]:
    with archive.open(MANIFEST) as stream:
        stored = json.loads(stream.read(MAX_MANIFEST_BYTES))
    return stored if isinstance(stored, dict) else {}


def _manifest(archive: zipfile.ZipFile, path: Path) -> Manifest:
    stored = _header(archive)
    if stored["format"] != FORMAT:
        raise ValueError("another program's manifest")
    if stored["format_version"] != FORMAT_VERSION:
        raise ControlError(f"{path} is from a newer Uvaha. Upgrade this one.")
    return Manifest.model_validate(stored)


def _check_names(manifest: Manifest, belongs: Callable[[str], bool], path: Path) -> None:
    seen: set[str | None] = {None}
    for name, member in manifest.files.items():
        plain = "\\" not in name and {"", ".", ".."}.isdisjoint(name.split("/"))
        if not (plain and belongs(name) and member.same_as in seen):
            raise ControlError(f"{path}: {name[:100]!r} has no place in a backup of Uvaha.")
        seen.add(name)


def _check_room(manifest: Manifest, folder: Path, path: Path) -> None:
    needed = sum(member.size for member in manifest.files.values() if not member.same_as)
    if needed > (free := shutil.disk_usage(folder).free):
        raise ControlError(
            f"{path} unpacks to {needed >> 20:,} MiB, and {folder.parent} has {free >> 20:,} free."
        )


def _extract(archive: zipfile.ZipFile, name: str, member: Member, folder: Path) -> None:
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    if member.same_as:
        try:
            os.link(folder / member.same_as, path)
        except OSError:  # not every file system has hard links
            shutil.copy2(folder / member.same_as, path)
        return
    path.touch(mode=0o600, exist_ok=False)
    with archive.open(name) as stored, path.open("wb") as target:
        if _copy(stored, target, member.size) != (member.size, member.sha256):
            raise ValueError("a checksum differs")
        target.flush()
        os.fsync(target.fileno())
    os.utime(path, ns=(member.modified_ns, member.modified_ns))
