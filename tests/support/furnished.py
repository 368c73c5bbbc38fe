"""The invented county with one of everything in it, and all that has a place in its north."""

from datetime import timedelta

from PIL import Image

from control.dispatch.activations import submit
from control.dispatch.approval import set_rule
from control.dispatch.areas import Area
from control.dispatch.requests import Request
from control.feeds.models import Decision
from control.fleet import backdrops
from control.fleet.importers import import_regions
from control.fleet.models import Unit
from control.health import alarms
from control.health.models import Fault
from control.library import messages
from control.logbook.models import Entry
from control.upkeep import inspections, records
from control.upkeep.forms import AsInstalled, Inspected
from control.voice import microphone
from control.voice.sites import set_site
from tests.support import county
from tests.support.doors import FILES
from tests.support.feeds import Cap, Watch
from tests.support.hall import add_recording, murmur
from tests.support.network import extend
from tests.support.sound import saved, sine
from tests.support.upkeep import schedule
from web.accounts.users import add_user, find_user
from web.planner.models import Plan, Study

GATEWAY, BACKDROP = "00800000a0001234", "0123456789abcdef"
WORKS = "code,name,parent,geometry\nworks,The works,north,\nforge,Forge,works,\n"
MORE_UNITS = f"""name,lat,lon,site_zone,gateway,links
Anvil,50.1611,30.0333,forge,,
Tower,50.1822,30.0444,,{GATEWAY},mqtt+lora
"""
# Their names, their positions, and what is written of them.
NORTHS_SECRETS = "Mill", "School", "Anvil", "Tower", "50.1611", "50.1822", "Sluice Lane", GATEWAY


def furnish(network, folder):
    """Returns the numbers that fill in the paths of `doors`."""
    import_regions(county.write(folder, "works.csv", WORKS), actor="test")
    extend(network, folder, MORE_UNITS)
    Unit.objects.filter(name="Anvil").update(simulated=True)
    watch = Watch(network)
    found = _faults(network) | _records(network) | _planning()
    watch.source()
    watch.rule(action="propose")
    watch.push(Cap("flood-1"))
    proposal = Decision.objects.get(waiting=True)
    site = set_site("works", actor="test")
    watch.source("smoke", "sensor", role="detector", regions=["forge"])
    messages.add("lunch", saved(sine(1, 900)), origin="lunch", actor="test")
    add_recording("talk", murmur(1), emergency=True)
    add_user("spare", "viewer", actor="test")
    backdrops.folder().mkdir()
    Image.new("L", (1, 1)).save(backdrops.folder() / f"{BACKDROP}.png")
    found |= {"site": site.pk, "user": find_user("spare").pk, "backdrop": BACKDROP}
    found |= {"proposal": proposal.pk, "incident": proposal.incident_id, "gateway": GATEWAY}
    return found | _activations(network)


def _faults(network):
    """First one at the mill alone, then a blackout that holds both districts' sirens."""
    network.chores.append(alarms.review)
    network.cut = {"Mill"}
    network.run(150, step_s=10)
    entry = Entry.objects.filter(kind="fault-raised", unit="Mill").get()
    fault = Fault.objects.get(unit__name="Mill")
    network.cut = set(network.units)
    network.run(150, step_s=10)
    network.cut = {"Mill"}
    network.run(40, step_s=5)
    return {"entry": entry.pk, "alarm": fault.pk, "unit": Unit.objects.get(name="Mill").pk}


def _records(network):
    yesterday = network.now.date() - timedelta(days=1)
    seen = Inspected(unit="Mill", date=yesterday, result="pass", place="Sluice Lane")
    inspections.add_inspection(seen, actor="test")
    records.update_record(AsInstalled(unit="Mill", location="Sluice Lane"), actor="test")
    schedule(network, "north")
    network.activate("county", None, "silent", 1)
    network.run(10, step_s=2)
    return {}


def _planning():
    study = Study.objects.create(name="Sluice Lane", made_by="someone")
    study.folder.write({"name": study.name})
    plan = Plan.objects.create(study=study, name="First", made_by="someone")
    sirens = [{"name": "Anvil", "lat": 50.1611, "lon": 30.0333}]
    plan.folder.start(study.folder, sirens)
    plan.folder.results.mkdir()
    for name in FILES.split():
        (plan.folder.results / name).write_text("Anvil 50.1611")
    plan.folder.note_results(sirens)
    return {"study": study.pk, "plan": plan.pk}


def _activations(network):
    wide, alert = network.activate("county"), network.activate("north")
    submit(Request(Area(units=["Anvil", "Quay"]), "test"), actor="test")
    set_rule(1, actor="test")
    pending, _ = submit(Request(Area(["north"]), "live", "attention-all"), actor="test")
    keyed = microphone.key(Area(units=["School"]), emergency=True, actor="someone")
    numbers = {"wide": wide.pk, "alert": alert.pk, "pending": pending.pk, "keyed": keyed.pk}
    return numbers | {"number": alert.number}
