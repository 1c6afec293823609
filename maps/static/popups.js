// Finds what was clicked, and describes it. Names only ever become text nodes.

const REACH_PX = 9;
const whole = (value) => localNumber(value);
const threeDigits = (value) => localNumber(value, { maximumSignificantDigits: 3 });
const percent = (share) => localNumber(share, { style: "percent" });

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function openCard(at, title, rows, { alerts = [], note = "" } = {}) {
  const card = element("div", "", "popup"), list = element("dl", "");
  for (const [label, value] of rows) list.append(element("dt", label), element("dd", value));
  card.append(Object.assign(element("h3", title), { dir: "auto" }), list);
  card.append(...alerts.map((text) => element("p", text, "callout")));
  if (note) card.append(element("p", note));
  const width = Math.min(270, map.getSize().x - 70);
  const popup = L.popup({ minWidth: width, maxWidth: width, autoPanPaddingBottomRight: [legendWidthPx() + 10, 10] })
    .setLatLng(toLatLng(at)).setContent(card).openOn(map);
  popup.getElement().querySelector(".leaflet-popup-close-button").setAttribute("aria-label", _("Close"));
  return popup;
}

/** The nearest point on some lines within reach, or null. */
function nearest({ start, x, y, box }, which, [px, py], reach) {
  let best = null;
  for (const line of which) {
    if (px < box[4 * line] - reach || px > box[4 * line + 2] + reach) continue;
    if (py < box[4 * line + 1] - reach || py > box[4 * line + 3] + reach) continue;
    for (let i = start[line]; i < start[line + 1] - 1; i++) {
      const dx = x[i + 1] - x[i], dy = y[i + 1] - y[i];
      const share = Math.min(Math.max(((px - x[i]) * dx + (py - y[i]) * dy) / (dx * dx + dy * dy || 1), 0), 1);
      const at = [x[i] + share * dx, y[i] + share * dy], distance = Math.hypot(at[0] - px, at[1] - py);
      if (distance < (best?.distance ?? reach)) best = { line, at, distance };
    }
  }
  return best;
}

function restriction({ forward, backward, reason, banned }) {
  const access = banned ? "banned" : "destination";
  const partly = [forward, backward].some((way) => way !== access && way !== "one_way");
  if (!partly) return wholeRestriction(access, reason);
  return banned ? _("Closed to this truck in one direction: {reason}", { reason }) : _("For deliveries only in one direction: {reason}", { reason });
}

function wholeRestriction(access, reason) {
  return access === "banned" ? _("Closed to this truck: {reason}", { reason }) : _("For deliveries only: {reason}", { reason });
}

const peopleInReach = () => (data.footprint ? _("People in the cloud, on average") : _("People within {radius} m", { radius: whole(data.radiusM) }));

function openRoad({ line: segment, at }) {
  const kind = kindOf(segment), alerts = [], rows = [
    [peopleInReach(), whole(roads.people[segment])],
    ...Object.entries(roads.periods ?? {}).map(([period, people]) => [period === "day" ? _("By day") : _("By night"), whole(people[segment])]),
    [_("Risk per {km} km driven", { km: whole(data.riskKm) }), _("{number} people", { number: threeDigits(roads.risk[segment]) })],
  ];
  if (data.deathsByRoad) rows.push([_("Deaths per billion km driven"), threeDigits(data.deathsByRoad.perKm[segment])]);
  if (isPlan) rows.unshift([_("Passes per round"), threeDigits(traffic.get(segment)?.passes ?? 0)]);
  if (kind.reason) alerts.push(restriction(kind));
  if (roads.unknown[segment]) {
    alerts.push(_("Up to {share} of the circle has no population data, so its people are assumed.", { share: percent(roads.unknown[segment] / 100) }));
  }
  const road = state.layers.critical && critical.find(({ lines }) => nearest(lines, lines.all, at, 2));
  if (road) alerts.push(road.unavoidable ? _("Critical road, weight {weight}. No legal plan avoids it.", road) : _("Critical road, weight {weight}.", road));
  const chances = data.footprint?.map(({ chance }) => percent(chance)).join(", ");
  const note = _("Risk counts people exposed, not deaths. Mean along {metres} m.", { metres: whole(roads.metres[segment]) })
    + (chances ? ` ${_("The outlines enclose chances of exposure of {chances}.", { chances })}` : "");
  const popup = openCard(at, kind.name, rows, { alerts, note });
  const zone = impactZone(at).addTo(map);
  popup.on("remove", () => zone.remove());
  if (data.footprint && !map.getBounds().contains(zone.getBounds())) map.fitBounds(zone.getBounds(), { animate: false });
  return popup;
}

function openSite(site) {
  const rows = Object.entries(data.cases ?? {}).map(([name, { label }]) => [label, site.risk[name] ?? _("outside the corridor")]);
  const meaning = data.period === "year"
    ? _("Individual risk: the chance per year of being exposed, not of death.")
    : _("Individual risk: the chance per round of being exposed, not of death.");
  openCard(site.at, site.name || site.kind, rows, { note: _("{kind}, from {source}.", site) + (hasCases ? ` ${meaning}` : "") });
}

function openBarrier({ at, kind, access, reason }) {
  openCard(at, kind === "turn" ? _("Turn ban") : _("Barrier"), [], { alerts: [wholeRestriction(access, reason)] });
}

function openLink({ line, at }) {
  const link = data.links[line], [from, to] = link.stops.map((stop) => data.stops[stop].name);
  const rows = [[_("Between"), from], [_("And"), to], [_("Weight"), link.weight], [_("Passes per round"), link.use]];
  openCard(at, _("Critical link"), rows, { note: _("A pair of stops in the link game. The trucks follow the roads, not this line.") });
}

/** Returns the function that opens whatever lies at a place, or null. */
function openerAt(latLng) {
  const at = fromLatLng(latLng), reach = REACH_PX / pixelsPerUnit(), { layers } = state;
  const distance = (place) => Math.hypot(place.at[0] - at[0], place.at[1] - at[1]);
  const closest = (places, within) => places.filter((x) => distance(x) < within).sort((a, b) => distance(a) - distance(b))[0];
  const site = layers.sites && closest(data.sites.filter(siteIsShown), map.getZoom() < DETAIL_ZOOM ? reach / 3 : reach);
  if (site) return () => openSite(site);
  const barrier = barrierIsShown() && closest(data.barriers, reach / 1.5);
  if (barrier) return () => openBarrier(barrier);
  const link = layers.links && nearest(linkLines, linkLines.all, at, reach / 2);
  if (link) return () => openLink(link);
  const drawn = [...(layers.routes || layers.lethal ? traffic.keys() : []), ...(layers.banned ? restricted : [])];
  const road = nearest(roads, drawn, at, reach) ?? nearest(roads, roads.all, at, reach);
  return road && (() => openRoad(road));
}
