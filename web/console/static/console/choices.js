// The signals, messages and scenarios that the dispatcher chooses from.
import { $, element } from "../pages/common.js";
import { t } from "../pages/words.js";

const form = $("#order");
export const texts = new Map(); // what each message says
const titles = new Map();
let scenarios = [];

export const signalTitle = (name) => titles.get(name) ?? name;
export const chosenScenario = () => scenarios.find(({ name }) => name === form.elements.scenario.value);

export function fillOptions(select, none, pairs) {
  const before = select.value;
  select.replaceChildren(new Option(none, ""), ...pairs.map(([value, text]) => new Option(text, value)));
  select.value = pairs.some(([value]) => value === before) ? before : "";
}

export function takeChoices(choices) {
  for (const signal of choices.signals) titles.set(signal.name, signal.title);
  for (const pair of Object.entries(choices.talkers)) titles.set(...pair);
  if (!$("#signals")) return;
  scenarios = choices.scenarios;
  const chosen = new FormData(form).get("signal");
  const used = new Set(scenarios.map((scenario) => scenario.signal));
  const labels = choices.signals.filter((signal) => signal.offered || used.has(signal.name)).map((signal) => {
    const radio = Object.assign(element("input", ""), { type: "radio", name: "signal", value: signal.name, checked: signal.name === chosen });
    radio.dataset.seconds = signal.default_s;
    const label = element("label", "", radio, element("span", "", signal.title));
    label.dataset.meaning = signal.meaning;
    return label;
  });
  $("#signals").replaceChildren(...labels);
  fillOptions(form.elements.scenario, t("None"), scenarios.map(({ name, title }) => [name, title]));
  fillOptions(form.elements.message, t("None"), choices.messages.map(({ name }) => [name, scenarios.find((each) => each.name === name && each.message === name)?.title ?? name]));
  texts.clear();
  for (const message of choices.messages) texts.set(message.name, message.text);
  fitToMode();
}

/** A live alert is offered no test signal. */
export function fitToMode() {
  const live = form.elements.mode.value === "live";
  const hidden = new Set();
  for (const label of $("#signals").children) {
    label.hidden = live && label.dataset.meaning === "test";
    if (label.hidden) hidden.add($("input", label).value);
  }
  for (const option of form.elements.scenario.options) {
    option.hidden = option.disabled = hidden.has(scenarios.find(({ name }) => name === option.value)?.signal);
  }
}
