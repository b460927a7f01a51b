// The graph, drawn from left to right.

import { byId, setText, shape } from "./dom.js";

/** @import { About, Status } from "./feed.js" */

const [WIDTH, HEIGHT, ACROSS, DOWN] = [124, 48, 146, 62];

/** @param {string} text */
function short(text) {
  return text.length > 15 ? `${text.slice(0, 14)}…` : text;
}

/**
 * Gives each node's line of figures.
 * @param {About} about
 */
function draw({ nodes, edges }) {
  /** @type {Map<number, {column: number, x: number, y: number}>} */
  const places = new Map();
  /** @type {number[]} */
  const filled = [];
  // The nodes come in running order, so each one's inputs have their places already.
  for (const { id } of nodes) {
    const before = edges.filter(([, to, loops]) => to === id && !loops).map(([from]) => places.get(from)?.column ?? -1);
    const column = Math.max(-1, ...before) + 1;
    filled[column] = (filled[column] ?? 0) + 1;
    places.set(id, { column, x: 2 + column * ACROSS, y: 14 + (filled[column] - 1) * DOWN });
  }
  const [width, height] = [filled.length * ACROSS, Math.max(...filled) * DOWN + 14];
  // It shrinks to fit while it stays legible, and scrolls beyond that.
  const scale = Math.min(1, Math.max(0.75, byId("diagram").clientWidth / width));
  const size = { width: Math.floor(width * scale), height: height * scale, viewBox: `0 0 ${width} ${height}` };
  const svg = shape(byId("diagram"), "svg", size);
  for (const [from, to, loops] of edges) {
    const [a, b] = [places.get(from), places.get(to)];
    if (!a || !b) continue;
    // An edge that passes other columns runs in the lane above its target's row, clear of the boxes.
    const [start, lane, end] = [`M${a.x + WIDTH} ${a.y + HEIGHT / 2}`, b.y - (loops ? 10 : 5), b.y + HEIGHT / 2];
    const d =
      b.column === a.column + 1
        ? `${start}C${b.x} ${a.y + HEIGHT / 2} ${a.x + WIDTH} ${end} ${b.x} ${end}`
        : `${start}h7V${lane}H${loops ? b.x + WIDTH / 2 : b.x - 7}V${end}H${b.x}`;
    shape(svg, "path", { d, class: loops ? "loop" : "" });
  }
  return nodes.map(({ id, name, type }) => {
    const { x, y } = places.get(id) ?? { x: 0, y: 0 };
    const group = shape(svg, "g", {});
    shape(group, "title", {}, `${name}: ${type}`);
    shape(group, "rect", { x, y, width: WIDTH, height: HEIGHT, rx: 4 });
    shape(group, "text", { x: x + 6, y: y + 14, class: "name" }, short(name));
    shape(group, "text", { x: x + 6, y: y + 28 }, short(type));
    return shape(group, "text", { x: x + 6, y: y + 42 });
  });
}

/**
 * It is drawn once the technical details are opened, when its width is known.
 * @param {About} about
 * @returns {(status: Status) => void}
 */
export function diagram(about) {
  /** @type {Element[] | undefined} */
  let figures;
  return ({ loads = [] }) => {
    if (!byId("technical").hasAttribute("open")) return;
    const lines = (figures ??= draw(about));
    about.nodes.forEach(({ id, delay }, nth) =>
      setText(lines[nth], `${((loads[id] ?? 0) * 100).toFixed(2)} % · ${delay}`),
    );
  };
}
