// What is written over the lines: sites, barriers, contour values and street names.

const DETAIL_ZOOM = 13.6;
const NAMES_FROM_ZOOM = [12.6, 13.2, 14.2, 15.6];
const NAME_SPACING_PX = 420;
const CONTOUR_LABEL_SPACING_PX = 280;

const barrierIsShown = () => state.layers.banned && map.getZoom() >= DETAIL_ZOOM + 1;

/** A site gets its letter when the map is zoomed in and there is room; otherwise it is a dot. */
function paintSites(pen) {
  const { context } = pen, dotPx = Math.min(Math.max(2.6 - 0.6 * (DETAIL_ZOOM - 1 - pen.zoom), 1.3), 3.2);
  Object.assign(context, { font: `700 10px ${style("font")}`, textAlign: "center", textBaseline: "middle" });
  const colours = [style("site"), style("fire")];
  const shown = data.sites.filter((site) => pen.sees(site.at) && siteIsShown(site))
    .map((site) => ({ site, lettered: pen.zoom >= DETAIL_ZOOM && pen.claim([pen.pixel(site.at)], 5) }));
  for (const { site, lettered } of shown.sort((a, b) => a.lettered - b.lettered)) {
    const [x, y] = pen.pixel(site.at), half = lettered ? 7 : dotPx;
    Object.assign(context, { fillStyle: colours[+site.fire], strokeStyle: "#fff", lineWidth: lettered ? 2 : 1.2 });
    context.beginPath();
    context.roundRect(x - half, y - half, 2 * half, 2 * half, site.fire ? half : 0.4 * half);
    context.stroke();
    context.fill();
    context.fillStyle = "#fff";
    if (lettered) context.fillText(site.symbol, x, y + 0.5);
  }
}

function paintBarriers(pen) {
  const { context } = pen;
  Object.assign(context, { fillStyle: "#fff", strokeStyle: style("banned"), lineWidth: 2.5 });
  for (const barrier of data.barriers.filter((each) => pen.sees(each.at))) {
    context.beginPath();
    context.arc(...pen.pixel(barrier.at), 3.5, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
  }
}

/** Labels the highest levels only: the lower lines crowd together at the corridor's edge. */
function labelContours(pen, layer, levels) {
  const placed = [];
  for (const [level, { x, y }] of [...contoursOf(layer).entries()].slice(-levels).reverse()) {
    for (let i = 0; i < x.length; i += 3) {
      const at = pen.pixel([x[i], y[i]]);
      const apart = ([px, py, other]) => Math.hypot(px - at[0], py - at[1]) > CONTOUR_LABEL_SPACING_PX / (other === level ? 1 : 4);
      if (!pen.sees([x[i], y[i]]) || !placed.every(apart)) continue;
      if (pen.label(data.levels[layer][level], at, 0, style(layer), "700 12px")) placed.push([...at, level]);
    }
  }
}

function labelStreets(pen) {
  const named = pen.visible(roads, roads.all).filter((s) => kindOf(s).named && pen.zoom >= NAMES_FROM_ZOOM[kindOf(s).rank]);
  named.sort((a, b) => kindOf(a).rank - kindOf(b).rank || roads.metres[b] - roads.metres[a]);
  const placed = new Map();
  for (const segment of named) {
    const { name } = kindOf(segment), { at, angle, length } = middleOf(pen, segment), others = placed.get(name) ?? [];
    // A name much longer than its segment could seem to belong to another street.
    if (length < 2.4 * name.length) continue;
    if (others.some(([x, y]) => Math.hypot(x - at[0], y - at[1]) < NAME_SPACING_PX)) continue;
    const aside = traffic.has(segment) ? 8 + routeWidthPx(segment) / 2 : hasCases ? 0 : 9;
    const beside = [at[0] + aside * Math.sin(angle), at[1] - aside * Math.cos(angle)];
    if (pen.label(name, beside, angle, "#3d4853", "11px")) placed.set(name, [...others, at]);
  }
}

function paintSymbols(pen) {
  const { layers } = state;
  if (layers.stops) data.stops.forEach((stop) => pen.claim([pen.pixel(stop.at)], 10));
  if (layers.districts) labelDistricts(pen);
  if (barrierIsShown()) paintBarriers(pen);
  if (layers.sites) paintSites(pen);
  if (layers.routes && isPlan) paintArrows(pen);
  if (layers.deaths) labelContours(pen, "deaths", 1);
  if (layers.contours) labelContours(pen, "contours", 2);
  if (!layers.tiles) labelStreets(pen);
}
