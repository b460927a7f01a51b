// The first step: who, with what, and which protocol.

import { byId, element, setText, showText } from "./dom.js";
import { MODEL, areRelated, field, pathAsYaml } from "./fields.js";
import { showStep } from "./headline.js";
import { inLanguage, plainMessage, t } from "./language.js";
import { runList } from "./runs.js";
import { Refusal, Unreachable, ask, recall, remember } from "./requests.js";

/** @import { Choice, Protocol } from "./fields.js" */
/** @import { StoredRun } from "./runs.js" */
/** @typedef {{kind: string, address: string, about: string}} Device */
/** @typedef {{protocols: Protocol[], devices: Device[], audio: string | null, participants: string[]}} Offer */
/**
 * @typedef {object} Plan
 * @property {string} [command]
 * @property {number | null} [seconds]
 * @property {boolean} [endsItself]
 * @property {string[]} [warnings]
 * @property {string} [error]
 * @property {string | null} [help]
 * @property {string | null} [parameter] the one at fault
 */

/** How long typing must rest before the choice is checked. */
const TYPING_MS = 350;
const PLAIN_FIELDS = /** @type {const} */ (["participant", "session", "protocol", "input", "audio", "duration"]);

/** @param {string} id */
function control(id) {
  return /** @type {HTMLInputElement | HTMLSelectElement} */ (byId(id));
}

/**
 * @param {string} label
 * @param {HTMLOptionElement[]} options
 */
function group(label, options) {
  const made = Object.assign(element("optgroup"), { label });
  made.append(...options);
  return options.length > 0 ? [made] : [];
}

/** @param {unknown} error */
export function explain(error) {
  if (error instanceof Refusal) return error.message;
  if (error instanceof Unreachable) return t("Lazo cannot be reached. Start lazo console again.");
  throw error;
}

/** @param {Plan} plan */
function lengthWords({ seconds, endsItself }) {
  if (!seconds) return endsItself ? t("Its length depends on the responses") : t("Runs until you stop it");
  if (seconds < 90) return t("Takes about {count} s", { count: Math.round(seconds) });
  return t("Takes about {count} min", { count: Math.round(seconds / 60) });
}

/**
 * @param {Plan} plan
 * @param {Choice} choice
 */
function showPlan(plan, { input }) {
  const { command = "", error, help, parameter } = plan;
  const simulated = input === "sim" ? [t("The input is simulated, so nobody will be measured.")] : [];
  const warnings = [...simulated, ...(plan.warnings ?? [])];
  // Each flag stays on one line with its value.
  byId("command").replaceChildren(...command.split(/ (?=--)/).flatMap((part) => [element("span", part), " "]));
  const refusal =
    error &&
    [error, help]
      .filter(Boolean)
      .map((text) => plainMessage(text ?? ""))
      .join(". ");
  byId("finding").replaceChildren(
    refusal ? element("p", refusal, "bad") : element("p", lengthWords(plan), "asked"),
    ...warnings.map((warning) => element("p", plainMessage(warning), "caution")),
  );
  for (const input of document.querySelectorAll("#choose [name]")) {
    input.ariaInvalid = String(input.getAttribute("name") === parameter);
    if (input.ariaInvalid === "true") input.closest("details")?.setAttribute("open", "");
  }
}

export class Chooser {
  /**
   * @param {Offer} offer
   * @param {Choice | undefined} latest what the last run was started with
   * @param {() => void} onStart
   */
  constructor(offer, latest, onStart) {
    this.offer = offer;
    const input = offer.devices.find(({ kind }) => kind === "input")?.address ?? "sim";
    const blank = { participant: "", session: "", protocol: "record", duration: "", values: {} };
    /** @type {Choice} */
    this.choice = recall("choice", latest ?? { ...blank, input, audio: offer.audio ?? "" });
    /** @type {StoredRun[]} */
    this.runs = [];
    /** Counts the changes, so that the answer to an older question is dropped. */
    this.changes = 0;
    this.hasSearched = false;
    this.listProtocols();
    byId("choose").addEventListener("input", ({ target }) => this.take(/** @type {HTMLElement} */ (target).id));
    byId("search").addEventListener("click", () => this.search());
    byId("choose").addEventListener("submit", async (event) => {
      event.preventDefault();
      byId("go").setAttribute("disabled", "");
      await ask("start", this.choice).then(onStart, () => this.check());
      byId("go").removeAttribute("disabled");
    });
  }

  get protocol() {
    return this.offer.protocols.find(({ name }) => name === this.choice.protocol) ?? this.offer.protocols[0];
  }

  /** Shows the choice, with the participant's runs as they are now. */
  async refresh() {
    document.title = `${t("Choose")} · Lazo`;
    showStep(0, {});
    this.choice.protocol = this.protocol.name;
    this.listDevices();
    PLAIN_FIELDS.forEach((id) => (control(id).value = this.choice[id]));
    await this.fetchRuns();
    this.showProtocol();
    this.check();
    if (!this.hasSearched) this.search();
  }

  /**
   * Makes the form ready for another run.
   * @param {Partial<Choice>} changes
   */
  prepare(changes) {
    remember("choice", Object.assign(this.choice, changes));
  }

  /** @param {string} id of the field that changed */
  async take(id) {
    const change = ++this.changes;
    PLAIN_FIELDS.forEach((field) => (this.choice[field] = control(field).value.trim()));
    if (id === "protocol") this.choice.values = {};
    // One person's model must never be left in the form for the next, nor the simulated subject's for a person.
    const isOtherSubject = id === "participant" || id === "input";
    if (isOtherSubject) delete this.choice.values[MODEL];
    if (id === "participant") {
      this.runs = [];
      await this.fetchRuns();
    }
    const needsModel = isOtherSubject && this.protocol.parameters.some(({ name }) => name === MODEL);
    if (id === "protocol" || needsModel) this.showProtocol();
    remember("choice", this.choice);
    setTimeout(() => change === this.changes && this.check(), TYPING_MS);
  }

  async check() {
    const change = this.changes;
    /** @type {Plan} */
    const plan = await ask("plan", this.choice).catch((error) => ({ error: explain(error) }));
    const missing = this.protocol.parameters.find((one) => one.default === null && !(one.name in this.choice.values));
    const needed = missing && t("“{name}” is needed.", { name: inLanguage(missing.label) || missing.name });
    if (change === this.changes)
      showPlan(needed ? { command: plan.command, error: needed, parameter: missing.name } : plan, this.choice);
  }

  async fetchRuns() {
    const { participant } = this.choice;
    const runs = await ask(`runs?participant=${encodeURIComponent(participant)}`).catch(() => []);
    if (participant !== this.choice.participant) return;
    this.runs = runs;
    const none = participant ? t("None yet") : t("Give the participant's code to see theirs.");
    byId("earlier").replaceChildren(runs.length > 0 ? runList(runs) : element("p", none, "note"));
    byId("participants").replaceChildren(...this.offer.participants.map((code) => new Option(code)));
  }

  async search() {
    this.hasSearched = true;
    setText(byId("search"), t("Searching…"));
    try {
      this.offer.devices = await ask("devices");
      this.listDevices();
      this.check();
    } catch (error) {
      showText("trouble", explain(error));
    }
    setText(byId("search"), t("Search again"));
  }

  /** What was chosen stays chosen, though it be gone: the simulator must never take an amplifier's place unseen. */
  listDevices() {
    const options = (/** @type {string} */ wanted) =>
      this.offer.devices
        .filter(({ kind }) => kind === wanted)
        .map(
          ({ address, about }) =>
            new Option(
              wanted === "card" ? about || address : [address, about.replaceAll("`", "")].filter(Boolean).join(" · "),
              address,
            ),
        );
    const simulated = new Option(t("Simulated subject"), "sim");
    const inputs = options("input").filter(({ value }) => value !== "sim");
    control("input").replaceChildren(...inputs, simulated, ...group(t("Recordings"), options("file")));
    control("audio").replaceChildren(
      new Option(t("The system's own"), ""),
      ...options("card"),
      new Option(t("No sound"), "none"),
    );
    for (const id of /** @type {const} */ (["input", "audio"])) {
      const [select, chosen] = [/** @type {HTMLSelectElement} */ (byId(id)), this.choice[id]];
      if ([...select.options].every(({ value }) => value !== chosen)) select.append(new Option(chosen, chosen));
      select.value = chosen;
    }
  }

  listProtocols() {
    const options = (/** @type {string | null} */ wanted) =>
      this.offer.protocols
        .filter(({ group = null }) => group === wanted)
        .map(({ name, title }) => new Option(inLanguage(title) || name, name));
    control("protocol").replaceChildren(
      ...group(t("In this folder"), options(null)),
      ...group(t("Main protocols"), options("patents")),
      ...group(t("Everyday protocols"), options("everyday")),
      ...group(t("Examples"), options("examples")),
    );
  }

  showProtocol() {
    const { name, question, about, parameters } = this.protocol;
    const { values } = this.choice;
    const models = this.runs.filter((run) => run.hasModel).reverse();
    const fits = (/** @type {StoredRun} */ run) =>
      areRelated(run.graph, name) && run.simulated === (this.choice.input === "sim");
    const likely = models.find(fits);
    if (likely && parameters.some((one) => one.name === MODEL)) values[MODEL] ??= pathAsYaml(likely.folder);
    showText("protocol-question", inLanguage(question));
    showText("protocol-about", inLanguage(about));
    const hasLabels = parameters.some(({ label }) => label);
    const first = parameters.filter((one) => one.label || one.default === null || !hasLabels);
    const others = parameters.filter((one) => !first.includes(one));
    first.sort((a, b) => Number(b.name === MODEL) - Number(a.name === MODEL));
    byId("first").replaceChildren(...first.map((one) => field(one, values, models)));
    byId("others").replaceChildren(...others.map((one) => field(one, values, models)));
    byId("more").hidden = others.length === 0;
    byId("more").toggleAttribute(
      "open",
      others.some((one) => one.name in values),
    );
  }
}
