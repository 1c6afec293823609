// Opens the map, and readies it for paper.

const HOME_ICON = '<svg width="14" height="14" fill="none" stroke="currentColor" stroke-width="1.8"><path d="M1 5V1h4M9 1h4v4M13 9v4H9M5 13H1V9"/></svg>';
const ROOM_FOR_LEGEND_PX = 640;
let atHome = true;

function goHome() {
  fit(data.home);
  atHome = true;
}

function addMapControls() {
  const bar = L.control.zoom({ zoomInTitle: _("Zoom in"), zoomOutTitle: _("Zoom out") }).addTo(map).getContainer();
  const home = Object.assign(L.DomUtil.create("a", "", bar), { href: "#", title: _("Show everything"), role: "button", innerHTML: HOME_ICON });
  L.DomEvent.disableClickPropagation(home).on(home, "click", (event) => { event.preventDefault(); goHome(); });
  L.control.scale({ imperial: false, maxWidth: 120 }).addTo(map);
}

/** The map also changes size when the text above it wraps, or a hidden notebook cell is shown. */
function followSize() {
  map.on("movestart", () => { atHome = false; });
  let known = map.getSize();
  new ResizeObserver(() => {
    map.invalidateSize({ animate: false });
    if (atHome && !known.equals(map.getSize())) goHome();
    known = map.getSize();
  }).observe(map.getContainer());
}

function preparePrinting() {
  let restore = null;
  addEventListener("beforeprint", () => {
    if (restore) return;
    const closed = all("details:not([open])"), centre = map.getCenter(), zoom = map.getZoom();
    const bounds = map.getBounds();
    const relayOut = (paper) => {
      document.body.classList.toggle("paper", paper);
      closed.forEach((details) => { details.open = paper; });
      map.invalidateSize({ animate: false, pan: false });
    };
    relayOut(true);
    if (atHome) goHome();
    else map.fitBounds(bounds, { animate: false });
    restore = () => {
      relayOut(false);
      if (atHome) goHome();
      else map.setView(centre, zoom, { animate: false });
    };
  });
  addEventListener("afterprint", () => { restore?.(); restore = null; });
}

populationImage.onload = () => {
  L.setOptions(map, { minZoom: 3, maxZoom: 19 });
  addMapControls();
  if (legendWidthPx() && map.getSize().x < ROOM_FOR_LEGEND_PX) byId("legend").open = false;
  for (const sample of all("[data-passes]")) sample.style.height = `${widthPx(+sample.dataset.passes)}px`;
  if (hasCases) choose(data.chosen);
  else setLayers();
  goHome();
  for (const painting of [ground, overlay]) painting.addTo(map).redraw();
  listen();
  followSize();
  preparePrinting();
  document.body.dataset.ready = "true";
};
populationImage.src = data.population.image;
