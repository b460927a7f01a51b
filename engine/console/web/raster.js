// Draws traces straight into pixels. A canvas path of many noisy channels costs the machine several times as much.

/** @import { Stream } from "./feed.js" */

const WHITE = 0xffffffff;

export class Raster {
  /**
   * @param {number} width
   * @param {number} height
   */
  constructor(width, height) {
    this.image = new ImageData(width, height);
    this.pixels = new Uint32Array(this.image.data.buffer);
    /** The stream's column, with its fraction, at the left edge of each pixel. */
    this.edges = new Float64Array(width + 1);
  }

  /**
   * @param {number} firstColumn
   * @param {number} columnsPerPixel
   */
  clear(firstColumn, columnsPerPixel) {
    this.pixels.fill(WHITE);
    this.edges.forEach((_, x) => (this.edges[x] = firstColumn + x * columnsPerPixel));
  }

  /**
   * Draws one channel, which cannot leave its row.
   * @param {Stream} stream
   * @param {number} channel
   * @param {{top: number, height: number, middle: number, span: number}} row `span` is its height in the signal's unit
   * @param {string} colour as `#rrggbb`
   */
  trace(stream, channel, { top, height, middle, span }, colour) {
    const [{ edges, pixels }, { width }] = [this, this.image];
    const [red, green, blue] = [1, 3, 5].map((at) => 255 - parseInt(colour.slice(at, at + 2), 16));
    const half = 0.55 * devicePixelRatio;
    const y = (/** @type {number} */ value) =>
      Math.min(top + height - 1 - half, Math.max(top + 1 + half, top + height * (0.5 - (value - middle) / span)));
    for (let x = 0; x < width; x++) {
      const [from, to] = [edges[x], edges[x + 1]];
      if (from < stream.oldest || to >= stream.count - 1) continue;
      let low = Math.min(stream.between(from, channel, 0), stream.between(to, channel, 0));
      let high = Math.max(stream.between(from, channel, 1), stream.between(to, channel, 1));
      for (let column = Math.ceil(from); column < to; column++) {
        low = Math.min(low, stream.value(column, channel, 0));
        high = Math.max(high, stream.value(column, channel, 1));
      }
      const [upper, lower] = [y(high) - half, y(low) + half];
      for (let line = Math.floor(upper); line < lower; line++) {
        const cover = Math.min(lower, line + 1) - Math.max(upper, line);
        pixels[line * width + x] = ~((red * cover) | ((green * cover) << 8) | ((blue * cover) << 16));
      }
    }
  }
}
