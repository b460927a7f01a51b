// Earlier runs, in words.

import { element } from "./dom.js";
import { inLanguage, inWords, language, t } from "./language.js";

/** @import { Wording } from "./language.js" */
/**
 * @typedef {object} StoredRun
 * @property {string} id
 * @property {string} folder
 * @property {string | null} participant
 * @property {string | null} session
 * @property {string} started
 * @property {string} graph
 * @property {Wording} title
 * @property {Wording} question
 * @property {boolean} simulated
 * @property {string} status
 * @property {boolean} unfinished
 * @property {string | null} verdict
 * @property {boolean} hasModel
 * @property {boolean} hasReport
 */

/** @param {StoredRun} run */
export function when({ started }) {
  return new Date(started).toLocaleString(language === "en" ? "en-GB" : language, {
    dateStyle: "medium",
    timeStyle: "short",
  });
}

/** @param {StoredRun} run */
export function runDetails(run) {
  const { session, simulated, status, unfinished, verdict } = run;
  const parts = [
    when(run),
    session && t("Session {code}", { code: session }),
    simulated && t("simulated"),
    status !== "done" && inWords(status),
    status === "stopped" && unfinished && inWords("cut-short"),
    verdict && inWords(String(verdict)),
  ];
  return parts.filter(Boolean).join(" · ");
}

/**
 * The latest first, each as a link to its result.
 * @param {StoredRun[]} runs
 * @param {string} [current]
 */
export function runList(runs, current) {
  const list = element("ol", "", "runs");
  for (const run of runs.toReversed()) {
    const link = Object.assign(element("a", inLanguage(run.title) || run.graph), { href: `#run=${run.id}` });
    const item = list.appendChild(element("li"));
    item.ariaCurrent = run.id === current ? "true" : null;
    item.append(link, element("small", runDetails(run)));
  }
  return list;
}
