// A map that needs no other server. A street map from outside is there for those who turn it on.
import { button, element, given } from "./common.js";
import { t } from "./words.js";

export function newMap(id) {
  const map = L.map(id, { attributionControl: false, zoomControl: false, zoomSnap: 0.1, maxZoom: 19 }).setView([0, 0], 2);
  L.control.zoom({ zoomInTitle: t("Zoom in"), zoomOutTitle: t("Zoom out") }).addTo(map);
  new Scale({ imperial: false, position: "bottomright" }).addTo(map);
  new ResizeObserver(() => map.invalidateSize()).observe(map.getContainer());
  map.on("popupopen", ({ popup }) => (popup.getElement().querySelector(".leaflet-popup-close-button").ariaLabel = t("Close")));
  offerStreets(map);
  return map;
}

const Scale = L.Control.Scale.extend({
  _updateScale(scale, text, ratio) {
    L.Control.Scale.prototype._updateScale.call(this, scale, text.replace("km", t("km")).replace(/ m$/, ` ${t("m")}`), ratio);
  },
});

function offerStreets(map) {
  const { url, credit } = given("tiles");
  if (!url) return;
  const tiles = L.tileLayer(url, { maxZoom: 19, referrerPolicy: "origin" });
  const [toggle, note] = [button("", () => show(!map.hasLayer(tiles)), t("Street map")), element("small", "", credit)];
  toggle.title = t("It comes from an outside server, which then learns where you look.");
  function show(on) {
    on ? tiles.addTo(map) : tiles.remove();
    [toggle.ariaPressed, note.hidden] = [on, !on];
    map.getContainer().classList.toggle("streets", on);
    localStorage.setItem("streets", on ? url : "");
  }
  const box = element("div", "streets-control", note, toggle);
  L.DomEvent.disableClickPropagation(box);
  Object.assign(L.control({ position: "bottomright" }), { onAdd: () => box }).addTo(map);
  show(localStorage.getItem("streets") === url);
}

/** A click, or for those without a mouse, Enter at the cross in the middle. */
export function onPoint(map, take) {
  map.on("click", ({ latlng }) => take(latlng.wrap()));
  map.getContainer().addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target === map.getContainer()) take(map.getCenter().wrap());
  });
}
