// The map and its controls. If anything above failed, it stays hidden and the still map shows.

const CLOSEST_ZOOM = 6;
const FOUND_KM = 150; // Across the map, around a place that was found.
const SITE_REACH_PIXELS = 7;
const MOST_AREA_NAMES = 200;

byId("explorer").hidden = false;
const whole = boxOf(data.view);
const map = L.map("map", {
  crs: cellSpace,
  maxBounds: whole.pad(0.1),
  minZoom: -10,
  maxZoom: CLOSEST_ZOOM,
  zoomSnap: 0,
  wheelPxPerZoomLevel: 40,
  preferCanvas: true,
  attributionControl: false,
  fadeAnimation: false,
});
const limitZoom = () => map.setMinZoom(-10).setMinZoom(map.getBoundsZoom(whole));
map.fitBounds(boxOf(data.start)).on("resize", limitZoom);
limitZoom();
L.control.scale({ imperial: false }).addTo(map);

// From the bottom up: sea, cells, land, areas, sites, and the cell that was clicked.
const still = { interactive: false, fillOpacity: 1 };
map.createPane("sea").style.zIndex = 100;
L.rectangle(whole, { ...still, pane: "sea", stroke: false, fillColor: "#fff" }).addTo(map);
const cells = new Cells({ minZoom: -10, bounds: whole, updateWhenZooming: false });
const coast = { weight: 0.5, color: data.colours.shore, fillColor: data.colours.land, smoothFactor: 0.5 };
L.polygon(run.land, { ...still, ...coast }).addTo(map);

const areaNames = [];
const areas = L.layerGroup();
for (const area of run.areas) {
  const edge = { interactive: false, fill: false };
  const outline = L.polygon(area.rings, { ...edge, color: data.colours.ink, weight: 1 });
  areas.addLayer(L.polygon(area.rings, { ...edge, color: "#fff", weight: 3, opacity: 0.7 })).addLayer(outline);
  const label = L.tooltip(pointOf(area.at), {
    content: element("span", area.name),
    permanent: true,
    direction: "center",
    className: "area-name",
  });
  areaNames.push({ label, bounds: outline.getBounds(), pixels: 8 * area.name.length + 16 });
}

/** Only the names that fit in their areas. */
function nameAreas() {
  let count = 0;
  for (const { label, bounds, pixels } of areaNames) {
    const wide = (bounds.getEast() - bounds.getWest()) * 2 ** map.getZoom() > pixels;
    const shown = wide && map.getBounds().contains(label.getLatLng()) && count++ < MOST_AREA_NAMES;
    if (shown) areas.addLayer(label);
    else areas.removeLayer(label);
  }
}

const dot = { radius: map.getSize().x < 500 ? 2.5 : 3.5, weight: 1, color: data.colours.ink, fillColor: "#fff", fillOpacity: 1 };
const sites = L.featureGroup(
  data.sites.map((site) => {
    const look = site.own ? { ...dot, radius: dot.radius + 1.5, fillColor: data.colours.own } : dot;
    return L.circleMarker(pointOf(site.at), look).bindTooltip(element("span", site.name));
  }),
);

function paint() {
  const layer = data.layers[byId("map-layer").value];
  const range = byId("map-fit").checked ? rangeIn(map.getBounds(), layer) : layer.range;
  const faded = isFaded(layer);
  if (layer !== cells.layer || faded !== cells.faded || `${range}` !== `${cells.range}`) cells.show(layer, range, faded);
  drawLegend(layer, range);
}

function overlay() {
  for (const [group, id] of [[areas, "map-areas"], [sites, "map-sites"]]) {
    if (byId(id)?.checked) group.addTo(map);
    else group.remove();
  }
  sites.bringToFront();
  for (const [id, own] of [["key-sites", false], ["key-own", true]]) {
    byId(id).hidden = !map.hasLayer(sites) || !data.sites.some((site) => site.own === own);
  }
}

const towns = L.layerGroup().addTo(map);

function nameTowns() {
  towns.clearLayers();
  for (const label of townLabels(map)) towns.addLayer(label);
}

const panel = byId("map-values");
const chosen = L.layerGroup().addTo(map);

function forget() {
  panel.replaceChildren();
  chosen.clearLayers();
}

/** A site or a town may stand on land, so it is read at the nearest mapped cell. */
function tell(point, named = false) {
  const pixel = map.latLngToContainerPoint(point);
  const apart = (site) => map.latLngToContainerPoint(pointOf(site.at)).distanceTo(pixel);
  const near = map.hasLayer(sites) ? data.sites.filter((site) => apart(site) <= SITE_REACH_PIXELS) : [];
  const sitesHere = near.sort((one, other) => apart(one) - apart(other)).slice(0, 3);
  let [column, row] = [Math.floor(point.lng), Math.floor(point.lat)];
  if (placeOf(column, row) < 0 && (named || sitesHere.length)) {
    [column, row] = cellNear(named ? point : pointOf(sitesHere[0].at)) ?? [column, row];
  }
  const cell = boxOf([[column, row], [column + 1, row + 1]]);
  const areasHere = run.areas.filter((area) => contains(area.rings, cell.getCenter()));
  const close = element("button", "×", { ariaLabel: "Close" });
  close.onclick = forget;
  forget();
  panel.append(close, ...readout(cell.getCenter(), placeOf(column, row), sitesHere, areasHere));
  panel.classList.toggle("left", pixel.x > map.getSize().x / 2 + 1);
  // A double click's second half must reach the map, even if its first opened the panel there.
  panel.style.pointerEvents = "none";
  setTimeout(() => (panel.style.pointerEvents = ""), 400);
  for (const [color, weight] of [["#fff", 7], ["#e8452c", 3]]) {
    chosen.addLayer(L.rectangle(cell, { interactive: false, fill: false, color, weight }));
  }
}

map.on("click", (event) => tell(event.latlng));
map.on("mousedown", () => byId("map").classList.remove("keyed"));
map.on("keydown", ({ originalEvent: { key, target } }) => {
  byId("map").classList.add("keyed");
  if (key === "Enter" && target === byId("map")) tell(map.getCenter());
  if (key === "Escape") forget();
});
map.on("moveend", paint).on("moveend", nameAreas).on("moveend", nameTowns);
for (const id of ["map-layer", "map-fit", "map-thin"]) byId(id)?.addEventListener("change", paint);
for (const id of ["map-sites", "map-areas"]) byId(id)?.addEventListener("change", overlay);
// The arrow keys change a closed list at each step, so it keeps its place until it is left.
byId("map-region").onchange = ({ target: { value } }) => {
  if (value) map.fitBounds(value === "whole" ? boxOf(data.start) : boxOf(data.regions[value]), { animate: false });
};
byId("map-region").onblur = ({ target }) => (target.value = "");
byId("map-places").append(...[...new Set(gazetteer.map(({ name }) => name))].map((value) => element("option", [], { value })));
byId("map-find").onsubmit = (event) => {
  event.preventDefault();
  const { point, bounds, name, complaint } = find(byId("map-place").value);
  forget();
  if (complaint) return panel.append(element("p", complaint));
  if (bounds) map.fitBounds(bounds, { animate: false });
  else map.setView(point, Math.max(map.getZoom(), Math.log2((map.getSize().x * data.km) / FOUND_KM)), { animate: false });
  tell(point, name !== undefined);
};

paint();
cells.addTo(map);
overlay();
nameAreas();
nameTowns();
