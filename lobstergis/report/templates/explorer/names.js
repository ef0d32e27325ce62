// Places by name: on the map, and in the box that finds them.

const MOST_TOWNS = 30;
const TOWNS_APART = { x: 110, y: 34 }; // Pixels.

/** The largest towns in view that stand apart. */
function townLabels(map) {
  const [bounds, taken, labels] = [map.getBounds(), [], []];
  for (const [name, at] of data.towns) {
    if (labels.length === MOST_TOWNS) break;
    if (!bounds.contains(pointOf(at))) continue;
    const { x, y } = map.latLngToContainerPoint(pointOf(at));
    if (taken.some((other) => Math.abs(other.x - x) < TOWNS_APART.x && Math.abs(other.y - y) < TOWNS_APART.y)) continue;
    taken.push({ x, y });
    const icon = L.divIcon({ html: element("span", name), className: "town" });
    labels.push(L.marker(pointOf(at), { icon, interactive: false, keyboard: false }));
  }
  return labels;
}

const plainly = (text) => text.normalize("NFD").replace(/[^\p{L}\p{N}]/gu, "").toLowerCase();
const gazetteer = [
  ...run.areas.map(({ name, at, rings }) => ({ name, at, bounds: L.latLngBounds(rings.flat()) })),
  ...data.sites,
  ...data.towns.map(([name, at]) => ({ name, at })),
];

/** Latitude then longitude, in degrees and perhaps minutes and seconds; or null. */
function typedPosition(text) {
  const angle = String.raw`([-−+]?)(\d+(?:\.\d+)?)(?:\s*°\s*(?:([\d.]+)\s*['′]\s*(?:([\d.]+)\s*["″])?)?)?\s*`;
  const found = text.trim().match(new RegExp(`^${angle}(?:([NS])[,;\\s]*|[,;\\s]+)${angle}([EWO]?)$`, "i"));
  const degrees = ([sign, whole, minutes = 0, seconds = 0, side = ""]) =>
    (+whole + minutes / 60 + seconds / 3600) * (/[-−SWO]/i.test(sign + side) ? -1 : 1);
  return found && [degrees(found.slice(1, 6)), degrees(found.slice(6, 11))];
}

/** The `point` and perhaps the `bounds` of what was typed, or else a `complaint`. */
function find(text) {
  const typed = typedPosition(text);
  if (typed) {
    const point = pointAt(...typed);
    if (point && boxOf(data.view).contains(point)) return { point };
    return { complaint: `${text} is off this map. Give latitude first, and west as W or with a minus.` };
  }
  const wanted = plainly(text);
  for (const matches of [(name) => name === wanted, (name) => name.startsWith(wanted), (name) => name.includes(wanted)]) {
    const place = wanted && gazetteer.find(({ name }) => matches(plainly(name)));
    if (place) return { ...place, point: pointOf(place.at) };
  }
  return { complaint: `No town, site or area on this map is called “${text}”. A position works too, as 46.2, -63.5.` };
}
