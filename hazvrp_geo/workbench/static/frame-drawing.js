// Draws routes, the order and closures over the report's own backdrop. It runs in the map's frame.
"use strict";

const map = L.map("map", {
  zoomSnap: 0, wheelPxPerZoomLevel: 90, attributionControl: false, fadeAnimation: false, doubleClickZoom: false,
  trackResize: false, minZoom: 3, maxZoom: 19,
});
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const legendWidthPx = () => (byId("legend").open ? byId("legend").offsetWidth + 12 : 0);
const ROOM_FOR_LEGEND_PX = 720;
const unpacked = (item) => item && { ...item, lines: unpack(item.lines) };
let shown = { order: [], closed: [] };

function paintDriven(pen, { lines, passes }, most, stroke) {
  const widthOf = (line) => Math.round(2 * (1.6 + 3.4 * Math.sqrt(passes[line] / most))) / 2;
  for (const [width, group] of grouped(lines.all, widthOf)) stroke(lines, group, width);
}

/** A no-entry sign, which shows a closure that is too short to see. */
function paintSign(pen, { x, y, start }) {
  const middle = start[1] >> 1, { context } = pen;
  const [px, py] = pen.pixel([(x[middle - 1] + x[middle]) / 2, (y[middle - 1] + y[middle]) / 2]);
  Object.assign(context, { fillStyle: style("closed"), strokeStyle: "#fff", lineWidth: 3 });
  context.beginPath();
  context.arc(px, py, 9, 0, 2 * Math.PI);
  context.stroke();
  context.fill();
  context.fillStyle = "#fff";
  context.fillRect(px - 6, py - 2, 12, 4);
}

function paintScenario(pen) {
  const { routes, before, order, closed } = shown;
  for (const { rule, lines } of order) {
    if (rule === "boundary") pen.stroke(lines, lines.all, style("muted"), 1.3, [6, 3]);
    else pen.stroke(lines, lines.all, style(rule.replace("_", "-")), 11);
  }
  const most = [routes, before].flatMap((each) => each?.passes ?? []).reduce((a, b) => Math.max(a, b), 1);
  // The routes in use cover the earlier ones, so only what is no longer driven stays in sight.
  if (before) pen.stroke(before.lines, before.lines.all, style("before"), 2.6, [3, 2]);
  if (routes) {
    paintDriven(pen, routes, most, (lines, group, width) => pen.stroke(lines, group, "#fff", width + 1.6));
    paintDriven(pen, routes, most, (lines, group, width) => pen.stroke(lines, group, style("now"), width));
  }
  for (const each of closed) {
    if (each.zone) paintAreas(pen, [each], style("closed"), `${style("closed")}33`, 2);
    else pen.stroke(each.lines, each.lines.all, style("closed"), 7);
    paintSign(pen, each.lines);
  }
}

const ground = new Painting("ground", 250, paintGround);
const overlay = new Painting("lines", 350, (pen) => { paintLines(pen); paintScenario(pen); paintSymbols(pen); });
const tiles = webMap(() => document.querySelector("[data-layer=tiles]:checked")?.click());

function redraw() {
  for (const box of all("[data-layer]")) {
    state.layers[box.dataset.layer] = box.checked;
    box.closest(".layer").classList.toggle("off", !box.checked);
  }
  state.layers.change &&= Boolean(shown.change);
  state.layers.routes = Boolean(shown.risk);
  const present = {
    ...shown, ...Object.fromEntries(shown.order.map(({ rule }) => [rule, true])), closed: shown.closed.length,
    population: !state.layers.change, gaps: data.population.gaps, assumed: shown.risk && data.assumed,
  };
  for (const key of all("[data-key]")) key.hidden = !present[key.dataset.key];
  if (state.layers.tiles) tiles.addTo(map);
  else tiles.remove();
  map.getContainer().classList.toggle("tiled", state.layers.tiles);
  ground.redraw();
  overlay.redraw();
}

const pending = L.geoJSON(null, { style: { color: style("closed"), weight: 7, opacity: 0.7 }, interactive: false });
/** `home` holds the stops that the map was fitted to, until the user moves it. */
let drawings = 0, home = null;

/** Resolves when the drawing is on the canvas, or a later one has taken its place. */
async function draw({ routes, before, order = [], closed = [], change, risk, plain }) {
  const own = ++drawings;
  if (change) {
    changeImage.src = change.image;
    await changeImage.decode().catch(() => {});
  }
  if (own !== drawings) return;
  data.change = change;
  pending.clearLayers();
  if (plain) document.querySelector("[data-layer=population]").checked = false;
  shown = { routes: unpacked(routes), before: unpacked(before), order: order.map(unpacked), closed: closed.map(unpacked), change, risk };
  redraw();
}

/** Fits the routes, or else some stops, or else the town. */
function goHome(stops = []) {
  const corners = stops.map(({ lat, lon }) => L.latLng(lat, lon)), box = shown.routes?.lines.box ?? [];
  for (let i = 0; i < box.length; i += 2) corners.push(toLatLng([box[i], box[i + 1]]));
  const bounds = corners.length > 1 && !shown.risk ? L.latLngBounds(corners) : toBounds(data.home);
  map.invalidateSize({ animate: false });
  map.fitBounds(bounds, { paddingTopLeft: [44, 40], paddingBottomRight: [24 + legendWidthPx(), 30], maxZoom: 16, animate: false });
  home = stops;
}

function fillRamp(id, colours, labels) {
  byId(id).append(...colours.map((colour, i) => {
    const step = element("i", "");
    step.style.background = colour;
    if (i < labels.length) step.append(element("span", labels[i]));
    return step;
  }));
}

fillRamp("change-ramp", data.changeColours, ["half", "−10%", "+10%", "twice"]);
fillRamp("density-ramp", data.density.colours, data.density.breaks.map((at) => (at < 1000 ? at : `${at / 1000}k`)));
fillRamp("risk-ramp", data.colours, data.breaks);
byId("risk-unit").textContent = `People exposed per ${whole(data.riskKm)} km driven`;
byId("credit").textContent = `Roads © OpenStreetMap contributors · Population: ${data.credit} · Leaflet`;
byId("legend").open = innerWidth >= ROOM_FOR_LEGEND_PX;
byId("legend").addEventListener("change", redraw);
