// The depots and the customers, numbered in the order of their visits.

const stopMarkers = L.layerGroup();

const isDepot = (index) => data.stops[index].depot ?? index === 0;

function openStop(index, visits) {
  const stop = data.stops[index], rows = [[_("Id"), stop.id]];
  if (!isDepot(index)) rows.push([_("Demand"), stop.demand]);
  for (const { name, order } of visits) rows.push([_("Visit"), _("{truck}, stop {number}", { truck: name, number: order + 1 })]);
  rows.push([_("Served from"), stop.road || _("Unnamed road")], [_("Distance to that road"), `${whole(stop.snapM)} m`]);
  openCard(stop.at, stop.name, rows);
}

const NUDGES = [[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, 1], [1, -1], [-1, -1]];
const BADGE_HEIGHT_PX = 21;

/** Moves a number aside where it would hide another. */
function separateNumbers() {
  const pins = stopMarkers.getLayers().map((marker) => ({ marker, badge: marker.options.icon.options.html }))
    .filter(({ marker, badge }) => marker.getElement() && /^\d/.test(badge.textContent));
  const width = Math.max(0, ...pins.map(({ badge }) => badge.offsetWidth)) + 1, taken = [];
  const isFree = (at) => taken.every(({ x, y }) => Math.abs(x - at.x) >= width || Math.abs(y - at.y) >= BADGE_HEIGHT_PX);
  const shifts = NUDGES.map(([x, y]) => L.point(x * width, y * BADGE_HEIGHT_PX));
  for (const { marker, badge } of pins) {
    const at = map.project(marker.getLatLng()), shift = shifts.find((each) => isFree(at.add(each))) ?? shifts[0];
    taken.push(at.add(shift));
    badge.style.translate = `${shift.x}px ${shift.y}px`;
  }
}

function placeStops() {
  const plan = shownPlan(), visitsOf = data.stops.map(() => []);
  plan?.trucks.forEach(({ stops, name, code, reloads }, route) => {
    stops.forEach((stop, order) => visitsOf[stop].push({ route, order, name, code, reloads }));
  });
  const several = state.truck === null && plan?.trucks.length > 1;
  stopMarkers.clearLayers();
  data.stops.forEach((stop, index) => {
    const visits = visitsOf[index], shown = visits.filter(({ route }) => state.truck === null || route === state.truck);
    const idle = visits.length > 0 && !shown.length, depot = isDepot(index);
    const number = shown.map(({ code, order }) => `${several ? `${code}.` : ""}${order + 1}`).join("+");
    const badge = depot ? element("i", _("Depot"), "stop depot") : element("i", number, idle ? "stop idle" : "stop");
    const icon = L.divIcon({ html: badge, className: "pin", iconSize: [0, 0] });
    L.marker(toLatLng(stop.at), { icon, title: stop.name, zIndexOffset: idle ? -1000 : depot ? 1000 : 0 })
      .on("click", () => openStop(index, visits))
      .on("keypress", (event) => event.originalEvent.key === "Enter" && openStop(index, visits))
      .addTo(stopMarkers);
  });
  separateNumbers();
  const reloading = several && visitsOf.flat().some(({ reloads }) => reloads);
  document.getElementById("stop-sample").textContent = reloading ? "2a.3" : several ? "2.3" : plan ? "3" : "";
  document.getElementById("stop-hint").hidden = Boolean(plan) || !shownCase().plans.length;
  document.getElementById("stop-key").textContent = reloading ? _("Truck 2, first trip, third stop") : several ? _("Truck 2, third stop") : plan ? _("Third stop") : _("Customer");
}
