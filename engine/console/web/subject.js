// What the subject sees: a disc for each channel of a signal, and the words of events.

import { byId, element, figure, setText } from "./dom.js";
import { Feed } from "./feed.js";

/** @import { Stream, View } from "./feed.js" */

const MOST_DISCS = 4;

/**
 * @param {View} view
 * @param {Stream} stream
 */
function discs(view, stream) {
  const channels = view.picked.slice(0, MOST_DISCS);
  const shapes = channels.map(() => byId("discs").appendChild(element("div")));
  shapes.forEach((shape) => (shape.style.width = `min(80vmin, ${90 / channels.length}vw)`));
  let largest = Number.MIN_VALUE;
  return () =>
    channels.forEach((channel, nth) => {
      const value = stream.count ? stream.middle(stream.count - 1, channel) : 0;
      largest = Math.max(largest, value);
      const [low, high] = view.range ?? [0, largest];
      shapes[nth].style.transform = `scale(${Math.min(1, Math.max(0, (value - low) / (high - low)))})`;
    });
}

/**
 * An event stays for its `duration` field, or else for the view's `window`, or else until the next.
 * @param {View} view
 * @param {Stream} stream
 * @param {number} now
 */
function words(view, stream, now) {
  const event = stream.shownEvents(view).findLast(({ time }) => time <= now);
  if (!event || event.label === "end") return "";
  const duration = event.fields[stream.fields.findIndex(({ label }) => label === "duration")] ?? view.window;
  const numbers = view.picked.length < stream.fields.length ? view.picked.map((at) => figure(event.fields[at])) : [];
  return now > event.time + (duration ?? Infinity) ? "" : [event.text, ...numbers].join(" ").trim();
}

const feed = await Feed.open();
const views = feed.about.views.filter(({ kind }) => kind === "subject");
const painters = views
  .filter((view) => feed.streams[view.stream].rate)
  .map((view) => discs(view, feed.streams[view.stream]));
byId("full").addEventListener("click", () => document.documentElement.requestFullscreen());

/** @type {number[]} */
let rounds = [];
for (let hasEnded = false; !hasEnded;) {
  const began = performance.now();
  const status = await feed.update(views.map(({ stream }) => stream)).catch(() => undefined);
  hasEnded = status === undefined || status?.state === "ended";
  painters.forEach((paint) => paint());
  const shown = views.map((view) => words(view, feed.streams[view.stream], feed.now)).filter(Boolean);
  setText(byId("words"), shown.join("\n") || "+");
  await new Promise(requestAnimationFrame);
  rounds = [...rounds.slice(-300), performance.now() - began];
  // A signal reaches the server within 50 ms. Then it may just miss one round, and be drawn by the next.
  const latest = Math.ceil(50 + 2 * Math.max(...rounds));
  setText(
    byId("timing"),
    `Shown 0 to ${latest} ms late, plus the screen's own delay. For evoked responses, time it with a photodiode.`,
  );
}
byId("discs").replaceChildren();
setText(byId("words"), "");
