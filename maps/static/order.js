// The order's part of the page: its sections, and the flows of each case.

const sections = withLines(data.sections), boundary = withLines(data.boundary);

function paintFlows(pen) {
  if (state.shipment) {
    pen.stroke(state.shipment, [0], style("emptied"), 6);
    pen.stroke(state.shipment, [1], style("flow"), 3);
    return;
  }
  pen.stroke(roads, data.cases.today.use.segments.filter((segment) => !traffic.has(segment)), style("emptied"), 2.2);
  const driven = pen.visible(roads, [...traffic.keys()]);
  for (const [width, group] of grouped(driven, routeWidthPx)) pen.stroke(roads, group, style("flow"), width);
}

paintTraffic = (pen) => {
  const { layers } = state;
  if (layers.boundary) paintAreas(pen, boundary, style("ink"), "transparent", 1.5, [7, 4]);
  if (state.section) pen.stroke(state.section.lines, state.section.lines.all, style("sign"), 24);
  if (layers.order) for (const { lines, rule } of sections) pen.stroke(lines, lines.all, style(rule), 11);
  if (layers.routes) paintFlows(pen);
};

function paintDot(pen, at, radius, fill, corners = 0) {
  const { context } = pen, [x, y] = pen.pixel(at);
  Object.assign(context, { fillStyle: fill, strokeStyle: corners ? style("ink") : "#fff", lineWidth: 1.6 });
  context.beginPath();
  if (corners === 4) for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) context.lineTo(x + radius * dx, y + radius * dy);
  else context.arc(x, y, radius, 0, 2 * Math.PI);
  context.closePath();
  context.fill();
  context.stroke();
}

function paintOrderSymbols(pen) {
  const { context } = pen, { layers } = state;
  if (layers.signs) for (const { at } of data.signs) paintDot(pen, at, 5, style("sign"), 1);
  if (layers.boundary) for (const { at } of data.gateways) paintDot(pen, at, 6.5, "#fff", 4);
  for (const { at, number, rule } of layers.order ? sections : []) {
    if (!pen.sees(at) || !pen.claim([pen.pixel(at)], 5)) continue;
    const [x, y] = pen.pixel(at);
    paintDot(pen, at, 9, style(`${rule}-ink`));
    Object.assign(context, { font: `700 10.5px ${style("font")}`, textAlign: "center", textBaseline: "middle", fillStyle: "#fff" });
    context.fillText(number, x, y + 0.5);
  }
  for (const { at, id } of layers.boundary ? data.gateways : []) {
    const [x, y] = pen.pixel(at);
    pen.label(id, [x, y - 19], 0, style("ink"), "700 11px");
  }
  paintSymbols(pen);
}

function openSection(section, at = section.at) {
  openCard(at, `${section.number}. ${section.text}`, [[_("Rule"), section.ruleName], [_("Length"), `${section.km} km`]]);
}

function openFlow({ line: segment, at }, section) {
  const tripsIn = (name) => threeDigits(data.cases[name].use.passes[data.cases[name].use.segments.indexOf(segment)] ?? 0);
  const rows = [[_("Trips today"), tripsIn("today")], [_("With the order"), tripsIn("order")], [_("With the best routing"), tripsIn("floor")],
    [peopleInReach(), whole(roads.people[segment])]];
  const kind = kindOf(segment), alerts = kind.reason ? [restriction(kind)] : [];
  const popup = openCard(at, kind.name, rows, { alerts, note: section ? `${section.number}. ${section.text}` : "" });
  const zone = impactZone(at).addTo(map);
  popup.on("remove", () => zone.remove());
}

// A road opens its flows and its section here, in place of the risk study's card.
openRoad = (road) => openFlow(road, sections.find(({ lines }) => nearest(lines, lines.all, road.at, 3)));

const openerOfRiskPage = openerAt;
openerAt = (latLng) => {
  const at = fromLatLng(latLng), reach = REACH_PX / pixelsPerUnit();
  const near = (place) => Math.hypot(place.at[0] - at[0], place.at[1] - at[1]) < reach;
  const sign = state.layers.signs && data.signs.find(near), gateway = state.layers.boundary && data.gateways.find(near);
  if (sign) return () => openCard(sign.at, sign.junction, [[_("Sign"), sign.sign], ...(sign.approach ? [[_("Faces traffic on"), sign.approach], [_("Direction"), sign.direction]] : [])]);
  if (gateway) return () => openCard(gateway.at, gateway.name, [[_("Gateway"), gateway.id]]);
  return openerOfRiskPage(latLng);
};

Object.assign(showOnMap, {
  section(index) {
    const section = sections[index];
    choose("order");
    state.section = section;
    setLayers({ order: true });
    fit(boxOf(section.lines, section.lines.all), 15);
    openSection(section);
  },
  shipment(index) {
    choose("order");
    state.shipment = unpack(data.shipments[index]);
    byId("shown").textContent = _("One shipment: orange today, and dark blue under the order.");
    setLayers({ routes: true });
    fit(boxOf(state.shipment, [0, 1]), 15);
  },
});

overlay.paint = (pen) => { paintLines(pen); paintOrderSymbols(pen); };
