// The lines over the backdrop: contours, bans, routes, and critical roads and links.

const restricted = roads.all.filter((segment) => kindOf(segment).reason);
const contourCache = new Map();
const ARROW_SPACING_PX = 70;

function contoursOf(layer) {
  const packed = shownCase()[layer];
  if (!contourCache.has(packed)) contourCache.set(packed, packed.map(unpack));
  return contourCache.get(packed);
}

function paintContours(pen, layer) {
  contoursOf(layer).forEach((lines, level) => {
    pen.context.fillStyle = `${style(layer)}14`;
    pen.trace(lines, lines.all);
    pen.context.fill("evenodd");
    pen.stroke(lines, lines.all, style(layer), [0.8, 1, 1.8][level], level ? [] : [4, 3]);
  });
}

function paintBans(pen) {
  const width = Math.max(roadWidthPx(2, pen.zoom), 1.3);
  pen.stroke(roads, restricted.filter((s) => !kindOf(s).banned), style("banned"), 0.8 * width, [1.5, 2.5]);
  pen.stroke(roads, restricted.filter((s) => kindOf(s).banned), style("banned"), width);
}

/** Draws segments in their risk's colour, the riskiest on top, dashed where population is assumed. */
function paintRisk(pen, segments, widthOf) {
  for (const [shade, ofShade] of grouped(segments, (segment) => shadeOf[segment])) {
    for (const [width, group] of grouped(ofShade, widthOf)) {
      const colour = data.colours[shade], assumed = group.filter((s) => roads.unknown[s]);
      pen.stroke(roads, group.filter((s) => !roads.unknown[s]), colour, width);
      if (!assumed.length) continue;
      // Most segments are shorter than a dash, so the dashes are stripes laid over the whole map.
      pen.stroke(roads, assumed, `${colour}66`, width);
      pen.stroke(roads, assumed, stripes(pen.context, colour, 6, 10), width);
    }
  }
}

function paintNetworkRisk(pen) {
  paintRisk(pen, pen.visible(roads, roads.all), (s) => 1.5 * roadWidthPx(kindOf(s).rank, pen.zoom));
}

const routeWidthPx = (segment) => Math.round(2 * widthPx(traffic.get(segment).passes)) / 2;

function paintRoutes(pen) {
  const driven = pen.visible(roads, [...traffic.keys()]);
  for (const [width, group] of grouped(driven, routeWidthPx)) pen.stroke(roads, group, "#fff", width + 2);
  paintRisk(pen, driven, routeWidthPx);
}

/** One arrowhead where traffic goes one way; two, back to back, where it goes both. */
function paintArrows(pen) {
  const { context } = pen, placed = [];
  const driven = pen.visible(roads, [...traffic.keys()]).filter((s) => routeWidthPx(s) >= 2.5);
  driven.sort((a, b) => roads.metres[b] - roads.metres[a]);
  for (const segment of driven) {
    const { at: [x, y], angle } = middleOf(pen, segment), { forward } = traffic.get(segment);
    if (placed.some(([px, py]) => Math.hypot(px - x, py - y) < ARROW_SPACING_PX) || !pen.claim([[x, y]], 3)) continue;
    placed.push([x, y]);
    const size = Math.max(3.2, 0.4 * routeWidthPx(segment));
    const ways = [forward > 0 && 1, forward < 1 && -1].filter(Boolean), shift = ways.length > 1 ? 2 : -0.7 * size;
    context.save();
    context.translate(x, y);
    context.rotate(angle);
    context.beginPath();
    for (const way of ways) {
      context.moveTo(way * shift, -size);
      context.lineTo(way * (shift + 1.6 * size), 0);
      context.lineTo(way * shift, size);
      context.closePath();
    }
    Object.assign(context, { fillStyle: style("ink"), strokeStyle: "#fff", lineWidth: 2, lineJoin: "round" });
    context.stroke();
    context.fill();
    context.restore();
  }
}

/** The pixel halfway along a segment, and the forward direction there. */
function middleOf(pen, segment) {
  const points = [];
  for (let i = roads.start[segment]; i < roads.start[segment + 1]; i++) points.push(pen.pixel([roads.x[i], roads.y[i]]));
  const steps = points.slice(1).map(([x, y], i) => [x - points[i][0], y - points[i][1]]);
  const length = steps.reduce((sum, step) => sum + Math.hypot(...step), 0);
  let left = length / 2, i = 0;
  while (i < steps.length - 1 && left > Math.hypot(...steps[i])) left -= Math.hypot(...steps[i++]);
  const [dx, dy] = steps[i], share = left / (Math.hypot(dx, dy) || 1);
  return { at: [points[i][0] + share * dx, points[i][1] + share * dy], angle: Math.atan2(dy, dx), length };
}

function paintCritical(pen) {
  for (const { lines, passes } of critical) pen.stroke(lines, lines.all, style("critical"), widthPx(passes) + 10);
}

const linkLines = unpack({
  counts: (data.links ?? []).map(() => 2),
  steps: (data.links ?? []).flatMap((link) => link.stops.flatMap((stop) => data.stops[stop].at))
    .map((value, i, all) => value - (all[i - 2] ?? 0)),
});

function paintLinks(pen) {
  data.links.forEach((link, index) => {
    const share = link.failure / data.links[0].failure;
    pen.context.globalAlpha = 0.3 + 0.6 * share;
    pen.stroke(linkLines, [index], style("link"), 0.8 + 4.2 * share);
  });
  pen.context.globalAlpha = 1;
}

function paintTraffic(pen) {
  if (state.layers.routes) (isPlan ? paintRoutes : paintNetworkRisk)(pen);
}

/** The expected deaths on a km of a segment: from the traffic that is shown, or else from one pass. */
const deathsOn = (segment) => data.deathsByRoad.perKm[segment] * (hasCases ? traffic.get(segment)?.passes ?? 0 : 1);

/** Deadlier roads are darker and wider, and lie on top. */
function paintDeaths(pen) {
  const { breaks, colours } = data.deathsByRoad, shown = pen.visible(roads, hasCases ? [...traffic.keys()] : roads.all);
  for (const [shade, ofShade] of grouped(shown, (s) => breaks.filter((at) => deathsOn(s) >= at).length)) {
    const widthOf = (s) => (hasCases ? 2.5 + 1.6 * shade : (0.8 + 0.3 * shade) * roadWidthPx(kindOf(s).rank, pen.zoom));
    for (const [width, group] of grouped(ofShade, widthOf)) pen.stroke(roads, group, colours[shade], width);
  }
}

function paintLines(pen) {
  const { layers } = state;
  paintZones(pen);
  for (const layer of ["contours", "deaths"]) if (layers[layer]) paintContours(pen, layer);
  if (layers.critical) paintCritical(pen);
  if (state.road) pen.stroke(state.road.lines, state.road.lines.all, style("critical"), widthPx(state.road.passes) + 10);
  pen.stroke(roads, state.marked, style("critical"), 9 + 1.5 * roadWidthPx(0, pen.zoom));
  paintTraffic(pen);
  if (layers.lethal) paintDeaths(pen);
  if (layers.banned) paintBans(pen);
  if (layers.links) paintLinks(pen);
}
