// Adding, moving and editing stops.

import { byId } from "./dom.js";

const editor = byId("stop-editor");
let rows = [], chosen = null, mode = null, actions;

export const currentStops = () => rows;

function change(index, cells) {
  actions.set(rows.map((row, i) => (i === index ? { ...row, ...cells } : row)));
}

function choose(index, nextMode = null) {
  [chosen, mode] = [index, nextMode];
  actions.refresh();
}

/** The first stop is the depot. A customer starts with the demand of the one before. */
function add([lon, lat]) {
  let number = rows.length;
  while (rows.some(({ id }) => id === `s${number}`)) number++;
  const last = rows.findLast(({ depot }) => !depot);
  const row = rows.length ? { id: `s${number}`, name: `Stop ${number}`, demand: last?.demand ?? 1 } : { id: "depot", name: "Depot", demand: 0, depot: 1 };
  chosen = rows.length;
  actions.set([...rows, { ...row, lon, lat }]);
}

export function setStops(next) {
  rows = next;
  if (!rows[chosen]) chosen = null;
}

/** Shows the stops for editing, and returns the map's tool with the words that explain it. `noStops` are the words while there are none. */
export function editStops(view, noStops) {
  const row = rows[chosen];
  view.showStops(rows, { chosen, onPick: choose, onMove: (index, [lon, lat]) => change(index, { lon, lat }) });
  byId("stop-picker").replaceChildren(new Option("Edit a stop…", ""), ...rows.map(({ name }, i) => new Option(name, i)));
  Object.assign(byId("stop-picker"), { value: chosen ?? "", hidden: !rows.length });
  byId("add-stops").setAttribute("aria-pressed", mode === "add");
  editor.hidden = !row;
  if (row) {
    for (const [input, value] of [[editor.label, row.name], [editor.demand, row.demand]]) {
      if (input !== document.activeElement) input.value = value ?? "";
    }
    editor.demand.disabled = byId("remove-stop").disabled = Boolean(row.depot);
  }
  if (mode === "add") {
    return { shape: "point", onPlace: ({ coordinates }) => add(coordinates), words: `Click the map to place ${rows.length ? "a customer, then give its demand" : "the depot"}.` };
  }
  if (mode === "move" && row) {
    const onPlace = ({ coordinates: [lon, lat] }) => { mode = null; change(chosen, { lon, lat }); };
    return { shape: "point", onPlace, words: `Click where ${row.name} should be.` };
  }
  return { words: rows.length ? "Drag a stop to move it, or click it to edit. Then press Run." : noStops };
}

/** `set(rows)` changes the draft, and `refresh()` redraws. */
export function listenToStops(ownActions) {
  actions = ownActions;
  byId("add-stops").onclick = () => choose(null, mode === "add" ? null : "add");
  byId("stop-picker").onchange = ({ target }) => choose(target.value === "" ? null : +target.value);
  byId("move-stop").onclick = () => choose(chosen, "move");
  byId("remove-stop").onclick = () => {
    const rest = rows.filter((_, i) => i !== chosen);
    chosen = null;
    actions.set(rest);
  };
  editor.onchange = () => change(chosen, { name: editor.label.value, demand: editor.demand.value === "" ? null : +editor.demand.value });
  editor.onsubmit = (event) => {
    event.preventDefault();
    choose(null, mode === "add" ? mode : null);
  };
}
