// What a run found, and the line at the top of every page.

import { byId, element, figure, setText, tableRow } from "./dom.js";
import { inLanguage, language, plainMessage, t } from "./language.js";

/** @import { Wording } from "./language.js" */
/** @typedef {{value: number | null, low?: number | null, high?: number | null}} Estimate */
/** @typedef {Estimate & {id: string, name: string, unit: string}} Measure */
/**
 * @typedef {object} Headline
 * @property {string} title
 * @property {string | null} question
 * @property {string | null} verdict
 * @property {string | null} answer
 * @property {string[]} conclusions
 * @property {string | null} limit
 * @property {string[]} cautions
 * @property {Measure[]} measures
 * @property {number | null} p_value
 * @property {[string, string][]} results further ones, each with its name
 */

const MOST_MEASURES = 3;

/**
 * @param {number} step counted from 0
 * @param {{participant?: string | null, session?: string | null}} who
 */
export function showStep(step, { participant, session }) {
  [...byId("steps").children].forEach((item, nth) => (item.ariaCurrent = nth === step ? "step" : null));
  const parts = [
    participant && t("Participant {code}", { code: participant }),
    session && t("Session {code}", { code: session }),
  ];
  setText(byId("who"), parts.filter(Boolean).join(" · "));
}

/**
 * @param {Estimate | null} estimate
 * @param {string} unit
 */
export function estimateWords(estimate, unit) {
  if (!estimate) return "–";
  const { value, low = null, high = null } = estimate;
  const interval =
    low === null || high === null ? "" : ` (${t("{low} to {high}", { low: figure(low), high: figure(high) })})`;
  return `${figure(value)} ${unit}`.trim() + interval;
}

/**
 * A sentence of the engine's, which stays English if the page has no translation of it.
 * @param {string} english
 * @param {string} [className]
 */
export function sentence(english, className) {
  const text = t(english);
  return Object.assign(element("p", plainMessage(text), className), { lang: text === english ? "en" : language });
}

/**
 * @param {HTMLElement} parent
 * @param {Headline} headline
 * @param {Wording} question
 */
export function showHeadline(parent, { cautions, answer, conclusions, limit, measures, p_value, results }, question) {
  parent.replaceChildren(...cautions.map((caution) => sentence(caution, "caution")));
  if (inLanguage(question)) parent.append(element("p", inLanguage(question), "asked"));
  if (answer) parent.append(sentence(answer, "answer"));
  if (limit) parent.append(sentence(limit));
  parent.append(...conclusions.map((conclusion) => sentence(conclusion)));
  const rows = measures
    .slice(0, MOST_MEASURES)
    .map((one) => tableRow("td", [t(one.name), estimateWords(one, one.unit)]));
  if (rows.length === 0)
    rows.push(...results.slice(0, MOST_MEASURES).map(([name, value]) => tableRow("td", [t(name), value])));
  if (p_value !== null) rows.push(tableRow("td", [t("p-value"), figure(p_value)]));
  if (rows.length === 0) return;
  parent.appendChild(element("table")).append(tableRow("th", [t("Measure"), t("Value (95 % interval)")]), ...rows);
}
