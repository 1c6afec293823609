// The first screen of the report, in the same words and order.

import { counted, make } from "./dom.js";

const HIGH_RISK = ["people at high risk before", "people at high risk after", "of them newly at high risk"];

const callout = (text) => make("p", { className: "callout" }, text);

function modelBars(footprints) {
  const row = ({ rates, text, length }) => {
    const bar = make("i", { className: length > 0 ? "up" : "down" });
    bar.style.setProperty("--length", Math.abs(length));
    return make("p", {}, make("span", {}, rates), bar, make("span", {}, text));
  };
  return make("div", { className: "models" }, ...Object.entries(footprints).map(([name, bars]) => make("div", {}, make("b", {}, name), ...bars.map(row))));
}

/** Returns its parts. `heading` is the tag of the headline. */
export function firstScreen({ headline, harmful, advice, remarks, highRisk, bars, cautions, folded }, heading) {
  const counts = highRisk.map((count, i) => make("p", {}, make("b", {}, count), HIGH_RISK[i]));
  return [
    make(heading, { className: harmful ? "worse" : "" }, headline),
    make("p", { id: "verdict" }, make("b", {}, advice), ` ${remarks.join(" ")}`),
    counts.length > 0 && make("div", { className: "tiles", id: "high-risk" }, ...counts),
    Object.keys(bars).length > 0 && modelBars(bars),
    ...cautions.map(callout),
    folded.length > 0 && make("details", {}, make("summary", {}, `${counted(folded.length, "more point")} to check`), ...folded.map(callout)),
    make("p", { className: "footnote" }, "This is a screening model, and it does not count other road users."),
  ].filter(Boolean);
}
