// The kept scenarios, and two of them side by side.

import { all, byId, counted, make, removeButton } from "./dom.js";
import { comparisonParts, showComparison } from "./figures.js";
import { closeMap, openMap } from "./maps.js";
import { call } from "./server.js";
import { save, state } from "./state.js";
import { showProblem, work } from "./work.js";

const KINDS = { plan: "Routes", designate: "Order", risk: "Road risk" };
const LETTERS = ["A", "B"];
const holders = all("#halves figure > div");
let moving = false;

/** Makes one map follow another. */
function lead(view, other) {
  view.map.off("moveend", view.leads ?? (() => {}));
  view.leads = () => {
    if (moving) return;
    moving = true;
    const { lat, lng } = view.map.getCenter();
    other.map.setView([lat, lng], view.map.getZoom(), { animate: false });
    moving = false;
  };
  view.map.on("moveend", view.leads);
}

async function showHalves({ halves, comparison }) {
  byId("halves").classList.add("filled");
  const notes = ["Dark lines are the routes", comparison?.change ? "Blue is safer than A; red is more risk" : ""];
  all("#halves figcaption").forEach((caption, i) => (
    caption.replaceChildren(make("i", {}, LETTERS[i]), halves[i].name, make("small", {}, comparison && notes[i]))
  ));
  const title = make("h2", {}, `${halves[1].name}, against ${halves[0].name}`);
  showComparison(byId("versus"), comparison ? [title, ...comparisonParts(comparison, LETTERS)] : [], true);
  const views = await Promise.all(halves.map(({ map }, i) => openMap(holders[i], map)));
  await views[0].draw({ ...halves[0].drawing, plain: true });
  await views[1].draw({ ...halves[1].drawing, change: comparison?.change, plain: true });
  views.forEach((view, i) => view.showStops(halves[i].stops));
  lead(views[0], views[1]);
  lead(views[1], views[0]);
  views[1].goHome(halves[1].stops);
}

async function compareChosen() {
  const [first, second] = state.compared;
  save();
  byId("versus").replaceChildren();
  byId("halves").classList.remove("filled");
  if (!second) return holders.forEach(closeMap);
  await work(() => call("compare", { first, second }), showHalves).catch((error) => showProblem(error.message));
}

/** Lists the scenarios. Unless two are chosen already, the latest is compared with the one of its kind before. */
export async function showScenarios(onOpen) {
  const { scenarios, faults } = await call("list_scenarios");
  const ids = scenarios.map(({ id }) => id), latest = scenarios.at(-1);
  if (state.compared.filter((id) => ids.includes(id)).length < 2 || state.latest !== latest.id) {
    state.compared = scenarios.filter(({ question }) => question === latest.question).slice(-2).map(({ id }) => id);
  }
  state.latest = latest?.id;
  const remove = async ({ id, name }) => {
    if (!confirm(`Delete the scenario “${name}”?`)) return;
    await call("delete_scenario", { id });
    await showScenarios(onOpen);
  };
  const radio = ({ id, name }, letter, i) => make("td", {}, make("input", {
    type: "radio", name: `scenario-${letter}`, checked: state.compared[i] === id, "aria-label": `${name} as ${letter}`,
    onchange() { state.compared[i] = id; compareChosen(); },
  }));
  byId("scenarios").hidden = !scenarios.length;
  byId("scenarios").tBodies[0].replaceChildren(...scenarios.map((each) => make("tr", {},
    make("td", {}, make("b", {}, each.name), make("small", {}, `${KINDS[each.question]}, ${each.changes ? counted(each.changes, "change") : "no changes"}`)),
    ...LETTERS.map((letter, i) => radio(each, letter, i)),
    make("td", {}, make("button", { className: "link", "aria-label": `Open ${each.name}`, onclick: () => onOpen(each.id) }, "Open"), removeButton(each.name, () => remove(each))))));
  byId("faults").replaceChildren(...faults.map((text) => make("p", { className: "problem" }, text)));
  byId("compare-hint").textContent = scenarios.length > 1 ? "Choose A and B. Open one to change it or to download its files."
    : "Keep two scenarios under “What if?”, such as one before a closure and one after, to see them side by side.";
  await compareChosen();
}
