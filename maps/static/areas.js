// Areas over the backdrop: who gains and who loses, the most exposed, districts and protected land.

const withLines = (items) => (items ?? []).map((item) => ({ ...item, lines: unpack(item.lines) }));
const [exposedPlaces, exposingRoads, districts, protectedAreas] = (
  [data.exposed, data.exposing, data.districts, data.protected].map(withLines)
);
const changeImage = new Image();
if (data.change) changeImage.src = data.change.image;

function paintChange(pen) {
  const [west, south, east, north] = data.change.box;
  pen.context.drawImage(changeImage, ...pen.pixel([west, north]), (east - west) * pen.scale, (north - south) * pen.scale);
}

function paintAreas(pen, areas, colour, fill, width, dashes = []) {
  for (const { lines } of areas) {
    pen.context.fillStyle = fill;
    pen.trace(lines, lines.all);
    pen.context.fill("evenodd");
    pen.stroke(lines, lines.all, colour, width, dashes);
  }
}

function paintZones(pen) {
  const { layers } = state;
  if (layers.protected) paintAreas(pen, protectedAreas, style("protected"), `${style("protected")}2e`, 1);
  if (layers.districts) paintAreas(pen, districts, style("muted"), "transparent", 1.3, [6, 3]);
  if (layers.exposed) paintAreas(pen, exposedPlaces, style("exposed"), stripes(pen.context, `${style("exposed")}80`, 1, 5), 1.3);
}

function labelDistricts(pen) {
  for (const { name, lines } of districts) {
    const [west, south, east, north] = boxOf(lines, lines.all);
    pen.label(name, pen.pixel([(west + east) / 2, (south + north) / 2]), 0, style("ink"), "700 12px");
  }
}

/** Where an incident at a place reaches: a circle, or with wind, the outline of each chance. */
function impactZone(at) {
  const look = { className: "impact-circle", interactive: false, color: style("ink"), weight: 1.5, dashArray: "5 4", fillOpacity: 0.08 };
  const centre = toLatLng(at);
  if (!data.footprint) return L.circle(centre, { ...look, radius: data.radiusM });
  const unitsPerMetre = 1 / Math.cos((centre.lat * Math.PI) / 180);
  return L.featureGroup(data.footprint.map(({ distances_m: distances }) => L.polygon(distances.map((metres, i) => {
    const bearing = (2 * Math.PI * i) / distances.length, length = metres * unitsPerMetre;
    return toLatLng([at[0] + length * Math.sin(bearing), at[1] + length * Math.cos(bearing)]);
  }), look)));
}
