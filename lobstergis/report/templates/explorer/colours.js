// A layer's cells as colours, and the legend that explains them.

const HATCH_PIXELS = 11;
const [THIN, BLANK] = [data.colours.thin, data.colours.blank].map((hex) => hex.match(/\w\w/g).map((pair) => parseInt(pair, 16)));
const FEWEST_TO_RANK = 30;
const byId = (id) => document.getElementById(id);
const withMinus = (text) => text.replace("-", "−");
const isFaded = (layer) => Boolean(layer.sex && byId("map-thin")?.checked);

/** Text only ever enters the page through here, so markup in a name stays text. */
function element(tag, children, properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...[children].flat());
  return made;
}

const Cells = L.GridLayer.extend({
  show(layer, range, faded) {
    Object.assign(this, { layer, range, faded });
    return this.redraw();
  },

  createTile({ x, y, z }) {
    const step = this.getTileSize().x;
    const side = step + 1; // Tiles overlap, or seams would show between whole zooms.
    const tile = element("canvas", [], { width: side, height: side });
    const picture = new ImageData(side, side);
    const pixels = picture.data;
    const [low, high] = this.range;
    const values = run.fields[this.layer.value];
    const applicable = run.fields[this.layer.applicable];
    const palette = data.palettes[this.layer.palette];
    const zoom = 2 ** z;
    for (let down = 0; down < side; down++) {
      const row = Math.floor((y * step + down + 0.5) / zoom / data.stretch);
      for (let across = 0; across < side; across++) {
        const place = placeOf(Math.floor((x * step + across + 0.5) / zoom), row);
        if (place < 0) continue;
        const shade = Math.min(Math.max(Math.floor(((values[place] - low) / (high - low)) * 256), 0), 255);
        const grey = this.faded && run.habitat[place] <= data.inhabited ? THIN : Number.isNaN(values[place]) && BLANK;
        // A dark line beside a pale one shows at both ends of a palette.
        const stripe = !grey && applicable?.[place] === 0 ? (across + down) % HATCH_PIXELS : -1;
        const at = 4 * (down * side + across);
        for (let channel = 0; channel < 3; channel++) {
          const colour = grey ? grey[channel] : palette[3 * shade + channel];
          pixels[at + channel] = stripe === 0 ? colour * 0.6 : stripe === 1 ? (2 * colour + 255) / 3 : colour;
        }
        pixels[at + 3] = 255;
      }
    }
    tile.getContext("2d").putImageData(picture, 0, 0);
    return tile;
  },
});

/** The span of the cells in view that matter: applicable ones with lobsters, unless those are few. */
function rangeIn(bounds, layer) {
  const values = run.fields[layer.value];
  const applicable = run.fields[layer.applicable];
  const step = Math.ceil((bounds.getEast() - bounds.getWest()) / 400);
  let places = [];
  for (let row = Math.floor(bounds.getSouth()); row < bounds.getNorth(); row += step) {
    for (let column = Math.floor(bounds.getWest()); column < bounds.getEast(); column += step) {
      const place = placeOf(column, row);
      if (place >= 0 && !Number.isNaN(values[place])) places.push(place);
    }
  }
  if (!places.length || layer.id === "habitat") return layer.range;
  for (const matters of [(at) => isFaded(layer) && run.habitat[at] > data.inhabited, (at) => applicable?.[at] === 1]) {
    const kept = places.filter(matters);
    if (kept.length >= FEWEST_TO_RANK) places = kept;
  }
  const sorted = Float32Array.from(places, (place) => values[place]).sort();
  const [low, high] = [0.005, 0.995].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
  const most = Math.max(-low, high);
  const range = layer.centred ? [-most, most] : [low, high];
  return range[1] > range[0] ? range : layer.range;
}

function drawLegend(layer, [low, high]) {
  const palette = data.palettes[layer.palette];
  const colour = (shade) => `rgb(${palette.slice(3 * shade, 3 * shade + 3)})`;
  const stops = Array.from({ length: 18 }, (_, i) => colour(i * 15));
  const season = data.months === "the year" || !(layer.sex || layer.id === "temperature") ? "" : `, for ${data.months}`;
  byId("map-title").textContent = `${layer.name}${layer.sex ? `, ${layer.sex}` : ""} (${layer.unit})${season}`;
  byId("map-ramp").style.background = `linear-gradient(to right, ${stops})`;
  const power = Math.floor(Math.log10((high - low) / 6));
  const step = [1, 2, 5, 10].map((times) => times * 10 ** power).find((size) => (high - low) / size <= 6);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const ticks = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) {
    const left = `left: ${(100 * (i * step - low)) / (high - low)}%`;
    ticks.push(element("span", withMinus((i * step).toFixed(decimals)), { style: left }));
  }
  byId("map-ticks").replaceChildren(...ticks);
  byId("key-hatched").hidden = !layer.applicable;
  byId("key-faded").hidden = !isFaded(layer);
  byId("key-blank").hidden = !layer.gaps;
}
