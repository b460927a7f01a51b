// What the subject sees: a disc for each channel of a signal, and the words of events.

import { byId, element, figure, setText } from "./dom.js";
import { Feed } from "./feed.js";
import { t, translatePage } from "./language.js";
import { sleep } from "./requests.js";

/** @import { Stream, View } from "./feed.js" */

const MOST_DISCS = 4;
const RETRY_MS = 250;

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

/**
 * Shows a run until it ends, or until the server shows another.
 * @param {Feed} feed
 */
async function follow(feed) {
  const views = feed.about.views.filter(({ kind }) => kind === "subject");
  const painters = views
    .filter((view) => feed.streams[view.stream].rate)
    .map((view) => discs(view, feed.streams[view.stream]));
  /** @type {number[]} */
  let rounds = [];
  for (;;) {
    const began = performance.now();
    if (!(await feed.update(views.map(({ stream }) => stream)))) return;
    if (feed.status?.state === "closing" || feed.status?.state === "ended") return sleep(RETRY_MS);
    painters.forEach((paint) => paint());
    const shown = views.map((view) => words(view, feed.streams[view.stream], feed.now)).filter(Boolean);
    setText(byId("words"), shown.join("\n") || "+");
    await (views.length > 0 ? new Promise(requestAnimationFrame) : sleep(RETRY_MS));
    rounds = [...rounds.slice(-300), performance.now() - began];
    // A signal reaches the server within 50 ms. Then it may just miss one round, and be drawn by the next.
    const latest = Math.ceil(50 + 2 * Math.max(...rounds));
    const timing = t(
      "Shown 0 to {latest} ms late, plus the screen's own delay. For evoked responses, time it with a photodiode.",
      { latest },
    );
    setText(byId("timing"), views.length > 0 ? timing : "");
  }
}

translatePage();
byId("full").addEventListener("click", () => document.documentElement.requestFullscreen());
// It is never reloaded, which would end the full screen, and so serves the check, the run and the runs after it.
for (;;) {
  await Feed.open()
    .then(follow)
    .catch(() => sleep(RETRY_MS));
  byId("discs").replaceChildren();
  setText(byId("words"), "");
}
