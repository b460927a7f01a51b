// Views of events and matrices.

import { clock, element, figure, logLine, setText } from "./dom.js";
import { Plot, extent, withUnit } from "./plot.js";
import { overlaid } from "./signal-views.js";

/** @import { Painter } from "./signal-views.js" */

const MOST_LINES = 4;

/**
 * Fields against time.
 * @type {Painter}
 */
export function trend(card, view, stream) {
  if (stream.rate) return overlaid(card, view, stream);
  const plot = new Plot(card, `${view.title} against time`);
  const fields = stream.names(view);
  const oneUnit = fields.every(({ unit }) => unit === fields[0].unit);
  return (now) => {
    const all = stream.shownEvents(view);
    const start = view.window ? Math.max(0, now - view.window) : (all[0]?.time ?? 0);
    const events = all.filter((event) => event.time >= start);
    const values = events.flatMap((event) => view.picked.map((at) => event.fields[at]));
    const range = view.range ?? extent(values.concat(view.lines.map(([, level]) => level)));
    const legend = fields.map((field) => (oneUnit ? field.label : withUnit(field)));
    const across = { range: extent([start, Math.max(now, start + 1)]), title: "Time (s)" };
    plot.begin(across, { range, title: oneUnit ? (fields[0]?.unit ?? "") : "" }, legend);
    plot.levels(view.lines);
    view.picked.forEach((at, nth) =>
      plot.line(
        events.map((e) => [e.time, e.fields[at]]),
        nth,
        events.length < 60,
      ),
    );
  };
}

/**
 * The latest matrix of each label.
 * @type {Painter}
 */
export function curves(card, view, stream) {
  const plot = new Plot(card, view.title);
  const { name, unit, start, step, len } = stream.columns ?? { name: "", unit: "", start: 0, step: 1, len: 0 };
  const [factor, shownUnit] = unit === "s" && step * len < 5 ? [1000, "ms"] : [1, unit];
  const title = withUnit({ label: name.charAt(0).toUpperCase() + name.slice(1), unit: shownUnit });
  return () => {
    const shown = [...stream.curves.values()].filter(({ label }) => !view.labels.length || view.labels.includes(label));
    const row = (/** @type {number[]} */ data, /** @type {number} */ at) => data.slice(at * len, (at + 1) * len);
    // Labels are there to be compared, so each gets one line: the mean of its rows.
    const isMean = view.picked.length > 1 && (shown.length > 1 || view.picked.length > MOST_LINES);
    const lines = shown.flatMap(({ label, data }) => {
      const mean = (/** @type {number} */ column) =>
        view.picked.reduce((sum, at) => sum + data[at * len + column], 0) / view.picked.length;
      if (isMean || shown.length > 1) return [{ name: label, values: row(data, 0).map((_, column) => mean(column)) }];
      return view.picked.map((at) => ({ name: stream.channels[at].label, values: row(data, at) }));
    });
    const upTitle = stream.channels[0].unit + (isMean ? `, mean of ${view.picked.length}` : "");
    const up = { range: view.range ?? extent(lines.flatMap(({ values }) => values)), title: upTitle };
    plot.begin(
      { range: [start * factor, (start + step * len) * factor], title },
      up,
      lines.map((line) => line.name),
    );
    lines.forEach(({ values }, nth) =>
      plot.line(
        values.map((value, at) => [(start + at * step) * factor, value]),
        nth,
      ),
    );
    plot.levels(view.lines);
  };
}

/** @type {Painter} */
export function log(card, view, stream) {
  const list = card.appendChild(element("ol", "", "log"));
  list.tabIndex = 0;
  list.ariaLabel = view.title;
  /** @type {unknown} */
  let newest;
  return () => {
    const events = stream.shownEvents(view).slice(-100).reverse();
    if (events[0] === newest) return;
    newest = events[0];
    const lines = events.map(({ time, label, text, fields }) => {
      const given = view.picked.filter((at) => fields[at] !== null).slice(0, 3);
      const numbers = given.map((at) =>
        `${stream.fields[at].label} ${figure(fields[at])} ${stream.fields[at].unit}`.trim(),
      );
      return logLine(time, [label, text, numbers.join(", ")].filter(Boolean).join(" · "));
    });
    list.replaceChildren(...lines);
  };
}

/**
 * The current phase of a sequence, and the progress of the whole.
 * @type {Painter}
 */
export function phase(card, view, stream) {
  card.classList.add("wide");
  const [name, left, bar] = [element("strong"), element("span"), element("progress")];
  bar.ariaLabel = "Progress of the protocol";
  card.replaceChildren(element("div", "", "phase"));
  card.firstElementChild?.append(name, left, bar);
  const [duration, progress] = ["duration", "progress"].map((label) =>
    stream.fields.findIndex((f) => f.label === label),
  );
  return (now) => {
    const events = stream.shownEvents(view);
    const current = events.findLast(({ label }) => !["end", "paused", "resumed"].includes(label));
    const since = current ? events.slice(events.indexOf(current)) : [];
    const counts = stream.fields.flatMap(({ label }, at) => {
      const value = current?.fields[at] ?? null;
      return at === duration || at === progress || value === null ? [] : [`${label} ${figure(value)}`];
    });
    setText(name, current ? [current.text || current.label, ...counts.slice(0, 3)].join(" · ") : "Not begun");
    // The phase's clock stands still from each pause to what follows it.
    const paused = since.reduce(
      (sum, e, at) => sum + (e.label === "paused" ? (since[at + 1]?.time ?? now) - e.time : 0),
      0,
    );
    const length = since.at(-1)?.label === "end" ? null : (current?.fields[duration] ?? null);
    setText(left, current && length !== null ? `${clock(current.time + length + paused - now + 0.999)} left` : "");
    bar.value = events.findLast((event) => Number.isFinite(event.fields[progress]))?.fields[progress] ?? 0;
  };
}
