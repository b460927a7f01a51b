// The buttons, forms and live settings.

import { byId, element, setText } from "./dom.js";

/** @import { About, Setting, Status } from "./feed.js" */

/**
 * Sends an action, and shows why if it is refused.
 * @param {string} action
 * @param {string} [text]
 * @param {string | boolean} [value]
 */
async function act(action, text, value) {
  let refusal = "The run cannot be reached.";
  try {
    const response = await fetch("action", { method: "POST", body: JSON.stringify({ action, text, value }) });
    refusal = response.ok ? "" : await response.text();
  } finally {
    setText(byId("refusal"), refusal);
    byId("refusal").hidden = !refusal;
  }
  return !refusal;
}

/** @param {Setting} setting */
function field({ name, help, type, unit = "" }) {
  const [label, input] = [element("label", name), element("input")];
  Object.assign(input, { name, title: help }, type === "bool" ? { type: "checkbox" } : { type: "number", step: "any" });
  input.addEventListener("change", () => act("set", name, type === "bool" ? input.checked : `${input.value}${unit}`));
  label.append(input, unit);
  byId("settings").append(label);
  return input;
}

/**
 * @param {About} about
 * @returns {(status: Status) => void}
 */
export function controls(about) {
  const inputs = about.settings.map(field);
  let isPaused = false;
  byId("start").addEventListener("click", () => act("start"));
  byId("stop").addEventListener("click", () => act("stop"));
  byId("pause").addEventListener("click", () => act(isPaused ? "resume" : "pause"));
  byId("question").hidden = !about.takesQuestions;
  for (const action of ["mark", "question"]) {
    const input = /** @type {HTMLInputElement} */ (byId(action).querySelector("input"));
    byId(action).addEventListener("submit", async (event) => {
      event.preventDefault();
      if (await act(action, input.value)) input.value = "";
    });
  }
  return ({ state, values }) => {
    isPaused = state === "paused";
    setText(byId("pause"), isPaused ? "Resume" : "Pause");
    byId("start").hidden = state !== "waiting";
    for (const control of document.querySelectorAll("button, input")) {
      const worksBeforeStart = control.id === "start" || control.id === "stop";
      control.toggleAttribute("disabled", state === "ended" || (state === "waiting" && !worksBeforeStart));
    }
    inputs.forEach((input, nth) => {
      if (input.type === "checkbox") input.checked = Boolean(values[nth]);
      else if (input !== document.activeElement) input.value = String(values[nth] ?? "");
    });
  };
}
