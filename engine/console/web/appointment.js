// The page of `lazo console`: it chooses a run and reads its result. While one is under way, its own page takes over.

import { Chooser, explain } from "./choose.js";
import { byId, showText } from "./dom.js";
import { plainMessage, translatePage } from "./language.js";
import { showRun } from "./read.js";
import { ask, sleep } from "./requests.js";

/** @import { Choice } from "./fields.js" */
/** @typedef {{busy?: boolean, live?: boolean, choice?: Choice, run?: string | null, error?: string | null}} State */

const POLL_MS = 150;

/** @param {"busy" | "choose" | "read"} shown */
function show(shown) {
  ["busy", "choose", "read"].forEach((id) => (byId(id).hidden = id !== shown));
}

/**
 * Waits while a run is starting or closing, and goes to its page if it has one.
 * @returns {Promise<State | null>} null if this page is being left
 */
async function settledState() {
  for (;;) {
    /** @type {State} */
    const state = await ask("state");
    if (!state.busy) return state;
    show("busy");
    if (state.live && (await fetch("run/about")).ok) {
      location.replace("run/");
      return null;
    }
    await sleep(POLL_MS);
  }
}

/** @type {Chooser | undefined} */
let chooser;

/** Shows what the address asks for: `#ended` the latest run's outcome, `#run=ID` a result, and otherwise the form. */
async function route() {
  const state = await settledState();
  if (!state) return;
  const hasEnded = location.hash === "#ended";
  if (hasEnded) history.replaceState(null, "", state.run ? `#run=${state.run}` : "#");
  showText("trouble", hasEnded ? plainMessage(state.error ?? "") : "");
  const form = (chooser ??= new Chooser(await ask("offer"), state.choice, () => (location.hash = "ended")));
  const id = location.hash.match(/^#run=(\w+)$/)?.[1];
  if (!id) {
    await form.refresh();
    return show("choose");
  }
  const result = await ask(`result?run=${id}`);
  show("read");
  showRun(result, form, state.run === id ? state.choice : undefined);
}

async function routeOrExplain() {
  try {
    await route();
  } catch (error) {
    showText("trouble", plainMessage(explain(error)));
  }
}

translatePage();
addEventListener("hashchange", routeOrExplain);
await routeOrExplain();
