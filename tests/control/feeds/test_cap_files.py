"""Real alerts, and files as they are mangled on the way."""

import json

import pytest
from typer.testing import CliRunner

from control import ControlError
from control.feeds.cap.documents import MAX_BYTES, read_document
from control.feeds.cap.explaining import explain_file, read_file
from control.feeds.dry_run import on_files
from control.feeds.geocodes import set_geocodes
from control.feeds.importer import import_geocodes
from control.fleet.models import Region, Unit
from gis_data import InputError
from tests.support.feeds import NORTHERN, Cap, geocode, info
from web.cli import app

# The rule: any event that is Moderate or worse sounds at once. The north district stands at the
# point, or is joined to the code, that each row gives from the file. Then: why it is silent, or
# "matches" if it sounds.
RULE = {"severities": ["moderate", "severe", "extreme"]}
NSW = "urn:oasis:names:tc:emergency:cap:1.2:profile:CAP-AU:1.0:ISO3166-2"
FILES = {
    "au-bom-thunderstorm.xml": (("AMOC-AreaCode", "NSW_PW002"), "no-rule"),
    "au-nsw-rfs-fire.xml": ((-35.39, 147.2), "no-rule"),
    "br-inmet-wind.xml": ((-5.21, -35.88), "matches"),
    "ca-ec-allclear.xml": ((42.2, -82.8), "never-sounded"),
    "ca-ec-snow-signed.xml": ((54.2, -105.2), "matches"),
    "ch-alertswiss-allclear.xml": ((46.23, 7.36), "never-sounded"),
    "ch-alertswiss-test.xml": ((46.95, 7.45), "not-actual"),
    "de-dwd-update.xml": (("WARNCELLID", "814626190"), "matches"),
    "de-mowas-cancel.xml": ((50.58, 8.68), "cancelled"),
    "fr-meteofrance.xml": (("NUTS3", "FR821"), "matches"),
    "gdacs-quake.xml": ((-22.1, -179.4), "past"),
    "ie-met-eireann.xml": (("EMMA_ID", "EI809"), "matches"),
    "il-ims-flood.xml": (("EMMA_ID", "IL043"), "matches"),
    "is-met-office.xml": ((64.13, -21.85), "matches"),
    "se-krisinformation.xml": ((60.67, 17.15), "no-area"),
    "tw-wra-reservoir.xml": (("Taiwan_Geocode_100", "1000512"), "matches"),
    "us-athoc-cancel-no-info.xml": ((37.56, -122.3), "cancelled"),
    "us-ntwc-tsunami-info.xml": ((53.401, -165.16), "no-rule"),
    "us-nws-flood-watch-1.1.xml": (("UGC", "MTZ014"), "matches"),
    "us-nws-statement.xml": ((38.479, -76.005), "matches"),
    "us-nws-wind-1.1.xml": (("FIPS6", "072001"), "no-rule"),
    "us-usgs-quake-1.1.xml": ((-16.053, -173.274), "no-area"),
    "us-usgs-quake-latin1.xml": ((12.747, -88.783), "no-area"),
    "us-wcatwc-tsunami-warning.xml": (("UGC", "AKZ185"), "matches"),
    "feeds/nsw-rfs-edxl.xml": ((NSW, "AU-NSW"), "no-rule"),
    "feeds/nws-embedded.atom": (("FIPS6", "030049"), "matches"),
}
INDEXES = {"feeds/nws-index.atom": 2, "feeds/au-bom-index.rss": 1}


def place(where):
    if isinstance(where[0], str):
        set_geocodes([(*where, ["north"])], actor="test")
    else:
        Unit.objects.filter(regions__code="north").update(lat=where[0], lon=where[1])


def test_every_file_is_named_here(shared_data):
    folder = shared_data / "cap"
    files = {p.relative_to(folder).as_posix() for p in folder.rglob("*.*")}
    others = {"SOURCES.md", "CAP-v1.1.xsd", "CAP-v1.2.xsd", "feeds/smhi-bundle.xml"}
    assert files == {*FILES, *INDEXES, *others}


@pytest.mark.parametrize("name", FILES)
def test_a_real_alert_sounds_or_says_why_not(watch, shared_data, name):
    path, (where, reason) = shared_data / "cap" / name, FILES[name]
    place(where)
    watch.set_clock(read_file(path)[0][0].sent_at)
    watch.source()
    rule = watch.rule(**RULE)
    watch.push(path.read_bytes())
    assert watch.reasons() == [reason]
    assert watch.counts() == (NORTHERN if reason == "matches" else {})
    assert [row["sirens"] for row in on_files(rule, [path])] == [2 * (reason == "matches")]
    text = path.read_bytes()
    assert len(explain_file(path)["areas"]) == text.count(b"<area>") + text.count(b":area>") // 2


def test_a_bundle_gives_each_of_its_alerts_a_decision(watch, shared_data):
    path = shared_data / "cap/feeds/smhi-bundle.xml"
    watch.set_clock(max(message.sent_at for message in read_file(path)[0]))
    watch.source()
    watch.rule(**RULE)
    watch.push(path.read_bytes())
    # Its areas are only descriptions.
    assert (watch.reasons(), watch.counts()) == (["no-area"] * 17, {})


@pytest.mark.parametrize("name", INDEXES)
def test_an_index_is_only_links_and_its_summaries_sound_nothing(watch, shared_data, name):
    found = explain_file(shared_data / "cap" / name)
    assert (len(found["links"]), found["alerts"]) == (INDEXES[name], [])
    watch.source()
    watch.rule()
    watch.push((shared_data / "cap" / name).read_bytes(), status=422)
    assert watch.counts() == {}


def test_a_fire_s_circle_is_not_widened_to_the_state_beside_it(watch, shared_data):
    path = shared_data / "cap/au-nsw-rfs-fire.xml"
    place((-35.39, 147.2))
    set_geocodes([("http://www.iso.org/iso/country_codes.html", "AU-NSW", ["county"])], actor="t")
    watch.set_clock(read_file(path)[0][0].sent_at)
    watch.source()
    watch.rule(events=["structure_fire"])
    watch.push(path.read_bytes())
    assert watch.counts() == NORTHERN


def test_a_fire_s_point_beside_its_state_s_code_is_only_proposed(watch, shared_data):
    path = shared_data / "cap/feeds/nsw-rfs-edxl.xml"
    place((NSW, "AU-NSW"))
    watch.set_clock(read_file(path)[0][0].sent_at)
    watch.source()
    watch.rule()
    watch.push(path.read_bytes())
    assert (watch.counts(), watch.reasons()) == ({}, ["coarse"])


def test_the_command_explains_a_file_and_names_a_bad_one(shared_data, tmp_path):
    path = shared_data / "cap/us-usgs-quake-latin1.xml"
    found = json.loads(CliRunner().invoke(app, ["feed", "check", str(path), "--json"]).stdout)
    assert (found["status"], found["msg_type"], found["can_sound"]) == ("Actual", "Alert", False)
    assert "Usulután" in found["areas"][0]["description"]
    told = CliRunner().invoke(app, ["feed", "check", str(shared_data / "cap/de-mowas-cancel.xml")])
    assert "It sounds no warning. Its issuer has cancelled it." in told.stdout
    (tmp_path / "cut.xml").write_bytes(path.read_bytes()[:900])
    with pytest.raises(ControlError, match=r"cut.xml: It is not XML \(.*line \d+"):
        explain_file(tmp_path / "cut.xml")


@pytest.mark.parametrize(
    ("declared", "encoding", "before"),
    [
        ("utf-8", "utf-8-sig", ""),
        ("utf-16", "utf-16", ""),
        ("utf-16", "utf-16-be", ""),
        ("utf-16", "utf-8", ""),
        ("iso-8859-1", "utf-8", "\r\n  "),
        ("windows-1251", "cp1251", ""),
        ("Shift_JIS", "shift_jis", ""),
    ],
)
def test_a_file_means_the_same_however_it_is_saved(tmp_path, declared, encoding, before):
    text = f'{before}<?xml version="1.0" encoding="{declared}"?>' + Cap(
        "1", infos=[info(event="Вода")]
    )
    (tmp_path / "a.xml").write_bytes(text.encode(encoding))
    assert explain_file(tmp_path / "a.xml")["infos"][0]["events"] == ["Вода"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY x "xx"><!ENTITY y "&x;&x;">]><a>&y;</a>', "DOCTYPE"),
        ('<!DOCTYPE a [<!ENTITY x SYSTEM "secret.txt">]><a>&x;</a>', "DOCTYPE"),
        ("<a>" * 100_000, "levels"),
        ("<feed>" + "<a/>" * 200_001 + "</feed>", "elements"),
        ("<feed>" + " " * MAX_BYTES + "</feed>", "larger than 8 MB"),
        ("<html><body>Sign in</body></html>", "<html>"),
        ("<alert><identifier>1</identifier></alert>", "no CAP alert"),
        ("", "not XML"),
    ],
    ids=range(8),
)
def test_entities_and_oversized_input_are_refused(text, cause):
    with pytest.raises(ControlError, match=cause):
        read_document(text.encode())


@pytest.mark.parametrize(
    ("area", "sounds"),
    [
        ("<polygon>\t50.1, 30\n50.1,30.1  50.2,30.1 50.2,30 </polygon>", {"Mill", "School"}),
        ("<polygon>50.1,30,0 50.1,30.1,0 50.2,30.1,0 50.2,30,0</polygon>", {"Mill", "School"}),
        ("<polygon>-90,-180 90,-180 90,180 -90,180 -90,-180</polygon>", {"Mill", "School", "Quay"}),
        # Across 180°, and not the long way round through Europe.
        ("<polygon>50,179 50,-179 51,-179 51,179 50,179</polygon>", set()),
        # School is 4.2 km from Mill.
        ("<circle>50.15,30.02 4.1</circle>", {"Mill"}),
        (
            "<circle>50.15,30.02 4.3</circle><circle>50.05,30.05 0.1</circle>",
            {"Mill", "School", "Quay"},
        ),
        ("<polygon/>" + geocode("same", "06001"), {"Quay"}),
        (geocode("SAME", "006003 006001"), {"Quay"}),
        (geocode("UGC", "006001") + geocode("AreaId", "north"), set()),
        (
            "<circle>50.15,30.02 0.1</circle><polygon>50,30 50,31 51,31 51,30</polygon>"
            + geocode("EXCLUDE_POLYGON", "50.1,30 50.1,31 51,31 51,30"),
            {"Mill", "Quay"},
        ),
        ("<polygon>nan,nan 1,2 3,4</polygon><circle>50.15,30.02 inf</circle>", set()),
        ("", set()),
    ],
)
def test_an_area_sounds_only_the_sirens_in_it(watch, area, sounds):
    set_geocodes([("SAME", "006001", ["south"])], actor="test")
    watch.source()
    watch.rule(regions=["county"])
    watch.push(Cap("1", infos=[info(area)]))
    assert watch.counts() == dict.fromkeys(sounds, 1)


def test_a_polygon_across_180_degrees_holds_both_sides(watch):
    Unit.objects.filter(name="Mill").update(lat=-17, lon=179.5)
    Unit.objects.filter(name="Quay").update(lat=-17, lon=-179.5)
    watch.source()
    watch.rule()
    watch.push(Cap("1", infos=[info("<polygon>-18,-179 -16,-179 -16,179 -18,179</polygon>")]))
    assert watch.counts() == {"Mill": 1, "Quay": 1}


def test_a_katottg_code_needs_no_table_and_swapped_axes_are_a_fault(watch):
    Region.objects.filter(code="south").update(code="UA32080070000050759")
    watch.source()
    watch.rule()
    watch.push(Cap("1", infos=[info(geocode("КАТОТТГ", "UA32080070000050759"))]))
    watch.push(Cap("2", infos=[info("<polygon>30,50 31,50 31,51 30,51 30,50</polygon>")]))
    assert (watch.counts(), watch.reasons()) == ({"Quay": 1}, ["matches", "swapped"])
    assert watch.faults() == {("source-message", "rivers")}


def test_a_table_of_codes_is_taken_whole_or_not_at_all(watch, tmp_path):
    path, rows = tmp_path / "codes.csv", "Scheme;Value;Region\nSAME;6001;south\nsame;006001;north\n"
    watch.source()
    watch.rule()
    path.write_text(rows + "SAME;6003;nowhere\n")
    with pytest.raises(InputError, match=r"codes\.csv, row 4: Unknown region 'nowhere'"):
        import_geocodes(path, actor="test")
    watch.push(Cap("1", infos=[info(geocode("SAME", "006001"))]))
    path.write_text(rows)
    import_geocodes(path, actor="test")
    watch.push(Cap("2", infos=[info(geocode("SAME", "006001"))]))
    assert watch.counts() == NORTHERN | {"Quay": 1}
