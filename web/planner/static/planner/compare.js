// Two plans side by side. Moving either map moves the other.
import { $, reason, say } from "../pages/common.js";
import { question, queue, whenFailed } from "./desk.js";
import { Scene, classes, sirenIcon } from "./scene.js";

const scenes = [...document.querySelectorAll("[data-plan]")].map((node) => new Scene(node.id, node.dataset.plan));
let following = false;

function follow(leader) {
  if (following) return;
  following = true;
  for (const { map } of scenes) if (map !== leader) map.setView(leader.getCenter(), leader.getZoom(), { animate: false });
  following = false;
}

whenFailed((error) => say($("#problem"), reason(error)));
for (const scene of scenes) {
  queue(async () => {
    const setting = await question(scene.plan, "setting");
    const { sirens } = await question(scene.plan, "sirens");
    scene.open(setting.area);
    scene.show("layer", { kind: "gaps" });
    scene.map.on("moveend", () => follow(scene.map));
    for (const siren of sirens) L.marker([siren.lat, siren.lon], { icon: sirenIcon(siren), title: siren.name, keyboard: false }).addTo(scene.map);
    $("#classes").replaceChildren(...classes(setting, "gaps"));
  });
}
