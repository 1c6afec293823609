// The figures of one comparison: three changes, who gains and loses, and a table.

import { make } from "./dom.js";

const tile = ({ text, tone, label }) => make("p", {}, make("b", { className: tone }, text), label);

export function comparisonParts({ tiles, rows, people, note, per }, labels) {
  const head = make("tr", {}, make("th", {}, per[0].toUpperCase() + per.slice(1)), ...labels.map((label) => make("th", {}, label)));
  const body = rows.map(({ name, label, texts, values }) => make("tr", { "data-figure": name }, make("td", {}, label),
    ...texts.map((text, i) => make("td", { title: values[i] }, text))));
  const gains = people && make("div", { className: "tiles people" },
    tile({ text: people.better, tone: people.better === "0" ? "same" : "better", label: "people are safer" }),
    tile({ text: people.worse, tone: people.worse === "0" ? "same" : "worse", label: "people are at more risk" }));
  return [
    make("div", { className: "tiles" }, ...tiles.map(tile)),
    gains || make("p", { className: "callout" }, note),
    make("details", { className: "table" }, make("summary", {}, "The figures"),
      make("table", { className: "list" }, make("thead", {}, head), make("tbody", {}, ...body)),
      make("p", { className: "footnote" }, "Exposed means within reach of an incident, not killed. People count as safer or at more risk if "
        + "their own risk moves by over 10%. The change for the most exposed is taken over the number of people in the first column.")),
  ];
}

/** Replaces a comparison, and leaves its table open if it was. */
export function showComparison(holder, parts, open = false) {
  const wasOpen = holder.querySelector("details")?.open ?? open;
  holder.replaceChildren(...parts);
  if (holder.querySelector("details")) holder.querySelector("details").open = wasOpen;
}
