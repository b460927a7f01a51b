// The buttons, forms and live settings.

import { byId, element, setText, showText } from "./dom.js";
import { inLanguage, plainMessage, t } from "./language.js";
import { Refusal, ask } from "./requests.js";

/** @import { About, Setting, Status } from "./feed.js" */

/**
 * Sends an action, and shows why if it is refused.
 * @param {string} action
 * @param {string} [text]
 * @param {string | boolean} [value]
 */
export async function act(action, text, value) {
  let refusal = "";
  try {
    await ask("action", { action, text, value });
  } catch (error) {
    refusal = error instanceof Refusal ? plainMessage(error.message) : t("The run cannot be reached.");
  }
  showText("refusal", refusal);
  return !refusal;
}

/**
 * @param {string} id
 * @param {() => unknown} handler
 */
export function onClick(id, handler) {
  byId(id).addEventListener("click", handler);
}

/**
 * A setting that has no plain name goes among the technical details.
 * @param {Setting} setting
 */
function field({ name, label, role, help, type, unit = "" }) {
  if (role === "mute") return null;
  const plainName = role === "volume" ? t("Volume") : inLanguage(label);
  const [row, input] = [element("label", plainName || name), element("input")];
  Object.assign(input, { name, title: help }, type === "bool" ? { type: "checkbox" } : { type: "number", step: "any" });
  input.addEventListener("change", () => act("set", name, type === "bool" ? input.checked : `${input.value}${unit}`));
  row.append(input, unit === "deg" ? "°" : unit);
  byId(plainName ? "settings" : "other-settings").append(row);
  return input;
}

/** Escape mutes wherever the focus is, and never unmutes, so it is safe to press twice. */
function muteOnEscape() {
  addEventListener("keydown", ({ key, repeat }) => key === "Escape" && !repeat && act("mute"), { capture: true });
}

function confirmStop() {
  const dialog = /** @type {HTMLDialogElement} */ (byId("confirm"));
  onClick("stop", () => dialog.showModal());
  onClick("go-on", () => dialog.close());
  onClick("really-stop", () => act("stop").then(() => dialog.close()));
  return dialog;
}

/**
 * @param {About} about
 * @returns {(status: Status) => void}
 */
export function controls(about) {
  const [inputs, dialog] = [about.check ? [] : about.settings.map(field), confirmStop()];
  let [isPaused, isMuted] = [false, false];
  onClick("pause", () => act(isPaused ? "resume" : "pause"));
  onClick("mute", () => act(isMuted ? "unmute" : "mute"));
  if (about.hasSound) muteOnEscape();
  byId("mute").hidden = !about.hasSound;
  byId("pause").hidden = !about.canPause;
  byId("question").hidden = !about.takesQuestions;
  for (const action of ["mark", "question"]) {
    const input = /** @type {HTMLInputElement} */ (byId(action).querySelector("input"));
    byId(action).addEventListener("submit", async (event) => {
      event.preventDefault();
      if (await act(action, input.value)) input.value = "";
    });
  }
  return ({ state, paused = false, muted, values = [] }) => {
    const isOver = state === "closing" || state === "ended";
    [isPaused, isMuted] = [paused, muted];
    setText(byId("pause"), isPaused ? t("Resume") : t("Pause"));
    byId("pause").classList.toggle("primary", isPaused);
    const [words, key] = /** @type {HTMLElement[]} */ ([...byId("mute").children]);
    setText(words, isMuted ? t("Unmute") : t("Mute"));
    key.hidden = isMuted;
    byId("muted").hidden = !isMuted || isOver;
    inputs.forEach((input, nth) => {
      if (input?.type === "checkbox") input.checked = Boolean(values[nth]);
      else if (input && input !== document.activeElement) input.value = String(values[nth] ?? "");
    });
    if (!isOver) return;
    dialog.close();
    document
      .querySelectorAll("button, #language, aside input, .settings input")
      .forEach((one) => one.setAttribute("disabled", ""));
  };
}
