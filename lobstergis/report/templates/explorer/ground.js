// Between cells and the ground. To Leaflet, a point's `lng` is its column and `lat` its row.

const pointOf = ([column, row]) => L.latLng(row, column);
const wrapped = (degrees) => degrees - 360 * Math.round(degrees / 360);
const boxOf = (corners) => L.latLngBounds(corners.map(pointOf));

/** Longitude and latitude, from the nearest nine points of the lattice that covers the view. */
function position(point) {
  const [[left, bottom], [right, top]] = data.view;
  const { side } = data.lattice;
  const parabola = (share) => {
    const middle = Math.min(Math.max(Math.round(share * (side - 1)), 1), side - 2);
    const t = share * (side - 1) - middle;
    return [[middle - 1, (t * (t - 1)) / 2], [middle, 1 - t * t], [middle + 1, (t * (t + 1)) / 2]];
  };
  const found = { lng: 0, lat: 0 };
  for (const [i, across] of parabola((point.lng - left) / (right - left))) {
    for (const [j, up] of parabola((point.lat - bottom) / (top - bottom))) {
      found.lng += across * up * run.lon[j * side + i];
      found.lat += across * up * run.lat[j * side + i];
    }
  }
  return found;
}

/** The reverse, by Newton's method. */
function pointAt(lat, lng) {
  let point = boxOf(data.view).getCenter();
  for (let turn = 0; turn < 12; turn++) {
    const [here, right, down] = [[0, 0], [1, 0], [0, 1]].map(([x, y]) => position({ lng: point.lng + x, lat: point.lat + y }));
    const [a, b, c, d] = [right.lng - here.lng, down.lng - here.lng, right.lat - here.lat, down.lat - here.lat];
    const [east, north] = [wrapped(lng - here.lng), lat - here.lat];
    point = { lng: point.lng + (d * east - b * north) / (a * d - b * c), lat: point.lat + (a * north - c * east) / (a * d - b * c) };
  }
  const found = position(point);
  return Math.hypot(wrapped(found.lng - lng), found.lat - lat) < 1e-3 ? L.latLng(point) : null;
}

/** To a metre, since k can change by a tenth in half a kilometre. `predict --at` reads it. */
function positionInWords({ lng, lat }) {
  if (Number.isNaN(lng + lat)) return "Off the globe";
  const degrees = (value, sides) => `${Math.abs(value).toFixed(5)}°${sides[+(value < 0)]}`;
  return `${degrees(lat, "NS")}, ${degrees(wrapped(lng), "EW")}`;
}

/** The mapped cell nearest a point, as its column and row, if one is within a few kilometres. */
function cellNear(point) {
  const reach = Math.ceil(Math.max(2, 8 / data.km));
  let [best, least] = [null, Infinity];
  for (let row = Math.floor(point.lat) - reach; row <= point.lat + reach; row++) {
    for (let column = Math.floor(point.lng) - reach; column <= point.lng + reach; column++) {
      const apart = Math.hypot(column + 0.5 - point.lng, row + 0.5 - point.lat);
      if (apart < least && placeOf(column, row) >= 0) [best, least] = [[column, row], apart];
    }
  }
  return best;
}

// At zoom 0 a cell is one pixel wide. The scale bar is true at the map's centre.
const cellSpace = L.extend({}, L.CRS.Simple, {
  transformation: new L.Transformation(1, 0, data.stretch, 0),
  distance: (from, to) =>
    L.CRS.Earth.distance(position(from), position(to)) || Math.abs(to.lng - from.lng) * data.km * 1000,
});

function contains(rings, { lng: x, lat: y }) {
  let inside = false;
  for (const ring of rings) {
    for (let i = 1; i < ring.length; i++) {
      const [a, b] = [ring[i - 1], ring[i]];
      const crosses = a.lat > y !== b.lat > y;
      if (crosses && x < a.lng + ((y - a.lat) / (b.lat - a.lat)) * (b.lng - a.lng)) inside = !inside;
    }
  }
  return inside;
}
