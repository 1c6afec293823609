// Keeps the map, the key and the report in step with what the reader chooses.

const all = (selector) => [...document.querySelectorAll(selector)];
const byId = (id) => document.getElementById(id);
const ground = new Painting("ground", 250, paintGround);
const overlay = new Painting("lines", 350, (pen) => { paintLines(pen); paintSymbols(pen); });
const tiles = webMap(() => byId("legend").querySelector("[data-layer=tiles]:checked")?.click());

/** The width of map that the key hides, where it floats. */
function legendWidthPx() {
  const legend = byId("legend"), floats = legend.getBoundingClientRect().top < byId("sheet").getBoundingClientRect().bottom - 2;
  return floats && legend.open ? legend.offsetWidth + 12 : 0;
}

function fit(box, maxZoom = 16) {
  map.fitBounds(toBounds(box), {
    paddingTopLeft: [24, 40], paddingBottomRight: [24 + legendWidthPx(), 30], maxZoom, animate: false,
  });
}

function boxOf({ box }, which) {
  const edge = (side, pick) => which.reduce((found, line) => pick(found, box[4 * line + side]), box[4 * which[0] + side]);
  return [edge(0, Math.min), edge(1, Math.min), edge(2, Math.max), edge(3, Math.max)];
}

function setLayers(changes = {}) {
  // A red ban would read as a deadly road, so the order gives way to the deaths.
  const lethal = changes.lethal ?? all("[data-layer=lethal]")[0]?.checked ?? false;
  if (lethal !== Boolean(state.layers.lethal)) changes = { order: !lethal, ...changes };
  for (const box of all("[data-layer]")) {
    box.checked = changes[box.dataset.layer] ?? box.checked;
    state.layers[box.dataset.layer] = box.checked;
    box.closest(".layer").classList.toggle("off", !box.checked);
  }
  for (const [layer, on] of [[tiles, state.layers.tiles], [stopMarkers, state.layers.stops]]) {
    if (on) layer.addTo(map);
    else layer.remove();
  }
  map.getContainer().classList.toggle("tiled", state.layers.tiles);
}

function fillPicker(picker, everything, options, chosen) {
  picker.replaceChildren(...(options.length === 1 ? [] : [new Option(everything, "")]), ...options.map((text, i) => new Option(text, i)));
  picker.value = options.length === 1 ? 0 : chosen ?? "";
  picker.disabled = options.length < 2;
}

const isWholeCase = () => state.truck === null && (state.plan === null || shownCase().plans.length === 1);

/** These layers belong to one whole strategy, and would mislead beside anything else. */
function ownLayers() {
  const shows = (strategy) => state.case === strategy && isWholeCase();
  return state.chosen ? { exposed: shows(data.chosen), critical: shows(data.criticalOf) } : {};
}

function choose(name, plan = null, truck = null) {
  const { plans, label, facts } = data.cases[name];
  const before = ownLayers();
  Object.assign(state, { case: name, plan: plans.length === 1 ? 0 : plan, truck, chosen: true, road: null, shipment: null, section: null });
  if (isPlan) setLayers(Object.fromEntries(Object.entries(ownLayers()).filter(([layer, on]) => on !== before[layer])));
  else setLayers(ownLayers().exposed ? {} : { exposed: false });
  if (state.layers.change && !ownLayers().exposed) setLayers({ change: false, population: true });
  map.closePopup();
  countTraffic();
  if (isPlan) showPlan(plans, [label], plan, truck);
  else byId("shown").replaceChildren(element("b", `${label}: `), facts);
  for (const button of all("[data-case]")) button.setAttribute("aria-pressed", button.dataset.case === name);
  for (const cell of all("td[data-column]")) cell.classList.toggle("chosen", cell.dataset.column === name);
  for (const text of all("[data-about]")) text.classList.toggle("off", text.dataset.about !== name);
}

function showPlan(plans, names, plan, truck) {
  const trucks = shownPlan()?.trucks ?? [];
  placeStops();
  const planNames = plans.map(({ share }, i) => (plans.length > 1 ? _("Plan {plan} ({share} of rounds)", { plan: i + 1, share }) : _("One plan")));
  fillPicker(byId("plan"), plans.length ? shownCase().allPlans : _("As driven"), planNames, state.plan);
  fillPicker(byId("truck"), shownPlan()?.allTrucks ?? _("All trucks"), trucks.map(({ name }) => name), truck);
  if (plans.length > 1) names.push(plan === null ? shownCase().mix : _("Plan {plan}", { plan: plan + 1 }));
  if (truck !== null) names.push(trucks[truck].name);
  byId("shown").replaceChildren(element("b", `${names.join(", ")}: `), (trucks[truck] ?? shownPlan() ?? shownCase()).facts);
  for (const button of all("[data-plan]")) {
    button.setAttribute("aria-pressed", state.case === data.chosen && +button.dataset.plan === state.plan);
  }
}

/** What a click on a name in the report does. Each returns how to open its popup, if it has one. */
const showOnMap = {
  critical(index) {
    const { lines } = critical[index], step = lines.start[1] >> 1;
    choose(data.criticalOf);
    setLayers({ critical: true });
    fit(boxOf(lines, lines.all), 14.5);
    const at = [lines.x, lines.y].map((values) => (values[step - 1] + values[step]) / 2);
    openRoad(nearest(roads, [...traffic.keys()], at, 50) ?? nearest(roads, roads.all, at, 50));
  },
  change() {
    choose(data.chosen);
    setLayers({ change: true, population: false, exposed: false, sites: false });
    goHome();
  },
  lethal() {
    setLayers({ lethal: true, routes: false, change: false, exposed: false, sites: false, population: hasCases });
    ground.redraw();
    goHome();
  },
  exposed(index) {
    const { lines } = exposedPlaces[index];
    choose(data.chosen);
    setLayers({ exposed: true });
    fit(boxOf(lines, lines.all), 15);
  },
  exposing(index) {
    choose(data.chosen);
    state.road = exposingRoads[index];
    fit(boxOf(state.road.lines, state.road.lines.all), 15);
  },
  link(index) {
    const box = boxOf(linkLines, [index]);
    choose(data.links[index].strategy);
    setLayers({ links: true });
    fit(box, 14);
    openLink({ line: index, at: [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2] });
  },
  site(index) {
    const site = data.sites[index];
    choose(data.chosen);
    setLayers({ sites: true });
    fit([...site.at, ...site.at], 15);
    openSite(site);
  },
  street(index) {
    map.closePopup();
    state.marked = data.streets[index];
    fit(boxOf(roads, state.marked), 15.5);
  },
};

function revealMap() {
  if (getComputedStyle(byId("stage")).position !== "fixed") byId("stage").scrollIntoView();
}

function listen() {
  const on = (selector, type, act) => all(selector).forEach((each) => each.addEventListener(type, () => {
    const changeWasShown = state.layers.change;
    act(each);
    if (state.layers.change !== changeWasShown) ground.redraw();
    overlay.redraw();
  }));
  const picked = (picker) => (picker.value === "" ? null : +picker.value);
  on("[data-layer]", "change", ({ dataset, checked }) => {
    // The two colourings of the roads would hide each other.
    const rival = { routes: "lethal", lethal: "routes" }[dataset.layer];
    setLayers(rival && (checked || rival === "routes") ? { [rival]: !checked } : {});
    separateNumbers();
    ground.redraw();
  });
  on("[data-case]", "click", (button) => choose(button.dataset.case));
  on("[data-plan]", "click", (button) => { choose(data.chosen, +button.dataset.plan); revealMap(); });
  on("#plan", "change", (picker) => choose(state.case, picked(picker)));
  on("#truck", "change", (picker) => choose(state.case, state.plan, picked(picker)));
  on("[data-show]", "click", ({ dataset }) => { showOnMap[dataset.show](+dataset.index); revealMap(); });
  // In a notebook's frame, a link to an anchor would load the notebook instead.
  document.querySelector(".warning-link")?.addEventListener("click", (event) => {
    event.preventDefault();
    byId("warnings").scrollIntoView();
  });
  map.on("zoomend", separateNumbers);
  map.on("click", (event) => openerAt(event.latlng)?.());
  map.on("mousemove", L.Util.throttle((event) => {
    map.getContainer().classList.toggle("pointing", Boolean(openerAt(event.latlng)));
  }, 80));
}
