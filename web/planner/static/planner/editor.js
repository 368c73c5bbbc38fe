// The planner's map. Each change goes to the server, which keeps it and answers with the new figures.
import { onPoint } from "../pages/basemap.js";
import { $, reason, say } from "../pages/common.js";
import { byName, t } from "../pages/words.js";
import { setUpCurve, showCurve } from "./curve.js";
import { edit, question, queue, whenBusy, whenFailed } from "./desk.js";
import { showFigures, showGaps, showReport } from "./figures.js";
import { closeInspector, setUpInspector, showSiren, showWhy } from "./inspector.js";
import { Layers } from "./layers.js";
import { Markers } from "./markers.js";
import { Scene } from "./scene.js";

const plan = $("main").dataset.plan;
const scene = new Scene("map", plan);
const { map } = scene;
const markers = new Markers(map, { select, change, remove });
const spot = L.circleMarker([0, 0], { radius: 5, color: "#16212c", weight: 2, fillColor: "#fff", fillOpacity: 1, interactive: false });
const path = L.polyline([], { color: "#16212c", weight: 2, dashArray: "2 5", interactive: false }).addTo(map);
const renamed = new Map();
let setting, layers, state, selected, asked, polling;

function take(next) {
  const before = state;
  state = next;
  if (!state.sirens.some(({ name }) => name === selected)) selected = null;
  showFigures(state.figures, before?.figures, setting.goal);
  showCurve(state.figures);
  layers.follow(state);
  [$("#undo").disabled, $("#redo").disabled] = [!state.can_undo, !state.can_redo];
  const names = state.sirens.map(({ name }) => name).sort(byName);
  $("#pick").replaceChildren(new Option(t("Go to a siren"), ""), ...names.map((name) => new Option(name)));
  $("#pick").hidden = !names.length;
  followReport();
  inspect();
  hint();
  queue(async () => showGaps(await question(plan, "gaps"), goTo), { rank: 6, key: "gaps" });
}

function followReport() {
  showReport(state);
  clearTimeout(polling);
  if (!state.job?.active) return;
  polling = setTimeout(async () => {
    state = { ...state, ...(await question(plan, "standing").catch(() => ({}))) };
    if (!state.job?.active) layers.follow(state);
    followReport();
  }, 700);
}

/** `choose` names the siren to select, from the new state. */
function send(wish, choose = () => selected) {
  queue(async () => {
    say($("#problem"), "");
    try {
      const next = await edit(plan, typeof wish === "function" ? wish() : wish);
      selected = choose(next);
      if (selected) asked = null;
      take(next);
    } catch (error) {
      document.activeElement.blur();
      inspect(); // which puts a dragged siren, or a typed value, back
      throw error;
    }
  });
}

function change(name, values) {
  // A change that is still on its way may rename it.
  const now = () => (state.sirens.some((siren) => siren.name === name) ? name : (renamed.get(name) ?? name));
  send(() => ({ do: "change", name: now(), values }), () => {
    const next = values.name?.trim().replace(/\s+/g, " ") ?? now();
    renamed.set(name, next);
    return next;
  });
}

function remove(name) {
  send({ do: "remove", name });
  map.getContainer().focus();
}

function select(name, point = null) {
  [selected, asked] = [name, point];
  inspect();
  hint();
}

function inspect() {
  const siren = state.sirens.find(({ name }) => name === selected);
  markers.show(state.sirens, selected);
  scene.show("own", siren && { kind: "own", name: siren.name });
  $("#pick").value = selected ?? "";
  if (asked) return queue(explain, { rank: 2, key: "explain" });
  spot.remove();
  path.setLatLngs([]);
  siren ? showSiren(siren) : closeInspector();
}

async function explain() {
  const point = asked;
  const found = point && (await question(plan, "explain", { lon: point.lng, lat: point.lat }));
  if (!found || point !== asked) return;
  const [at, siren] = [found.at?.toReversed() ?? point, state.sirens.find(({ name }) => name === found.siren)];
  path.setLatLngs(siren ? [[siren.lat, siren.lon], at] : []);
  spot.setLatLng(at).addTo(map);
  showWhy(found);
}

function goTo([lon, lat]) {
  map.setView([lat, lon], Math.max(map.getZoom(), 15));
  select(null, L.latLng(lat, lon));
}

const isAdding = () => $("#add").ariaPressed === "true";

function setAdding(on) {
  $("#add").ariaPressed = on;
  $("#new-model").hidden = !on;
  map.getContainer().classList.toggle("drawing", on);
  if (on) map.getContainer().focus({ preventScroll: true });
  hint();
}

function hint() {
  const usual = state.sirens.length ? t("Drag a siren, or click a place to see its level.") : t("This plan has no sirens yet. Add one.");
  say($("#hint"), isAdding() ? t("Click where it should stand.") : selected || asked || state.can_undo ? "" : usual);
}

function clicked(point) {
  if (!isAdding()) return select(null, point);
  send({ do: "add", values: { lat: point.lat, lon: point.lng, model: $("#new-model").value } }, ({ sirens }) => sirens.at(-1).name);
  setAdding(false);
}

function onKey(event) {
  if (event.key === "Escape") isAdding() ? setAdding(false) : select(null);
  // By the key's place, which is the same on a Ukrainian keyboard.
  if (!(event.ctrlKey || event.metaKey) || !["KeyZ", "KeyY"].includes(event.code) || event.target.matches("input:not([type=radio], [type=checkbox], [type=range])")) return;
  event.preventDefault();
  $(event.shiftKey || event.code === "KeyY" ? "#redo" : "#undo").click();
}

/** The address holds the layer and the view, so that a link shows a colleague the same. */
function keepInAddress() {
  const [kind, ...view] = location.hash.slice(1).split("/");
  const [zoom, lat, lon] = view.map(Number);
  if (view.length === 3 && [zoom, lat, lon].every(Number.isFinite)) map.setView([lat, lon], zoom, { animate: false });
  layers.choose(kind);
  map.on("moveend layerchosen", () => {
    const { lat, lng } = map.getCenter();
    history.replaceState(null, "", `#${layers.kind}/${map.getZoom().toFixed(1)}/${lat.toFixed(5)}/${lng.toFixed(5)}`);
  });
}

function listen() {
  onPoint(map, clicked);
  addEventListener("keydown", onKey);
  setUpInspector(setting.models, (values) => change(selected, values));
  setUpCurve((point) => send({ do: "point", point }));
  const actions = {
    "#add": () => setAdding(!isAdding()),
    "#undo": () => send({ do: "undo" }),
    "#redo": () => send({ do: "redo" }),
    "#write": () => send({ do: "results" }),
    "#writing button": () => send({ do: "cancel" }),
    "#remove": () => remove(selected),
    "#close": () => select(null),
  };
  for (const [selector, action] of Object.entries(actions)) $(selector).addEventListener("click", action);
  $("#pick").addEventListener("change", ({ target }) => {
    const siren = state.sirens.find(({ name }) => name === target.value);
    if (siren) map.panTo([siren.lat, siren.lon]);
    select(siren?.name);
  });
}

whenBusy((busy) => ($("main").ariaBusy = busy));
whenFailed((error) => say($("#problem"), reason(error)));
queue(async () => {
  setting = await question(plan, "setting");
  const first = await question(plan, "sirens");
  layers = new Layers(scene, setting);
  map.invalidateSize();
  scene.open(setting.area, { paddingTopLeft: [14, 54], paddingBottomRight: [14, 14] });
  $("#new-model").append(...setting.models.map((name) => new Option(name)));
  say($("#credits"), setting.credits.join(" · "));
  listen();
  take(first);
  keepInAddress();
  $("#add").disabled = false;
});
