// The state of the run and of its loop.

import { byId, element, figure, logLine, setText } from "./dom.js";

/** @import { Status } from "./feed.js" */

const STATES = {
  waiting: "Waiting for Start",
  running: "Running",
  paused: "Paused",
  stalled: "No input",
  ended: "Ended",
};

/** @param {number | undefined} microseconds */
function duration(microseconds) {
  if (microseconds === undefined) return "–";
  return microseconds < 1000 ? `${figure(microseconds)} µs` : `${figure(microseconds / 1000)} ms`;
}

let shownNotices = "";

/** @param {Status} status */
export function showHealth({ state, latency, overruns, gaps, priority, notices }) {
  setText(byId("state"), STATES[state]);
  byId("state").classList.toggle("bad", state === "stalled");
  /** @type {[string, string, boolean][]} */
  const rows = [
    ["Latency, median", duration(latency?.median_us), false],
    ["99 % / worst", `${duration(latency?.p99_us)} / ${duration(latency?.max_us)}`, false],
    ["Overruns", String(overruns), overruns > 0],
    ["Gaps", String(gaps), gaps > 0],
    ["Real-time priority", latency ? (priority ? "granted" : "refused") : "–", Boolean(latency) && !priority],
  ];
  byId("health").replaceChildren(
    ...rows.flatMap(([name, value, bad]) => [element("dt", name), element("dd", value, bad ? "bad" : "")]),
  );
  const latest = JSON.stringify(notices);
  if (latest !== shownNotices) {
    shownNotices = latest;
    const lines = notices.map(({ time, is_warning, text }) => logLine(time, text, is_warning ? "bad" : ""));
    byId("messages").replaceChildren(...lines.reverse());
  }
}
