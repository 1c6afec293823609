// Stops, clicks, zones and keys on the map. `window.view` is all that the main page uses of a frame.
"use strict";

const PICK_PX = 14;
const stopLayer = L.layerGroup();
const sketch = L.polygon([], { color: style("closed"), weight: 2, dashArray: "5 4", interactive: false });
const sketchCorners = L.layerGroup();
let tool = {}, corners = [];

const lonLat = ({ lng, lat }) => [+lng.toFixed(7), +lat.toFixed(7)];

function showStops(stops, { chosen, onPick, onMove } = {}) {
  stopLayer.clearLayers();
  stops.forEach((stop, index) => {
    const badge = element("i", stop.depot ? "Depot" : "", `stop${stop.depot ? " depot" : ""}${index === chosen ? " chosen" : ""}`);
    const icon = L.divIcon({ html: badge, className: "pin", iconSize: [0, 0] }), editable = Boolean(onMove);
    L.marker([stop.lat, stop.lon], { icon, title: stop.name, draggable: editable, interactive: editable, keyboard: false })
      .on("click", () => onPick(index))
      .on("dragend", (event) => onMove(index, lonLat(event.target.getLatLng())))
      .addTo(stopLayer);
  });
}

function setCorners(points) {
  corners = points;
  sketch.setLatLngs(corners);
  sketchCorners.clearLayers();
  for (const at of corners) L.circleMarker(at, { radius: 5, color: style("closed"), interactive: false }).addTo(sketchCorners);
  tool.onCorner?.(corners.length);
}

function finishZone() {
  if (corners.length < 3) return;
  const ring = [...corners, corners[0]].map(lonLat);
  setCorners([]);
  tool.onPlace({ type: "Polygon", coordinates: [ring] });
}

/** The nearest point on a street. Seen from afar, one that is driven or in the order goes first. */
function streetAt(latLng) {
  const at = fromLatLng(latLng), reach = PICK_PX / pixelsPerUnit();
  const sections = shown.order.filter(({ rule }) => rule !== "boundary");
  const marked = (tool.ofOrder ? sections : [shown.routes].filter(Boolean))
    .map(({ lines }) => nearest(lines, lines.all, at, reach / 2)).filter(Boolean);
  const found = marked.sort((a, b) => a.distance - b.distance)[0] ?? nearest(roads, roads.all, at, reach);
  return found && nearest(roads, roads.all, found.at, 5);
}

function actAt(latLng) {
  if (tool.shape === "zone") {
    const isNear = (corner) => map.project(corner).distanceTo(map.project(latLng)) < PICK_PX / 2;
    if (corners.length && (isNear(corners[0]) || isNear(corners.at(-1)))) finishZone();
    else setCorners([...corners, latLng]);
  } else if (tool.shape === "street") {
    const street = streetAt(latLng);
    if (street) tool.onPlace({ type: "Point", coordinates: lonLat(toLatLng(street.at)) });
  } else if (tool.shape === "point") {
    tool.onPlace({ type: "Point", coordinates: lonLat(latLng) });
  } else {
    openerAt(latLng)?.();
  }
}

const pointedAt = L.polyline([], { color: style("critical"), weight: 9, opacity: 0.7, interactive: false });
const pointedName = L.tooltip({ direction: "top", offset: [0, -8] });

/** Marks the street that a click would choose, and names it. */
function pointAt(latLng) {
  const street = latLng && tool.shape === "street" ? streetAt(latLng) : null, points = [];
  if (street) {
    for (let i = roads.start[street.line]; i < roads.start[street.line + 1]; i++) points.push(toLatLng([roads.x[i], roads.y[i]]));
    pointedName.setLatLng(toLatLng(street.at)).setContent(element("span", kindOf(street.line).name)).addTo(map);
  } else {
    pointedName.remove();
  }
  pointedAt.setLatLngs(points);
}

/** Centres the map on a street: on its longest segment in sight of the routes, if there is one. */
function findStreet(name) {
  const own = roads.all.filter((segment) => kindOf(segment).name.toLowerCase() === name.trim().toLowerCase());
  if (!own.length) return false;
  const middleOfSegment = (segment) => {
    const point = (roads.start[segment] + roads.start[segment + 1]) >> 1;
    return [roads.x, roads.y].map((values) => (values[point - 1] + values[point]) / 2);
  };
  const driven = shown.routes?.lines;
  own.sort((a, b) => roads.metres[b] - roads.metres[a]);
  const best = own.find((segment) => driven && nearest(driven, driven.all, middleOfSegment(segment), 2)) ?? own[0];
  map.setView(toLatLng(middleOfSegment(best)), Math.max(map.getZoom(), 15.5), { animate: false });
  map.getContainer().classList.add("keyed");
  map.getContainer().focus();
  pointAt(map.getCenter());
  return true;
}

function listenToMap() {
  const container = map.getContainer();
  // The second click of a double click must not close a second street.
  map.on("click", (event) => (event.originalEvent.detail < 2 || tool.shape === "zone") && actAt(event.latlng));
  map.on("mousemove", L.Util.throttle((event) => container.matches(":hover") && pointAt(event.latlng), 60));
  map.on("mouseout", () => pointAt(null));
  map.on("moveend", () => container.matches(".keyed:focus") && pointAt(map.getCenter()));
  container.addEventListener("keyup", ({ key }) => /^(Tab|Arrow)/.test(key) && container.classList.add("keyed"));
  container.addEventListener("pointerdown", () => container.classList.remove("keyed"));
  map.on("movestart", () => { home = null; });
  container.addEventListener("keydown", (event) => {
    if (event.target !== container) return;
    if (event.key === "Enter") actAt(map.getCenter());
    if (event.key === "Escape") setCorners([]);
  });
  new ResizeObserver(() => {
    if (!container.offsetWidth) return;
    if (home) goHome(home);
    else map.invalidateSize({ animate: false });
  }).observe(container);
}

window.view = {
  map, draw, goHome, showStops, finishZone, findStreet,
  /** Shows a change at once, until the next drawing. */
  mark: (shape) => pending.addData(JSON.parse(JSON.stringify(shape))),
  streetNames: () => [...new Set(kinds.filter(({ named }) => named).map(({ name }) => name))].sort(),
  /** `shape` is "street", "zone" or "point"; without one, a click describes what it hits. */
  setTool(next) {
    const keepsSketch = next.shape === "zone" && tool.shape === "zone";
    tool = next;
    setCorners(keepsSketch ? corners : []);
    pointAt(null);
    map.getContainer().classList.toggle("placing", Boolean(tool.shape));
  },
  ready: new Promise((resolve) => {
    populationImage.onload = () => {
      goHome();
      L.control.scale({ imperial: false, maxWidth: 120 }).addTo(map);
      for (const layer of [ground, overlay, stopLayer, sketch, sketchCorners, pointedAt, pending]) layer.addTo(map);
      listenToMap();
      resolve();
    };
    populationImage.src = data.population.image;
  }),
};
