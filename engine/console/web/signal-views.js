// Views of the last seconds of a signal.

import { inWords, t } from "./language.js";
import { COLOURS, Plot, extent, markedLevels, withUnit } from "./plot.js";

/** @import { Painter, Stream, View } from "./feed.js" */

export const USUAL_WINDOW = 10;
const GAP = 1;
/** The flags of a value that is no measurement: a gap, clipping, an electrode off, or an artifact. */
const UNUSABLE = 1 | 2 | 8 | 32;

/**
 * The columns that a view shows, and its time axis.
 * @param {View} view
 * @param {Stream} stream
 * @param {number} now
 */
export function recent(view, stream, now) {
  const window = view.window ?? USUAL_WINDOW;
  const first = Math.max(stream.oldest, Math.ceil((now - window) * stream.rate));
  const columns = Array.from({ length: Math.max(0, stream.count - first) }, (_, nth) => first + nth);
  /** @type {[number, number]} */
  const range = [Math.max(0, now - window), Math.max(now, window)];
  return { columns, across: { range, title: t("Time (s)") } };
}

/**
 * @param {Plot} plot
 * @param {Stream} stream
 * @param {number[]} columns
 * @param {number} channel
 * @param {string} colour
 * @param {(value: number) => number} place
 */
function trace(plot, stream, columns, channel, colour, place) {
  plot.inside(colour, (pen) => {
    for (const column of columns) {
      const [low, high] = [stream.value(column, channel, 0), stream.value(column, channel, 1)];
      pen.lineTo(plot.x(column / stream.rate), plot.y(place(low)));
      if (high > low) pen.lineTo(plot.x(column / stream.rate), plot.y(place(high)));
    }
    pen.stroke();
  });
}

/**
 * @param {Plot} plot
 * @param {Stream} stream
 * @param {number[]} columns
 */
export function shadeGaps(plot, stream, columns) {
  plot.inside("#ffb36666", (pen) => {
    for (const column of columns.filter((column) => stream.flags[column % stream.held] & GAP)) {
      pen.rect(plot.x(column / stream.rate), plot.box.top, plot.x(1 / stream.rate) - plot.x(0) + 1, plot.box.bottom);
    }
    pen.fill();
  });
}

/**
 * Channels on one scale with its true values: for amplitudes, positions and scores.
 * @type {Painter}
 */
export function overlaid(card, view, stream) {
  const plot = new Plot(card, t("{title} against time", { title: String(view.title) }));
  const channels = stream.names(view);
  const lines = markedLevels(view, channels[0].unit);
  return (now) => {
    const { columns, across } = recent(view, stream, now);
    const values = view.picked.flatMap((at) =>
      columns.flatMap((c) => [stream.value(c, at, 0), stream.value(c, at, 1)]),
    );
    const range = view.range ?? extent(values.concat(lines.map(([, level]) => level)));
    plot.begin(
      across,
      { range, title: channels[0].unit },
      channels.map(({ label }) => inWords(label)),
    );
    shadeGaps(plot, stream, columns);
    view.picked.forEach((at, nth) => trace(plot, stream, columns, at, COLOURS[nth % COLOURS.length], (value) => value));
    plot.levels(lines);
  };
}

/**
 * One channel or field against another, with a trail.
 * @type {Painter}
 */
export function xy(card, view, stream) {
  const plot = new Plot(card, String(view.title));
  const [across, up] = stream.names(view);
  return (now) => {
    const columns = recent(view, stream, now).columns.filter((at) => !(stream.flags[at % stream.held] & UNUSABLE));
    const rows = stream.rate
      ? columns.slice(-Math.ceil(2 * stream.rate)).map((column) => view.picked.map((at) => stream.middle(column, at)))
      : stream
          .shownEvents(view)
          .slice(-20)
          .map((event) => view.picked.map((at) => event.fields[at] ?? 0));
    const range = (/** @type {number} */ nth) =>
      view.range ??
      extent(
        stream.rate && view.picked[nth] !== undefined
          ? columns.map((column) => stream.middle(column, view.picked[nth]))
          : rows.map((row) => row[nth] ?? 0),
      );
    plot.begin(
      { range: range(0), title: across ? withUnit(across) : "" },
      { range: range(1), title: up ? withUnit(up) : "" },
    );
    plot.line(
      rows.map((row) => [row[0], row[1] ?? 0]),
      0,
    );
    const last = rows.at(-1);
    if (!last) plot.note(t("No values yet"));
    plot.inside(COLOURS[1], (pen) => {
      if (last) pen.arc(plot.x(last[0]), plot.y(last[1] ?? 0), 5, 0, 2 * Math.PI);
      pen.fill();
    });
  };
}

/**
 * The latest value of each channel or field.
 * @type {Painter}
 */
export function levels(card, view, stream) {
  const plot = new Plot(card, String(view.title));
  const names = stream.names(view);
  const oneUnit = names.every(({ unit }) => unit === names[0].unit);
  const lines = markedLevels(view, names[0]?.unit ?? "");
  let seen = [0, 0];
  return () => {
    const event = stream.shownEvents(view).at(-1);
    const values = view.picked.map((at) =>
      stream.count ? stream.middle(stream.count - 1, at) : (event?.fields[at] ?? null),
    );
    // The scale only grows, so that a bar's height means the same from one moment to the next.
    const all = [...seen, ...values.map((value) => value ?? 0), ...lines.map(([, level]) => level)];
    seen = [Math.min(...all), Math.max(...all)];
    const up = { range: view.range ?? extent(seen), title: oneUnit ? (names[0]?.unit ?? "") : "" };
    plot.bars(
      names.map((name, nth) => [oneUnit ? inWords(name.label) : withUnit(name), values[nth]]),
      up,
    );
    plot.levels(lines);
  };
}
