// The page's copy of the run. It asks for what is new, so a slow page just asks less often.

/** @typedef {{label: string, unit: string}} Channel */
/** @typedef {{name: string, unit: string, start: number, step: number, len: number}} Axis */
/** @typedef {{time: number, label: string, text: string, flags: number, fields: (number | null)[], data: number[]}} RunEvent */
/** @typedef {{channels?: Channel[], fields?: Channel[], columns?: Axis, rate?: number, held?: number}} Format */
/** @typedef {{first: number, values: number[], flags: number[]} | {events: RunEvent[], curves: RunEvent[]} | null} News */
/**
 * @typedef {object} View
 * @property {number} stream
 * @property {string} kind
 * @property {string} title
 * @property {number[]} picked
 * @property {string[]} labels
 * @property {[string, number][]} lines
 * @property {[number, number] | null} range
 * @property {number | null} window
 */
/** @typedef {{name: string, help: string, type: string, unit?: string, min?: number, max?: number}} Setting */
/**
 * @typedef {object} About
 * @property {string} title
 * @property {boolean} simulated
 * @property {boolean} takesQuestions
 * @property {number | null} length
 * @property {Format[]} streams
 * @property {View[]} views
 * @property {Setting[]} settings
 * @property {{id: number, name: string, type: string, delay: string}[]} nodes
 * @property {[number, number, boolean][]} edges
 */
/**
 * @typedef {object} Status
 * @property {"waiting" | "running" | "paused" | "stalled" | "ended"} state
 * @property {{median_us: number, p99_us: number, max_us: number} | null} latency
 * @property {number} overruns
 * @property {number} gaps
 * @property {boolean} priority
 * @property {number[]} loads
 * @property {number[]} values
 * @property {{time: number, is_warning: boolean, text: string}[]} notices
 */
/** @typedef {{state: string, deviation: number, mains: number | null, bands: number[], spectrum: number[]}} Electrode */
/** @typedef {{step: number, bands: string[], leadOff: boolean, channels: Electrode[]}} Analysis */

const MOST_EVENTS = 4000;

export class Stream {
  /** @param {Format} format */
  constructor(format) {
    this.channels = format.channels ?? [];
    this.fields = format.fields ?? [];
    this.columns = format.columns;
    /** Columns a second. Only a signal has any. */
    this.rate = format.rate ?? 0;
    this.held = format.held ?? 0;
    /** The lowest and highest value of each channel in each column, as a ring. */
    this.values = new Float32Array(this.held * this.channels.length * 2);
    this.flags = new Uint8Array(this.held);
    this.oldest = 0;
    this.count = 0;
    /** @type {RunEvent[]} */
    this.events = [];
    /** @type {Map<string, RunEvent>} */
    this.curves = new Map();
    /** @type {Analysis | null} */
    this.analysis = null;
  }

  /** @param {News} news */
  take(news) {
    if (news && "events" in news) {
      this.events = this.events.concat(news.events).slice(-MOST_EVENTS);
      news.curves.forEach((curve) => this.curves.set(curve.label, curve));
    } else if (news) {
      const width = this.channels.length * 2;
      if (news.first > this.count) this.oldest = news.first;
      news.flags.forEach((flags, nth) => {
        const slot = (news.first + nth) % this.held;
        this.flags[slot] = flags;
        this.values.set(news.values.slice(nth * width, (nth + 1) * width), slot * width);
      });
      this.count = news.first + news.flags.length;
      this.oldest = Math.max(this.oldest, this.count - this.held);
    }
  }

  /**
   * @param {number} column
   * @param {number} channel
   * @param {0 | 1} edge 0 for the lowest value, 1 for the highest
   */
  value(column, channel, edge) {
    return this.values[((column % this.held) * this.channels.length + channel) * 2 + edge];
  }

  /**
   * @param {number} column
   * @param {number} channel
   */
  middle(column, channel) {
    return (this.value(column, channel, 0) + this.value(column, channel, 1)) / 2;
  }

  /** @param {View} view */
  shownEvents(view) {
    return this.events.filter((event) => view.labels.length === 0 || view.labels.includes(event.label));
  }

  /**
   * The names of what a view draws: a signal's channels, or the events' fields.
   * @param {View} view
   */
  names(view) {
    return view.picked.map((at) => (this.rate ? this.channels : this.fields)[at]);
  }
}

/** @param {string} path */
async function get(path) {
  const response = await fetch(path);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export class Feed {
  /** @param {About} about */
  constructor(about) {
    this.about = about;
    this.streams = about.streams.map((format) => new Stream(format));
    this.now = 0;
  }

  static async open() {
    return new Feed(await get("about"));
  }

  /**
   * @param {number[]} [only] the streams to bring
   * @returns {Promise<Status | null>}
   */
  async update(only) {
    /** @type {{now: number, status: Status | null, news: News[]}} */
    const update = await get(`update?since=${this.now}${only ? `&streams=${only.join(",")}` : ""}`);
    update.news.forEach((news, stream) => this.streams[stream].take(news));
    this.now = update.now;
    return update.status;
  }

  async analyse() {
    /** @type {(Analysis | null)[]} */
    const analyses = await get("analysis");
    analyses.forEach((analysis, stream) => (this.streams[stream].analysis = analysis));
  }
}

/** @param {number} milliseconds */
export function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
