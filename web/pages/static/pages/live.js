// Keeps the parts marked `data-live` fresh, by asking for the page again every so many seconds.
import { t } from "./words.js";

const parts = () => [...document.querySelectorAll("[data-live]")];

let typed = false;
addEventListener("input", () => (typed = true));

async function refresh() {
  const response = document.hidden ? null : await fetch(location.href, { signal: AbortSignal.timeout(10000) }).catch(() => null);
  if (response?.ok) {
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    for (const part of parts()) {
      const fresh = page.getElementById(part.id);
      // Its work is over, and more than this part has changed with it.
      if (!fresh?.dataset.live && typed) return part.replaceChildren(t("It has ended. Save your changes to see the result."));
      if (!fresh?.dataset.live) return location.replace(location.pathname + location.search);
      if (words(fresh) !== words(part) && !part.contains(document.activeElement)) part.replaceChildren(...fresh.childNodes);
    }
  }
  later();
}

// What takes long to work out comes after the page.
for (const part of document.querySelectorAll("[data-load]")) {
  const response = await fetch(part.dataset.load).catch(() => null);
  if (response?.ok) part.replaceChildren(...new DOMParser().parseFromString(await response.text(), "text/html").body.childNodes);
  else part.textContent = t("No answer from the server. Try again.");
}

const words = (part) => part.textContent;
const later = () => parts().length && setTimeout(refresh, 1000 * Math.min(...parts().map((part) => part.dataset.live)));
later();
