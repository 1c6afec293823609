// The backdrop: population, the land without data, and the road network.

const populationImage = new Image();
const studyOutline = unpack(data.population.outline);
const roadsByRank = grouped(roads.all, (segment) => -kindOf(segment).rank);
const ROAD_GREYS = ["#8d99a5", "#9aa6b1", "#aab5bf", "#b4bec7"];
const ROAD_WIDTHS_PX = [1.5, 1.15, 0.9, 0.55];

const roadWidthPx = (rank, zoom) => ROAD_WIDTHS_PX[rank] * Math.min(Math.max(1.5 ** (zoom - 13), 0.65), 4.5);

/** Diagonal stripes: `width` pixels of colour in every `period`. */
function stripes(context, colour, width, period, background = "transparent") {
  const tile = Object.assign(document.createElement("canvas"), { width: period, height: period });
  const brush = tile.getContext("2d");
  brush.fillStyle = background;
  brush.fillRect(0, 0, period, period);
  brush.fillStyle = colour;
  for (let row = 0; row < period; row++) {
    for (let step = 0; step < width; step++) brush.fillRect((period - row + step) % period, row, 1, 1);
  }
  return context.createPattern(tile, "repeat");
}

let blankImage = null;

/** The land that has data, in one colour. It has its own canvas, as printers ignore compositing. */
function knownLand() {
  if (!blankImage) {
    const { width, height } = populationImage;
    blankImage = Object.assign(document.createElement("canvas"), { width, height });
    const brush = blankImage.getContext("2d");
    brush.drawImage(populationImage, 0, 0);
    Object.assign(brush, { globalCompositeOperation: "source-in", fillStyle: data.paper });
    brush.fillRect(0, 0, width, height);
  }
  return blankImage;
}

function paintLand(pen) {
  const { context } = pen, [west, south, east, north] = data.population.box;
  context.fillStyle = data.population.gaps ? stripes(context, style("hatch"), 1, 9, style("unknown")) : data.paper;
  pen.trace(studyOutline, studyOutline.all);
  context.fill();
  // Both pictures are clear where there are no data, so the hatching shows with the layer on or off.
  const picture = state.layers.population && !state.layers.change ? populationImage : knownLand();
  context.drawImage(picture, ...pen.pixel([west, north]), (east - west) * pen.scale, (north - south) * pen.scale);
  pen.stroke(studyOutline, studyOutline.all, "#d3d2ce", 1);
}

function paintGround(pen) {
  paintLand(pen);
  if (state.layers.change) paintChange(pen);
  if (!hasCases && (state.layers.routes || state.layers.lethal)) return;
  for (const [order, segments] of roadsByRank) {
    const rank = Math.abs(order);
    pen.stroke(roads, segments, ROAD_GREYS[rank], roadWidthPx(rank, pen.zoom));
  }
}

const TILE_URL = "https://tile.openstreetmap.org/{z}/{x}/{y}.png";
const isSavedPage = !location.protocol.startsWith("http");

/** Fetch a tile. A plain image would hide the status, and the server sends its refusal as a picture. */
async function fetchTile(coords) {
  const response = await fetch(L.Util.template(TILE_URL, coords), { referrerPolicy: "origin" });
  const blocked = [401, 403, 418, 429].includes(response.status) || response.headers.has("x-blocked");
  if (blocked || !response.ok) throw Object.assign(new Error(response.statusText), { blocked });
  return new Uint8Array(await response.arrayBuffer());
}

/** OpenStreetMap's tiles. If they are blocked or none comes, the reader is told and `giveUp` is called. */
function webMap(giveUp) {
  const notice = Object.assign(L.control({ position: "bottomleft" }), {
    onAdd: () => Object.assign(document.createElement("p"), { id: "tile-notice", role: "alert" }),
  });
  let worldTile, blocked, shown;

  async function picture(coords) {
    const bytes = await fetchTile(coords);
    if (isSavedPage && coords.z > 0) {
      // A saved page sends no referrer. If refused with status 200, it gets one picture for every tile.
      worldTile ??= fetchTile({ z: 0, x: 0, y: 0 }).catch(() => []);
      const world = await worldTile;
      if (world.length === bytes.length && bytes.every((byte, i) => byte === world[i])) {
        throw Object.assign(new Error("Blocked"), { blocked: true });
      }
    }
    return URL.createObjectURL(new Blob([bytes], { type: "image/png" }));
  }

  function tell() {
    const refusal = isSavedPage
      ? _("OpenStreetMap has blocked its map tiles, as it may for a page opened from disk.")
      : _("OpenStreetMap has blocked its map tiles.");
    const reason = blocked ? refusal : _("No map tiles came: there is no internet, or OpenStreetMap has blocked them.");
    giveUp();
    notice.addTo(map).getContainer().textContent = `${reason} ${_("The web map is off again; the results do not need it.")}`;
    map.once("click", () => notice.remove());
  }

  const Tiles = L.GridLayer.extend({
    createTile(coords, done) {
      const image = Object.assign(new Image(), { alt: "" });
      picture(coords)
        .then((url) => {
          image.src = url;
          return image.decode().finally(() => URL.revokeObjectURL(url));
        })
        .then(() => { shown = true; }, (error) => { blocked ||= error.blocked; return error; })
        .then((error) => this._map && done(error, image));
      return image;
    },
  });
  const layer = new Tiles({ maxZoom: 19, opacity: 0.7 });
  return layer
    .on("add", () => { notice.remove(); worldTile = null; blocked = shown = false; })
    // Leaflet is still using the layer while it reports, so the layer is removed afterwards.
    .on("load", () => { if (blocked || !shown) setTimeout(tell); });
}
