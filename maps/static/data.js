// Unpacks the data, and works out what the chosen case, plan and truck drive.

const data = JSON.parse(document.getElementById("data").textContent);
const hasCases = "cases" in data, isPlan = "legs" in data;
const state = { case: data.chosen, plan: null, truck: null, layers: {}, marked: [] };

/** A text in the page's language, with its fields filled in. */
const _ = (english, values = {}) => (data.words?.[english] ?? english).replace(/\{(\w+)\}/g, (field, name) => values[name]);
const localNumber = (value, options) => value.toLocaleString("en", options).replace(/[,.%]/g, (sign) => data.numberSymbols?.[sign] ?? sign);

/** Line i holds the points from start[i] up to start[i + 1]; box is west, south, east, north. */
function unpack({ counts, steps }) {
  const start = new Int32Array(counts.length + 1);
  const x = new Int32Array(steps.length / 2), y = new Int32Array(steps.length / 2);
  const box = new Int32Array(4 * counts.length);
  let point = 0, atX = 0, atY = 0;
  counts.forEach((count, line) => {
    let west = Infinity, south = Infinity, east = -Infinity, north = -Infinity;
    for (const end = point + count; point < end; point++) {
      x[point] = atX += steps[2 * point];
      y[point] = atY += steps[2 * point + 1];
      west = Math.min(west, atX); east = Math.max(east, atX);
      south = Math.min(south, atY); north = Math.max(north, atY);
    }
    box.set([west, south, east, north], 4 * line);
    start[line + 1] = point;
  });
  return { start, x, y, box, all: Array.from(counts.keys()) };
}

const roads = { ...data.roads, ...unpack(data.roads.lines) };
const kinds = roads.kinds.map(([name, named, rank, forward, backward, reason]) => (
  { name, named, rank, forward, backward, reason, banned: forward === "banned" || backward === "banned" }
));
const kindOf = (segment) => kinds[roads.kind[segment]];
const shadeOf = Uint8Array.from(roads.risk, (risk) => data.breaks.filter((at) => risk >= at).length);
const critical = (data.critical ?? []).map((road) => ({ ...road, lines: unpack(road.lines) }));

const Mercator = L.Projection.SphericalMercator;
const meridianX = Mercator.project(L.latLng(0, data.meridian)).x;
const toLatLng = ([x, y]) => Mercator.unproject(L.point(x + meridianX, y));
const toBounds = ([west, south, east, north]) => L.latLngBounds(toLatLng([west, south]), toLatLng([east, north]));

function fromLatLng(latLng) {
  const { x, y } = Mercator.project(latLng);
  return [x - meridianX, y];
}

const shownCase = () => data.cases[state.case];
const shownPlan = () => (state.plan === null ? null : shownCase().plans[state.plan]);
const siteIsShown = (site) => site.always || state.case in site.risk;
const widthPx = (passes) => 1 + data.widths.scalePx * Math.sqrt(passes);

/** For each segment driven: its passes per round, and the share of them that go forward. */
let traffic = new Map();

function countTraffic() {
  traffic = new Map();
  const plan = shownPlan();
  if (!plan) {
    const { segments, passes, forward } = shownCase().use;
    segments.forEach((segment, i) => traffic.set(segment, { passes: passes[i], forward: forward[i] }));
    return;
  }
  const trucks = state.truck === null ? plan.trucks : [plan.trucks[state.truck]];
  // Arc 2s drives segment s forward, and 2s + 1 backward.
  for (const arc of trucks.flatMap((truck) => truck.legs).flatMap((leg) => data.legs[leg])) {
    const { passes, forward } = traffic.get(arc >> 1) ?? { passes: 0, forward: 0 };
    traffic.set(arc >> 1, { passes: passes + 1, forward: (forward * passes + 1 - (arc & 1)) / (passes + 1) });
  }
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key).push(item);
    else groups.set(key, [item]);
  }
  return [...groups].sort((a, b) => a[0] - b[0]);
}
