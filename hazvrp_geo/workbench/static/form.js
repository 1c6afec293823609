// The fields of the study, built from the server's description of them.

import { all, byId, fileName, make, removeButton } from "./dom.js";
import { state } from "./state.js";

const rows = new Map();
let form, actions;

const inWords = (option) => option.replaceAll("_", " ");

function control(field, id) {
  const onchange = ({ target }) => actions.set(field.name, target.value.trim());
  if (!field.options.length) return make("input", { id, placeholder: field.default, autocomplete: "off", onchange });
  const others = field.options.filter((option) => option !== field.default);
  const shown = (option) => (field.files ? `download ${option}` : inWords(option));
  return make("select", { id, onchange }, new Option(field.default ? shown(field.default) : "unset", ""), ...others.map((option) => new Option(shown(option), option)));
}

function buildRow(field) {
  const id = `field-${field.name}`, inputs = make("div", { className: "inputs" });
  if (!field.files || field.options.length) inputs.append(control(field, field.files ? `${id}-service` : id));
  if (field.files) {
    const picker = make("input", { type: "file", multiple: true, hidden: true });
    picker.onchange = () => { actions.take([...picker.files], field.name); picker.value = ""; };
    inputs.querySelector("select")?.setAttribute("aria-label", `${field.label} to download`);
    inputs.append(make("span", { className: "chips" }), make("button", { id, className: "button", onclick: () => picker.click() }, "Choose file"), picker);
  }
  const row = make("div", { className: "field", "data-field": field.name }, make("label", { htmlFor: id }, field.label), inputs,
    make("p", { className: "problem", id: `${id}-problem`, role: "alert", hidden: true }), make("p", { className: "help", id: `${id}-help` }, field.help));
  row.querySelector(`#${id}`).setAttribute("aria-describedby", `${id}-problem ${id}-help`);
  return row;
}

/** `actions.set(name, entry)` changes a setting, and `actions.take(files, name)` uploads for one. */
export function buildForm(description, ownActions) {
  [form, actions] = [description, ownActions];
  const groups = new Map();
  for (const field of form.fields) {
    if (!groups.has(field.group)) groups.set(field.group, make("details", {}, make("summary", {}, field.group)));
    rows.set(field.name, { field, row: buildRow(field), group: groups.get(field.group) });
  }
  byId("folded").append(...groups.values());
}

export const labelOf = (name) => rows.get(name).field.label;

function fillRow({ field, row }) {
  const { settings, stops } = state.draft, entry = settings[field.name] ?? "";
  const typed = row.querySelector("input:not([type=file]), select"), isList = Array.isArray(entry);
  if (typed && (typed !== document.activeElement || typed.tagName === "SELECT")) typed.value = isList || entry === field.default ? "" : entry;
  if (!field.files) return;
  const chips = (isList ? entry : []).map((reference) => [fileName(reference), entry.filter((other) => other !== reference)]);
  if (field.name === "stops" && stops) chips.splice(0, chips.length, [`${stops.length} placed on the map`, []]);
  row.querySelector(".chips").replaceChildren(...chips.map(([name, rest]) => (
    make("span", { className: "chip" }, make("span", { title: name }, name), removeButton(name, () => actions.set(field.name, rest)))
  )));
  row.classList.toggle("filled", chips.length > 0);
  if (typed) typed.hidden = chips.length > 0;
  row.querySelector(".button").textContent = chips.length ? "Replace" : "Choose file";
}

let layout = "";

/** Shows the draft. Whatever has a file stands above the fold, with the question's own fields. Another question's field is hidden unless it is set. */
export function fillForm() {
  const { question, settings, stops } = state.draft, own = form.unfolded[question];
  const withFiles = Object.keys(settings).filter((name) => Array.isArray(settings[name]));
  const unfolded = [...new Set([...own, ...withFiles, ...(stops ? ["stops"] : [])])];
  if (layout !== unfolded.join()) {
    layout = unfolded.join();
    for (const { row, group } of rows.values()) group.append(row);
    byId("fields").append(...unfolded.map((name) => rows.get(name).row));
  }
  rows.forEach(fillRow);
  const isAsked = (name) => form.taken[question].includes(name) && !(name === "place" && "roads" in settings);
  for (const [name, { row }] of rows) {
    const hasProblem = !row.querySelector(".problem").hidden;
    row.hidden = !(isAsked(name) || name in settings || row.classList.contains("filled") || hasProblem);
  }
  for (const { group } of rows.values()) group.hidden = !group.querySelector(".field:not([hidden])");
  for (const radio of all("[name=question]")) radio.checked = radio.value === question;
  const folded = Object.keys(settings).filter((name) => !unfolded.includes(name)).map(labelOf);
  byId("more").firstChild.textContent = `More settings${folded.length ? ` (set: ${folded.join(", ")})` : ""}`;
}

/** Puts each problem beside its field, and clears the others. */
export function showFieldProblems(problems, { focus = false } = {}) {
  for (const [name, { row }] of rows) {
    const message = problems.find(({ field }) => field === name)?.message, input = row.querySelector(`#field-${name}`);
    Object.assign(row.querySelector(".problem"), { textContent: message ?? "", hidden: !message });
    input.setAttribute("aria-invalid", Boolean(message));
    if (!message) continue;
    row.hidden = false;
    for (let fold = row.closest("details"); fold; fold = fold.parentElement.closest("details")) Object.assign(fold, { open: true, hidden: false });
    if (focus) {
      row.scrollIntoView({ block: "center" });
      input.focus();
    }
  }
}

/** Lists files that were refused, and asks what any others are for. */
export function showIntake({ refusals = [], unplaced = [] }) {
  const ask = ({ reference, settings }) => {
    const picker = make("select", {}, new Option("Choose…", ""), ...settings.map((name) => new Option(labelOf(name), name)));
    const question = make("label", { className: "callout ask" }, `What is ${fileName(reference)}? `, picker);
    picker.onchange = () => {
      question.remove();
      actions.set(picker.value, [reference]);
    };
    return question;
  };
  byId("intake").replaceChildren(...refusals.map((text) => make("p", { className: "problem" }, text)), ...unplaced.map(ask));
  if (refusals.length || unplaced.length) byId("intake").scrollIntoView({ block: "nearest" });
}
