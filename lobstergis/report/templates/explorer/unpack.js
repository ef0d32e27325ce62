// The run's data, as report/explorer.py packs it.

const data = JSON.parse(document.getElementById("map-data").textContent);

async function wholeNumbers(text) {
  const binary = atob(text);
  const packed = new Uint8Array(binary.length);
  for (let i = 0; i < packed.length; i++) packed[i] = binary.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = bytes.length / 4;
  const numbers = new Int32Array(count);
  for (let i = 0, total = 0; i < count; i++) {
    const step =
      bytes[i] | (bytes[i + count] << 8) | (bytes[i + 2 * count] << 16) | (bytes[i + 3 * count] << 24);
    numbers[i] = total = (total + ((step >>> 1) ^ -(step & 1))) | 0;
  }
  return numbers;
}

async function unpackField({ decimals, values }, Floats = Float32Array) {
  const numbers = await wholeNumbers(values);
  const field = new Floats(numbers.length);
  const scale = 10 ** decimals;
  for (let i = 0; i < field.length; i++) field[i] = numbers[i] === data.blank ? NaN : numbers[i] / scale;
  return field;
}

/** For each cell of the grid, its place in the fields, or -1. */
async function unpackPlaces() {
  const places = await wholeNumbers(data.mapped);
  for (let i = 0, next = 0; i < places.length; i++) places[i] = places[i] ? next++ : -1;
  return places;
}

/** Lists of Leaflet's points, which are [row, column] here. */
async function unpackRings(packed) {
  const [sizes, x, y] = await Promise.all([packed.sizes, packed.x, packed.y].map(wholeNumbers));
  let next = 0;
  const point = () => L.latLng(y[next] / data.stepsPerCell, x[next++] / data.stepsPerCell);
  return Array.from(sizes, (length) => Array.from({ length }, point));
}

/** By place, the position in the water of each cell whose centre is dry. */
async function unpackShore(packed) {
  if (!packed) return new Map();
  const [places, lon, lat] = await Promise.all([packed.places, packed.lon, packed.lat].map(wholeNumbers));
  return new Map(Array.from(places, (place, i) => [place, { lng: lon[i] / 1e5, lat: lat[i] / 1e5 }]));
}

async function unpack() {
  const named = async ([key, field]) => [key, await unpackField(field)];
  const outlined = async (area) => ({ ...area, rings: await unpackRings(area.rings) });
  const [places, fields, land, areas, shore, lon, lat] = await Promise.all([
    unpackPlaces(),
    Promise.all(Object.entries(data.fields).map(named)).then(Object.fromEntries),
    unpackRings(data.land),
    Promise.all(data.areas.map(outlined)),
    unpackShore(data.shore),
    unpackField(data.lattice.lon, Float64Array),
    unpackField(data.lattice.lat, Float64Array),
  ]);
  return { places, fields, land, areas, shore, lon, lat, habitat: fields.habitat };
}

const run = await unpack();

function placeOf(column, row) {
  const inside = column >= 0 && column < data.width && row >= 0 && row < data.height;
  return inside ? run.places[row * data.width + column] : -1;
}
