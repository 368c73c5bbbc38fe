"""Archives are unpacked by us, into a folder of our own, so that GDAL sees only plain files."""

import gzip
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from gis_data.errors import InputError, require_file

MAX_FILE_BYTES = 2_000_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_MEMBERS = 2_000
ZIPS = (".zip", ".kmz", ".shz")
BROKEN = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError, OSError)


def require_size(path: Path, limit_bytes: int = MAX_FILE_BYTES) -> None:
    require_file(path)
    size = path.stat().st_size
    if size > limit_bytes:
        raise InputError(f"{path}: larger than the limit of {limit_bytes:,} bytes")
    if not size:
        raise InputError(f"{path}: the file is empty")


def packed_names(path: Path) -> list[str]:
    """The names that `unpacked` would give, without unpacking."""
    require_size(path)
    if path.suffix.lower() in ZIPS:
        with _zip(path) as archive:
            return [str(name) for name in _members(archive, path).values()]
    return [path.stem if path.suffix.lower() == ".gz" else path.name]


@contextmanager
def unpacked(path: Path) -> Iterator[list[Path]]:
    """The files in a zip or gzip archive, while the block lasts; or else the file itself."""
    require_size(path)
    suffix = path.suffix.lower()
    if suffix not in (*ZIPS, ".gz"):
        yield [path]
        return
    with tempfile.TemporaryDirectory(prefix="uvaha-") as folder:
        yield (_gunzip if suffix == ".gz" else _unzip)(path, Path(folder))


def check_zip(file: Path, path: Path) -> None:
    """Hold a zip file that a library will open, such as a workbook, to the same limits."""
    with _zip(path, file) as archive:
        _members(archive, path)


@contextmanager
def _zip(path: Path, file: Path | None = None) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(file or path) as archive:
            yield archive
    except BROKEN as error:
        raise InputError(f"{path}: cannot be unpacked ({error})") from None


def _members(archive: zipfile.ZipFile, path: Path) -> dict[zipfile.ZipInfo, PurePosixPath]:
    listed = archive.infolist()
    if len(listed) > MAX_MEMBERS:
        raise InputError(f"{path}: holds more than the limit of {MAX_MEMBERS:,} files")
    # zipfile reads no more of a member than its stated size.
    if sum(member.file_size for member in listed) > MAX_UNPACKED_BYTES:
        raise _too_large(path)
    members = {}
    for member in listed:
        name = PurePosixPath(_name(member).replace("\\", "/"))
        if name.is_absolute() or ".." in name.parts or ":" in str(name):
            raise InputError(f"{path}: '{name!s:.80}' points outside the archive")
        if member.flag_bits & 1:
            raise InputError(f"{path}: it is locked with a password")
        from_a_mac = "__MACOSX" in name.parts or name.name.startswith(".")
        if not (member.filename.endswith(("/", "\\")) or from_a_mac):
            members[member] = name
    return members


def _name(member: zipfile.ZipInfo) -> str:
    """Unmarked names are UTF-8 from a Mac, and in the DOS code page from Cyrillic Windows."""
    if member.flag_bits & 0x800:
        return member.filename
    if unicode_name := _unicode_path(member.extra):
        return unicode_name
    raw = member.filename.encode("cp437")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp866")


def _unicode_path(extra: bytes) -> str | None:
    """Info-ZIP's field for the true name, after its version and a checksum."""
    while len(extra) >= 4:
        end = 4 + int.from_bytes(extra[2:4], "little")
        if extra.startswith(b"up"):
            return extra[9:end].decode().partition("\0")[0]
        extra = extra[end:]
    return None


def _unzip(path: Path, folder: Path) -> list[Path]:
    with _zip(path) as archive:
        members = _members(archive, path)
        for member, name in members.items():
            with archive.open(member) as source:
                _copy(source, folder / name, path)
    return [folder / name for name in members.values()]


def _gunzip(path: Path, folder: Path) -> list[Path]:
    target = folder / path.stem
    try:
        with gzip.open(path) as source:
            _copy(source, target, path)
    except BROKEN as error:
        raise InputError(f"{path}: cannot be unpacked ({error})") from None
    # `dem.asc.gz` keeps its coordinate system in a `dem.prj` beside it.
    prj = path.with_name(target.name).with_suffix(".prj")
    if prj.is_file() and prj.stat().st_size < 100_000:
        target.with_suffix(".prj").write_bytes(prj.read_bytes())
    return [target]


def _copy(source: IO[bytes] | BufferedIOBase, target: Path, path: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("wb") as file:
        while block := source.read(1 << 22):
            if file.tell() + len(block) > MAX_UNPACKED_BYTES:
                raise _too_large(path)
            file.write(block)


def _too_large(path: Path) -> InputError:
    return InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes")
