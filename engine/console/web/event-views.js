// Views of events and matrices.

import { element, figure, logLine } from "./dom.js";
import { capitalised, inWords, t } from "./language.js";
import { COLOURS, Plot, extent, markedLevels, shadeOf, withUnit } from "./plot.js";
import { overlaid } from "./signal-views.js";

/** @import { Painter, RunEvent } from "./feed.js" */

const MOST_LINES = 4;

/**
 * Fields against time.
 * @type {Painter}
 */
export function trend(card, view, stream, feed) {
  if (stream.rate) return overlaid(card, view, stream, feed);
  const plot = new Plot(card, t("{title} against time", { title: String(view.title) }));
  const fields = stream.names(view);
  const oneUnit = fields.every(({ unit }) => unit === fields[0].unit);
  const lines = markedLevels(view, fields[0]?.unit ?? "");
  return (now) => {
    const all = stream.shownEvents(view);
    const start = view.window ? Math.max(0, now - view.window) : (all[0]?.time ?? 0);
    const events = all.filter((event) => event.time >= start);
    const values = events.flatMap((event) => view.picked.map((at) => event.fields[at]));
    const range = view.range ?? extent(values.concat(lines.map(([, level]) => level)));
    const names = fields.map((field) => (oneUnit ? inWords(field.label) : withUnit(field)));
    const legend = capitalised(names.join()) === view.title ? [] : names;
    const span = extent([start, Math.max(now, start + 1)]);
    const across = { range: span, title: t("Time (s)") };
    plot.begin(across, { range, title: oneUnit ? (fields[0]?.unit ?? "") : "" }, legend);
    plot.levels(lines);
    if (values.every((value) => value === null)) plot.note(t("No values yet"));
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
  const plot = new Plot(card, String(view.title));
  const { name, unit, start, step, len } = stream.columns ?? { name: "", unit: "", start: 0, step: 1, len: 0 };
  const [factor, shownUnit] = unit === "s" && step * len < 5 ? [1000, "ms"] : [1, unit];
  const title = withUnit({ label: capitalised(inWords(name)), unit: shownUnit });
  const counted = stream.fields.findIndex(({ label }) => label === "count" || label === "sweeps");
  const named = (/** @type {RunEvent} */ { label, fields }) =>
    inWords(label) + (counted < 0 ? "" : ` (${fields[counted]})`);
  return () => {
    const shown = [...stream.curves.values()].filter(({ label }) => !view.labels.length || view.labels.includes(label));
    const row = (/** @type {number[]} */ data, /** @type {number} */ at) => data.slice(at * len, (at + 1) * len);
    // Labels are there to be compared, so each gets one line: the mean of its rows.
    const isMean = view.picked.length > 1 && (shown.length > 1 || view.picked.length > MOST_LINES);
    const lines = shown.flatMap((curve) => {
      const { data, label } = curve;
      const mean = (/** @type {number} */ column) =>
        view.picked.reduce((sum, at) => sum + data[at * len + column], 0) / view.picked.length;
      if (isMean || shown.length > 1)
        return [{ name: named(curve), shade: shadeOf(label), values: row(data, 0).map((_, column) => mean(column)) }];
      return view.picked.map((at, shade) => ({ name: stream.channels[at].label, shade, values: row(data, at) }));
    });
    const upTitle =
      stream.channels[0].unit + (isMean ? `, ${t("mean of {count}", { count: view.picked.length })}` : "");
    const up = { range: view.range ?? extent(lines.flatMap(({ values }) => values)), title: upTitle };
    plot.begin({ range: [start * factor, (start + step * len) * factor], title }, up);
    plot.legend(lines.map(({ name, shade }) => ({ name, colour: COLOURS[shade % COLOURS.length] })));
    lines.forEach(({ values, shade }) =>
      plot.line(
        values.map((value, at) => [(start + at * step) * factor, value]),
        shade,
      ),
    );
    plot.levels(view.lines);
    if (lines.length === 0) plot.note(t("No values yet"));
  };
}

/** @type {Painter} */
export function log(card, view, stream) {
  const list = card.appendChild(element("ol", "", "log"));
  list.tabIndex = 0;
  list.ariaLabel = String(view.title);
  list.dataset.empty = t("None yet");
  /** @type {unknown} */
  let newest;
  return () => {
    const events = stream.shownEvents(view).slice(-100).reverse();
    if (events[0] === newest) return;
    newest = events[0];
    const lines = events.map(({ time, label, text, fields }) => {
      const given = view.picked.filter((at) => fields[at] !== null).slice(0, 3);
      const numbers = given.map((at) => {
        const { label: name, unit } = stream.fields[at];
        return `${name === "seconds" ? "" : inWords(name)} ${figure(fields[at])} ${unit}`.trim();
      });
      return logLine(time, [inWords(label), text, numbers.join(", ")].filter(Boolean).join(" · "));
    });
    list.replaceChildren(...lines);
  };
}
