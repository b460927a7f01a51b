// Views of what the server makes of a signal's last two seconds.

import { inWords, t } from "./language.js";
import { Plot, extent } from "./plot.js";

/** @import { Feed, Painter, Stream, View } from "./feed.js" */

const MOST_LINES = 4;
/** The delta band and above set the scale; drift below it would flatten all else. */
const LOWEST_HZ = 1.5;

/** @param {number[][]} rows */
function rootMeanSquare(rows) {
  return rows[0].map((_, at) => Math.sqrt(rows.reduce((sum, row) => sum + row[at] ** 2, 0) / rows.length));
}

/**
 * The channels to take together. One bad electrode would outweigh all the others, so it is left out while any is good.
 * @param {View} view
 * @param {Stream} stream
 * @param {Feed} feed
 */
function pooled(view, stream, { states }) {
  const good = view.picked.filter((at) => ["ok", "mains"].includes(states.get(stream.channels[at].label) ?? "ok"));
  return good.length > 0 ? good : view.picked;
}

/** @type {Painter} */
export function spectrum(card, view, stream, feed) {
  const plot = new Plot(card, String(view.title));
  const channels = stream.names(view);
  const isMany = channels.length > MOST_LINES;
  return () => {
    const { step, channels: analysed = [] } = stream.analysis ?? {};
    if (!step) return;
    const spectra = (isMany ? pooled(view, stream, feed) : view.picked).map((at) => analysed[at].spectrum);
    const legend = isMany
      ? [t("{count} channels together", { count: spectra.length })]
      : channels.map(({ label }) => label);
    const lines = isMany ? [rootMeanSquare(spectra)] : spectra;
    const scaled = lines.flatMap((line) => line.slice(Math.ceil(LOWEST_HZ / step)));
    const up = { range: view.range ?? extent([0, ...scaled]), title: `${t("Amplitude")} (${channels[0].unit})` };
    plot.begin({ range: [0, lines[0].length * step], title: t("Frequency (Hz)") }, up, legend);
    lines.forEach((line, nth) =>
      plot.line(
        line.map((value, bin) => [bin * step, value]),
        nth,
      ),
    );
  };
}

/**
 * The level of each classic band.
 * @type {Painter}
 */
export function bands(card, view, stream, feed) {
  const plot = new Plot(card, String(view.title));
  return () => {
    const { analysis } = stream;
    if (!analysis?.step) return;
    const levels = rootMeanSquare(pooled(view, stream, feed).map((at) => analysis.channels[at].bands));
    const up = { range: view.range ?? extent([0, ...levels]), title: `${stream.names(view)[0].unit} RMS` };
    plot.bars(
      analysis.bands.map((name, at) => [inWords(name), levels[at]]),
      up,
    );
  };
}
