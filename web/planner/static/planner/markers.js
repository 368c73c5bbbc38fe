// The sirens on the map, to be chosen, dragged and turned.
import { t } from "../pages/words.js";
import { sirenIcon } from "./scene.js";

const HANDLE_PX = 56;
const NUDGES = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const NUDGE_PX = 10;

export class Markers {
  #markers = new Map();
  #handle = L.marker([0, 0], { icon: L.divIcon({ className: "handle", iconSize: [20, 20] }), draggable: true, keyboard: false, title: t("Drag to turn it"), zIndexOffset: 2000 });
  #selected;
  #dragged;

  /** `on` has `select(name)`, `change(name, values)` and `remove(name)`. */
  constructor(map, on) {
    Object.assign(this, { map, on });
    map.on("zoomend", () => this.#placeHandle());
    this.#handle.on("dragend", () => {
      const [from, to] = [this.#selected, this.#handle.getLatLng()].map((at) => map.project([at.lat, at.lon ?? at.lng]));
      const degrees = (Math.atan2(to.x - from.x, from.y - to.y) * 180) / Math.PI;
      on.change(this.#selected.name, { bearing_deg: Math.round(degrees + 360) % 360 });
    });
  }

  show(sirens, selectedName) {
    const names = new Set(sirens.map(({ name }) => name));
    for (const [name, marker] of this.#markers) if (!names.has(name)) marker.remove(), this.#markers.delete(name);
    for (const siren of sirens) {
      if (!this.#markers.has(siren.name)) this.#markers.set(siren.name, this.#add(siren));
      const marker = this.#markers.get(siren.name);
      if (marker === this.#dragged) continue;
      const selected = siren.name === selectedName;
      const look = JSON.stringify([siren.existing, siren.upgraded, siren.pinned, siren.directional, siren.bearing_deg, selected]);
      if (marker.look !== look) marker.setIcon(sirenIcon(siren, selected)).setZIndexOffset(selected ? 1000 : 0);
      marker.look = look;
      marker.setLatLng([siren.lat, siren.lon]);
      // The list in the panel leads to each, so a hundred sirens are not a hundred tab stops.
      marker.getElement().tabIndex = selected ? 0 : -1;
    }
    this.#selected = sirens.find(({ name }) => name === selectedName);
    this.#placeHandle();
  }

  #add({ name, lat, lon }) {
    const marker = L.marker([lat, lon], { icon: L.divIcon(), title: name, draggable: true, autoPanOnFocus: false }).addTo(this.map);
    const moved = () => this.on.change(name, { lat: marker.getLatLng().lat, lon: marker.getLatLng().lng });
    marker.on("click", () => this.on.select(name));
    marker.on("dragstart", () => (this.#dragged = marker));
    marker.on("dragend", () => ((this.#dragged = null), moved()));
    marker.on("keydown", ({ originalEvent: event }) => {
      if (event.key === "Delete") this.on.remove(name);
      if (!NUDGES[event.key]) return;
      L.DomEvent.stop(event);
      marker.setLatLng(this.map.unproject(this.map.project(marker.getLatLng()).add(L.point(NUDGES[event.key]).multiplyBy(NUDGE_PX))));
      moved();
    });
    return marker;
  }

  #placeHandle() {
    if (!this.#selected?.directional) return this.#handle.remove();
    const { lat, lon, bearing_deg } = this.#selected;
    const angle = (bearing_deg * Math.PI) / 180;
    const at = this.map.project([lat, lon]).add([HANDLE_PX * Math.sin(angle), -HANDLE_PX * Math.cos(angle)]);
    this.#handle.setLatLng(this.map.unproject(at)).addTo(this.map);
  }
}
