// What every page does: its theme, its menu, and the small manners of forms.
import { $, element, say } from "./common.js";
import { t } from "./words.js";

const MOST_UNSEARCHED = 12;
const MAX_UPLOAD_BYTES = 1e9;
const remember = (name, value) => (document.cookie = `${name}=${encodeURIComponent(value)}; path=/; max-age=34560000; samesite=lax`);
export const plain = (text) => text.toLowerCase().replace(/['’ʼ`]/g, "").replaceAll("-", " ").trim();

remember("zone", Intl.DateTimeFormat().resolvedOptions().timeZone);

$("#theme").addEventListener("click", () => {
  const { dataset } = document.documentElement;
  const dark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  remember("theme", (dataset.theme = dark ? "light" : "dark"));
  dispatchEvent(new Event("theme"));
});

$("#menu")?.addEventListener("click", ({ target }) => (target.ariaExpanded = target.ariaExpanded !== "true"));

let sentAt = -Infinity;
addEventListener("submit", (event) => {
  if (event.defaultPrevented) return;
  const { ask } = event.target.dataset;
  // A double click sends once.
  if (event.timeStamp - sentAt < 700 || (ask && !confirm(ask))) return event.preventDefault();
  sentAt = event.timeStamp;
  if (event.target.enctype === "multipart/form-data") event.target.ariaBusy = true;
});
addEventListener("pageshow", () => $("form[aria-busy]")?.removeAttribute("aria-busy"));

for (const printer of document.querySelectorAll("[data-print]")) printer.addEventListener("click", () => print());

for (const list of document.querySelectorAll("div.ticks")) {
  if (list.children.length <= MOST_UNSEARCHED) continue;
  const find = Object.assign(element("input", ""), { type: "search", placeholder: t("Find a region"), ariaLabel: t("Find a region") });
  find.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
  find.addEventListener("input", () => {
    for (const row of list.children) row.hidden = !$(":checked", row) && !plain(row.textContent).includes(plain(find.value));
  });
  list.prepend(...[...list.children].filter((row) => $(":checked", row)));
  list.before(find);
}

for (const input of document.querySelectorAll("input[type=file]")) {
  input.addEventListener("change", () => {
    const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
    input.setCustomValidity(bytes > MAX_UPLOAD_BYTES ? t("Send up to 1 GB at a time.") : "");
    const zone = input.closest(".drop");
    if (!zone || !input.files.length) return;
    say($("output", zone), [...input.files].map((file) => file.name).join(", "));
    if ("send" in zone.dataset) input.form.requestSubmit();
  });
}

for (const zone of document.querySelectorAll(".drop")) {
  // Anywhere on the page will do, or the browser would leave it to open the file.
  addEventListener("dragover", (event) => (event.preventDefault(), zone.classList.add("over")));
  addEventListener("dragleave", () => zone.classList.remove("over"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    $("input", zone).files = event.dataTransfer.files;
    $("input", zone).dispatchEvent(new Event("change"));
  });
}

// On a phone a list has no heading row, so each cell carries its column's name.
for (const list of document.querySelectorAll("table.list")) {
  const names = [...(list.tHead?.rows[0].cells ?? [])].map((head) => ($(".unseen", head) ? "" : head.textContent));
  for (const cell of list.querySelectorAll("td")) if (names[cell.cellIndex]) cell.dataset.name = names[cell.cellIndex];
}

for (const folded of document.querySelectorAll("details:has([role=alert]:not([hidden]))")) folded.open = true;
$("form [role=alert]:not([hidden])")?.scrollIntoView({ block: "center" });
