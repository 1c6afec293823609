// The panel of a run: its figures, the list of changes, keeping and downloading.

import { all, byId, counted, make, removeButton } from "./dom.js";
import { comparisonParts, showComparison } from "./figures.js";
import { firstScreen } from "./first-screen.js";
import { call, follow } from "./server.js";
import { state } from "./state.js";

const VERBS = { close: "Closed", add: "Added", remove: "Taken out" };
const BASELINES = {
  plan: ["the safer plan before your changes", "the cheapest plan before your changes"],
  designate: ["the order before your changes", "no order and no closure"],
};
const FIRST_RUN = { plan: "Against the cheapest plan", designate: "Against no order", risk: "Every road" };
const REPORT_SAYS = { plan: "Against the cheapest plan, with the same closures", designate: "Against no order, with the same closures" };
const ONE_MODEL = "These figures count the people to evacuate, under one set of incident rates.";
const NOISE = "Each plan comes from a search, which alone can move a figure by a few per cent.";

function streetList(streets) {
  const head = make("tr", {}, make("th", {}, "The riskiest streets"), make("th", {}, "People exposed per 1,000 km"));
  return [make("table", { className: "list" }, head, ...streets.map((cells) => make("tr", {}, ...cells.map((text) => make("td", {}, text)))))];
}

/** A run with changes leads with what they do, and its own first screen follows the list of them. */
export function showResult(view) {
  const { question, changes } = state.draft, changed = changes.length > 0;
  byId("standing").className = view.preview ? "preview" : "kicker";
  byId("standing").textContent = view.preview ? "Quick preview: a full run gives the final figures" : changed ? "Final figures" : FIRST_RUN[question];
  const title = make("h1", {}, `With your ${changes.length > 1 ? counted(changes.length, "change") : "change"}`);
  const limits = make("p", { className: "hint" }, question === "plan" ? `${ONE_MODEL} ${NOISE}` : ONE_MODEL);
  byId("lead").replaceChildren(...(changed ? [title, limits] : firstScreen(view, "h1")));
  byId("report-says").replaceChildren(...(changed && !view.preview ? [make("h2", {}, REPORT_SAYS[question]), ...firstScreen(view, "h3")] : []));
  byId("against-row").hidden = !changed;
  BASELINES[question]?.forEach((text, i) => { byId("against").options[i].text = text; });
  byId("against").value = state.against;
  // A first run shows only what holds under every model, so the tiles of one model are left out.
  showComparison(byId("comparison"), view.comparison ? comparisonParts(view.comparison, view.labels).slice(changed ? 0 : 2) : streetList(view.streets));
  byId("warnings").hidden = !view.warnings.length;
  byId("warnings").firstChild.textContent = counted(view.warnings.length, "warning");
  byId("warnings").lastChild.replaceChildren(...view.warnings.map((text) => make("li", {}, text)));
}

let listed;

export function showChanges(onRemove) {
  // Building the list again would take the keyboard's focus out of it.
  if (listed === state.draft) return;
  const { question, changes } = (listed = state.draft);
  byId("kept").textContent = byId("downloading").textContent = "";
  byId("changes-part").hidden = question === "risk";
  byId("no-changes").hidden = changes.length > 0;
  byId("changes").replaceChildren(...changes.map(({ action, name }, index) => (
    make("li", {}, make("span", {}, make("b", {}, `${VERBS[action]}: `), name), removeButton(`the change to ${name}`, () => onRemove(index)))
  )));
}

async function telling(id, act) {
  const tell = (text, isProblem = false) => Object.assign(byId(id), { textContent: text, className: isProblem ? "problem" : "hint" });
  try {
    await act(tell);
  } catch (error) {
    tell(error.message, true);
  }
}

/** Offers each language under its own name. */
export function offerLanguages(codes) {
  const nameOf = (tag) => new Intl.DisplayNames([tag], { type: "language" }).of(tag);
  byId("download-language").append(...codes.map((code) => new Option(nameOf(code.replace("_", "-")), code)));
}

export function listenToResult() {
  byId("keep").onsubmit = (event) => {
    event.preventDefault();
    telling("kept", async (tell) => {
      const name = byId("scenario-name").value;
      await call("keep", { draft: state.draft, name });
      byId("scenario-name").value = "";
      tell(`Kept “${name.trim()}”. Find it under Compare.`);
    });
  };
  for (const button of all("[data-download]")) {
    button.onclick = () => telling("downloading", async (tell) => {
      const { draft } = state, what = button.dataset.download;
      tell("Preparing the file…");
      const { job } = await call("download", { draft, what, language: byId("download-language").value });
      await follow(job, {
        onProgress: (step) => tell(`Preparing the file: ${step.toLowerCase()}…`),
        onAnswer({ address, name }) {
          make("a", { href: address, download: name }).click();
          tell(`${name} is in your downloads.${what === "study" ? ` Unpack it and run: hazvrp ${draft.question} study.toml` : ""}`);
        },
      });
    });
  }
}
