"""The keys of a room file as the page asks for them."""

from dataclasses import dataclass, field
from typing import Any, Literal

from web.pages.words import later


@dataclass(frozen=True)
class Key:
    name: str
    label: Any
    kind: Literal["number", "text", "tick", "choice", "material", "corners"] = "number"
    hint: Any = ""  # shown while it is empty
    choices: dict[str, Any] = field(default_factory=dict)
    names: str = ""  # the section whose rows it names


@dataclass(frozen=True)
class Section:
    name: str
    title: Any
    keys: tuple[Key, ...]
    add: Any = None  # its button; with none it is one table, not a list of them
    about: Any = ""
    sections: tuple["Section", ...] = ()


MATERIALS = {
    "concrete": later("Bare concrete"),
    "vinyl": later("Vinyl tile"),
    "glass": later("Glass"),
    "carpet": later("Pile carpet"),
    "plasterboard": later("Plasterboard"),
    "plywood": later("Plywood"),
    "parquet": later("Parquet on joists"),
    "opening": later("An opening"),
}
PARTS = {"walls": later("Walls"), "floor": later("Floor"), "ceiling": later("Ceiling")}
MOUNTS = {"ceiling": later("On the ceiling"), "wall": later("On a wall")}
TYPES = {"W": later("W: cone"), "M": later("M: small horn"), "N": later("N: horn over 200 mm")}
CLASSES = {"L": later("L: any room"), "M": later("M: up to 100 m²"), "S": later("S: up to 50 m²")}
WIRINGS = {"parallel": later("In parallel"), "series": later("In series")}

NAME = Key("name", later("Title"), "text")
PLACE = Key("x_m", later("x, m")), Key("y_m", later("y, m"))
HEIGHT = Key("height_m", later("Height, m"))
ON_CIRCUIT = Key("circuit", later("Circuit"), "text", names="circuit")

SURFACES = Section(
    "surface",
    later("Windows, openings and other surfaces"),
    (
        Key("material", later("Material"), "material"),
        Key("area_m2", later("Area, m²")),
        Key(
            "on",
            later("In place of"),
            "choice",
            choices=PARTS | {"extra": later("Nothing: it is extra")},
        ),
    ),
    later("Add a surface"),
)
POINTS = Section(
    "point",
    later("Beds, and points to report"),
    (NAME, *PLACE, Key("bed", later("A bedhead"), "tick")),
    later("Add a point"),
)
SPEAKERS = Section(
    "speaker",
    later("Loudspeakers"),
    (
        Key("model", later("Model"), "text", names="model"),
        *PLACE,
        Key("mount", later("Mounted"), "choice", choices=MOUNTS),
        HEIGHT,
        Key("bearing_deg", later("Bearing, °")),
        Key("tilt_deg", later("Tilt down, °")),
        ON_CIRCUIT,
    ),
    later("Add a speaker"),
    later("Height and aim may stay empty. A bearing runs clockwise from the y axis."),
)
LAMPS = Section("lamp", later("Lamps"), (*PLACE, ON_CIRCUIT), later("Add a lamp"))
ROOMS = Section(
    "room",
    later("Rooms"),
    (
        NAME,
        Key("zone", later("Zone"), "text", later("the common one")),
        Key("length_m", later("Length along x, m")),
        Key("width_m", later("Width along y, m")),
        HEIGHT,
        Key("noise_db", later("Ambient noise, dBA")),
        Key("corners", later("Corners, if not a rectangle"), "corners", "0 0; 8 0; 8 5; 0 4"),
        *(Key(part, label, "material") for part, label in PARTS.items()),
        Key("model", later("Model to propose"), "text", later("any"), names="model"),
        Key("mount", later("Propose them"), "choice", choices=MOUNTS | {"any": later("On either")}),
        Key("mount_height_m", later("At a height of, m")),
        Key("sleeping", later("People sleep here"), "tick"),
        Key("hard_of_hearing", later("People are hard of hearing"), "tick"),
        Key("tactile", later("A tactile signal is fitted"), "tick"),
        Key("clarity", later("Always demand the clarity distance"), "tick"),
    ),
    later("Add a room"),
    sections=(SURFACES, POINTS, SPEAKERS, LAMPS),
)
MODELS = Section(
    "model",
    later("Speaker models"),
    (
        NAME,
        Key("type", later("Type"), "choice", choices=TYPES),
        Key("class", later("Class"), "choice", choices=CLASSES),
        Key("power_db", later("Sound power, dB")),
        Key("sweep_db", later("Measured sweep, dB")),
        Key("watts", later("Rated input, W")),
        Key("ohms", later("Impedance, Ω")),
    ),
    later("Add a model"),
    later("Give the sound power or a measured sweep's mean. On a 100 V line, watts are enough."),
)
OWN_MATERIALS = Section(
    "material",
    later("Materials of your own"),
    (NAME, Key("alpha_500", later("α at 500 Hz")), Key("alpha_2k", later("α at 2 kHz"))),
    later("Add a material"),
    later("A new material joins the lists once you press any button."),
)
AMPLIFIERS = Section(
    "amplifier",
    later("Amplifiers"),
    (
        NAME,
        Key("watts", later("Power, W")),
        Key("volts", later("Output, V"), hint="100"),
        Key("ohms", later("Rated load, Ω")),
        Key("spare", later("A spare"), "tick"),
    ),
    later("Add an amplifier"),
    later("With none, they are proposed."),
)
CIRCUITS = Section(
    "circuit",
    later("Circuits"),
    (
        NAME,
        Key("amplifier", later("Amplifier"), "text", names="amplifier"),
        Key("wiring", later("Wired"), "choice", choices=WIRINGS),
    ),
    later("Add a circuit"),
    later("They are proposed while no speaker names one."),
)
BATTERY = Section(
    "battery",
    later("Battery"),
    (
        Key("standby_w", later("Draw on standby, W")),
        Key("volts", later("Voltage, V"), hint="24"),
        Key("capacity_ah", later("Capacity, Ah")),
        Key("charger_a", later("Charging current, A")),
        Key("evacuation_min", later("Evacuation time, min")),
        Key("efficiency", later("Amplifiers' efficiency"), hint=later("0.7")),
        Key("generator", later("There is a generator"), "tick"),
    ),
)
FILE = Section(
    "",
    "",
    (
        NAME,
        Key("margin_db", later("Margin over the noise, dB"), hint="15"),
        Key("lamp_w", later("A lamp's draw, W"), hint="1"),
        Key("lamp_range_m", later("A lamp's range, m")),
        Key("seconds", later("Longest search, s"), hint="20"),
    ),
    sections=(ROOMS, MODELS, OWN_MATERIALS, AMPLIFIERS, CIRCUITS, BATTERY),
)
