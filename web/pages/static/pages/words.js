// Phrases, numbers and times in the page's language. A phrase is its own key, as on the server.
export const locale = document.documentElement.lang === "uk" ? "uk-UA" : "en-GB";
const plurals = new Intl.PluralRules(locale);

export function number(value, places) {
  if (value == null) return "—";
  const digits = { minimumFractionDigits: places ?? 0, maximumFractionDigits: places ?? 2, signDisplay: "negative" };
  return value.toLocaleString(locale, digits).replace("-", "−");
}

export function t(phrase, values = {}) {
  let forms = PHRASES[phrase] ?? phrase.split("|");
  if (Array.isArray(forms)) forms = forms[["one", "few"].indexOf(plurals.select(values.count))] ?? forms.at(-1);
  return forms.replace(/\{(\w+)\}/g, (_, key) => (typeof values[key] === "number" ? number(values[key]) : values[key]));
}

/** Rounded down, so that 100 % means everyone. */
export const share = (part, whole) => `${number(whole && whole - part < 1e-6 * whole ? 100 : Math.floor((1000 * part) / (whole || 1)) / 10, 1)}\u00a0%`;
export const signed = (value, places = 0) => (Number(value.toFixed(places)) > 0 ? "+" : "") + number(value, places);
export const sirens = (count) => t("{count} siren|{count} sirens", { count });
export const moment = (time) => new Date(time).toLocaleString(locale, { dateStyle: "short", timeStyle: "short" });
export const byName = new Intl.Collator("uk", { numeric: true }).compare;

export function listed(names, most = 3, count = names.length) {
  const shown = names.slice(0, most).join(", ");
  return count > most ? t("{names} and {more} more", { names: shown, more: count - most }) : shown;
}

export function span(seconds) {
  const whole = (size) => ({ n: Math.max(0, Math.floor(seconds / size)) });
  if (seconds >= 2 * 86400) return t("{n} d", whole(86400));
  if (seconds >= 2 * 3600) return t("{n} h", whole(3600));
  return seconds >= 120 ? t("{n} min", whole(60)) : t("{n} s", whole(1));
}

export const modeTitle = (mode) => ({ live: t("LIVE"), test: t("Audible test"), silent: t("Silent test"), routine: t("Routine") })[mode];
