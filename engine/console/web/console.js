// The operator's page.

import { electrodes, spectrum } from "./analysis-views.js";
import { controls } from "./controls.js";
import { diagram } from "./diagram.js";
import { byId, clock, element, setText } from "./dom.js";
import { curves, log, phase, trend } from "./event-views.js";
import { Feed, sleep } from "./feed.js";
import { showHealth } from "./health.js";
import { levels, traces, xy } from "./signal-views.js";

/** @type {Record<string, import("./signal-views.js").Painter>} */
const PAINTERS = { curves, electrodes, levels, log, phase, spectrum, traces, trend, xy };
const REST_MS = 80;
const ANALYSIS_MS = 500;

const feed = await Feed.open();
const { about } = feed;
document.title = `${about.title} · Lazo`;
setText(byId("title"), about.title);
byId("simulated").hidden = !about.simulated;
byId("subject").hidden = !about.views.some(({ kind }) => kind === "subject");

const painters = about.views
  .filter(({ kind }) => kind in PAINTERS)
  .map((view) => {
    const card = byId(view.kind === "electrodes" ? "side" : "views").appendChild(element("section"));
    card.dataset.kind = view.kind;
    card.append(element("h2", view.title));
    return PAINTERS[view.kind](card, view, feed.streams[view.stream]);
  });
const watchers = [showHealth, controls(about), diagram(about)];

let [analysed, hasEnded] = [0, false];
while (!hasEnded) {
  const began = performance.now();
  try {
    if (began - analysed > ANALYSIS_MS) {
      analysed = began;
      await feed.analyse();
    }
    const status = await feed.update();
    if (status) watchers.forEach((watch) => watch(status));
    hasEnded = status?.state === "ended";
  } catch {
    setText(byId("state"), "No connection: the run may have ended");
    byId("state").classList.add("bad");
    await sleep(1000);
    continue;
  }
  setText(byId("clock"), clock(feed.now) + (about.length ? ` of ${clock(about.length)}` : ""));
  painters.forEach((paint) => paint(feed.now));
  // It rests at least as long as it worked, so that it leaves the machine to the run.
  await sleep(Math.max(REST_MS, performance.now() - began));
}
