// Views of what the server makes of a signal's last two seconds.

import { element, figure, setText } from "./dom.js";
import { Plot, extent } from "./plot.js";

/** @import { Painter } from "./signal-views.js" */

const MOST_LINES = 4;
/** The delta band and above set the scale; drift below it would flatten all else. */
const LOWEST_HZ = 1.5;

/** @param {number[][]} rows */
function rootMeanSquare(rows) {
  return rows[0].map((_, at) => Math.sqrt(rows.reduce((sum, row) => sum + row[at] ** 2, 0) / rows.length));
}

/**
 * The spectrum, and beside it the level of each classic band.
 * @type {Painter}
 */
export function spectrum(card, view, stream) {
  const bandCard = element("section");
  bandCard.append(element("h2", "Band levels"));
  card.after(bandCard);
  const [plot, bands] = [new Plot(card, view.title), new Plot(bandCard, "Band levels")];
  const { unit } = stream.channels[view.picked[0]];
  const isMany = view.picked.length > MOST_LINES;
  const legend = isMany ? [`all ${view.picked.length} channels`] : view.picked.map((at) => stream.channels[at].label);
  return () => {
    const { analysis } = stream;
    if (!analysis) return;
    const electrodes = view.picked.map((at) => analysis.channels[at]);
    const spectra = electrodes.map((electrode) => electrode.spectrum);
    const lines = isMany ? [rootMeanSquare(spectra)] : spectra;
    const scaled = lines.flatMap((line) => line.slice(Math.ceil(LOWEST_HZ / analysis.step)));
    const up = { range: view.range ?? extent([0, ...scaled]), title: `Amplitude (${unit})` };
    plot.begin({ range: [0, lines[0].length * analysis.step], title: "Frequency (Hz)" }, up, legend);
    lines.forEach((line, nth) =>
      plot.line(
        line.map((value, bin) => [bin * analysis.step, value]),
        nth,
      ),
    );
    const levels = rootMeanSquare(electrodes.map((electrode) => electrode.bands));
    bands.bars(
      analysis.bands.map((name, at) => [name, levels[at]]),
      { range: extent([0, ...levels]), title: `${unit} RMS` },
    );
  };
}

/**
 * Each electrode's state, in words as well as in colour.
 * @type {Painter}
 */
export function electrodes(card, view, stream) {
  const leadOff = card.appendChild(element("p", "The amplifier reports an electrode off.", "bad"));
  leadOff.hidden = true;
  const list = card.appendChild(element("ul", "", "electrodes"));
  list.tabIndex = 0;
  list.ariaLabel = view.title;
  const items = view.picked.map((at) => list.appendChild(element("li", stream.channels[at].label)));
  return () => {
    const { analysis } = stream;
    if (!analysis) return;
    leadOff.hidden = !analysis.leadOff;
    view.picked.forEach((at, nth) => {
      const [{ state, deviation, mains }, { label, unit }] = [analysis.channels[at], stream.channels[at]];
      setText(items[nth], `${label} ${state}`);
      items[nth].title = `${figure(deviation)} ${unit} RMS; mains ${figure(mains)} ${unit}`;
      items[nth].classList.toggle("bad", state !== "ok");
      // Those in trouble come first, so that none hides below the fold.
      items[nth].style.order = state === "ok" ? "1" : "0";
    });
  };
}
