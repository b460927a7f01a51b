// The form's fields for a protocol's parameters.

import { element } from "./dom.js";
import { capitalised, inLanguage, inWords, language, t } from "./language.js";
import { runDetails } from "./runs.js";

/** @import { Wording } from "./language.js" */
/** @import { StoredRun } from "./runs.js" */
/** @typedef {{name: string, default: string | null, help: string, options: string[], label: Wording}} Parameter */
/**
 * @typedef {object} Protocol
 * @property {string} name
 * @property {string | null} [group] none for a file in the console's folder
 * @property {Wording} [title]
 * @property {Wording} [question]
 * @property {Wording} [about]
 * @property {Parameter[]} parameters
 */
/**
 * @typedef {object} Choice
 * @property {string} participant
 * @property {string} session
 * @property {string} protocol
 * @property {string} input
 * @property {string} audio
 * @property {string} duration
 * @property {Record<string, string>} values as YAML, and only those that are not the default
 */

/** The parameter for which the participant's earlier runs are offered. */
export const MODEL = "model";

/**
 * A plain list is shown and typed without its brackets.
 * @param {string | null} yaml
 */
function shown(yaml) {
  return yaml === null || yaml === "null" ? "" : yaml.replace(/^\[([^[\]{}]*)\]$/, "$1");
}

/**
 * @param {string} typed
 * @param {Parameter} parameter
 */
function asYaml(typed, parameter) {
  const takesList = /^(\[|all$|eeg$)/.test(parameter.default ?? "");
  return takesList && typed.includes(",") && !/^[[{]/.test(typed) ? `[${typed}]` : typed;
}

/** @param {string} path */
export function pathAsYaml(path) {
  return /^\w[\w./-]*$/.test(path) ? path : JSON.stringify(path.replaceAll("$", () => "$$"));
}

/**
 * Whether two graphs belong together by their names, as `oddball-assess` and `oddball-retest` do.
 * @param {string} one
 * @param {string} other
 */
export function areRelated(one, other) {
  const family = (/** @type {string} */ name) => name.replace(/^.*\//, "").split(/[-_.]/)[0];
  return family(one) === family(other);
}

/**
 * @param {Parameter} parameter
 * @param {StoredRun[]} models
 */
function control(parameter, models) {
  const isSwitch = ["true", "false"].includes(parameter.default ?? "");
  const select = element("select");
  if (parameter.name === MODEL && models.length > 0) {
    select.append(new Option(t("Choose a model"), ""));
    select.append(
      ...models.map(
        (run) => new Option(`${inLanguage(run.title) || run.graph} · ${runDetails(run)}`, pathAsYaml(run.folder)),
      ),
    );
  } else if (isSwitch) {
    select.append(new Option(t("Yes"), "true"), new Option(t("No"), "false"));
  } else if (parameter.options.length > 0) {
    const names = new Intl.DisplayNames(language, { type: "language" });
    const isLanguage = (/** @type {string} */ option) => parameter.name === "language" && /^[a-z]{2}$/.test(option);
    const words = (/** @type {string} */ option) =>
      isLanguage(option) ? (names.of(option) ?? option) : inWords(option);
    if (!parameter.options.includes(shown(parameter.default))) select.append(new Option("", shown(parameter.default)));
    select.append(
      ...parameter.options.map((option) => new Option(parameter.label ? capitalised(words(option)) : option, option)),
    );
  } else {
    return Object.assign(element("input"), {
      placeholder: shown(parameter.default),
      autocomplete: "off",
      spellcheck: false,
    });
  }
  return select;
}

/**
 * @param {Parameter} parameter
 * @param {Record<string, string>} values is changed by the field
 * @param {StoredRun[]} models
 */
export function field(parameter, values, models) {
  const [label, input] = [element("label"), control(parameter, models)];
  const { name, help } = parameter;
  // A default that depends on other parameters is a formula, and no value to edit.
  const usual = /\$|choose:/.test(parameter.default ?? "") ? "" : shown(parameter.default);
  if (input instanceof HTMLInputElement && !usual && parameter.default !== null) input.placeholder = "";
  const plainName = inLanguage(parameter.label) || name;
  Object.assign(input, { name, ariaLabel: plainName, value: name in values ? shown(values[name]) : usual });
  const take = () => {
    const typed = input.value.trim();
    if (typed === usual || !typed) delete values[name];
    else values[name] = asYaml(typed, parameter);
    input.classList.toggle("changed", name in values);
  };
  input.classList.toggle("changed", name in values);
  input.addEventListener("input", take);
  label.append(element("span", plainName), input);
  label.classList.toggle("wide", name === MODEL);
  const plainHelp = help.replaceAll("`", "");
  if (name === MODEL && models.length === 0) {
    label.append(element("small", t("This participant has no model yet. Train one first, or type a run folder.")));
  } else if (parameter.label) {
    input.title = plainHelp;
  } else {
    label.append(Object.assign(element("small", plainHelp), { lang: "en" }));
  }
  return label;
}
