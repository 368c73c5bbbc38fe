"""What the planner gives for a first study."""

from dataclasses import dataclass
from pathlib import Path

from gis_data.errors import InputError, require_file
from gis_data.raster import is_raster
from planning.schema import check
from planning.study_file import StudyFile

EXTRACT_SUFFIXES = (".osm", ".osm.gz", ".pbf")


@dataclass(frozen=True)
class Request:
    path: Path  # of the study to write
    boundary: Path | None = None
    bbox: str | None = None  # west,south,east,north in degrees
    osm: Path | None = None
    terrain: tuple[Path, ...] = ()
    name: str | None = None
    population: int | None = None
    noise_db: float | None = None

    @property
    def title(self) -> str:
        usual = self.path.parent.name if self.path.stem == "study" else ""
        return (usual or self.path.stem)[:80] if self.name is None else self.name

    def check(self) -> None:
        """Find the mistakes that should not cost a download."""
        if self.boundary and self.bbox is not None:
            raise InputError("give either --boundary or --bbox, not both")
        if not (self.boundary or self.bbox or self.osm or self.terrain):
            raise InputError("say where the study lies: give --boundary, --bbox or --osm")
        for path in filter(None, (self.osm, *self.terrain)):
            require_file(path)
        if self.osm and not self.osm.name.lower().endswith(EXTRACT_SUFFIXES):
            raise InputError(f"{self.osm}: --osm takes a file in {', '.join(EXTRACT_SUFFIXES)}")
        for path in self.terrain:
            if not is_raster(path):
                raise InputError(f"{path}: --terrain takes a raster, such as .tif or .hgt.zip")
        keys = {
            "name": self.title,
            "population": {"total": self.population},
            "noise": {} if self.noise_db is None else {"default_db": self.noise_db},
        }
        check(StudyFile, keys, self.path)
