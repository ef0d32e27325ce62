// What a click says.

function written(key, place) {
  const value = run.fields[key][place];
  return Number.isNaN(value) ? "none" : withMinus(value.toFixed(data.fields[key].decimals));
}

function estimate(layer, place) {
  const parts = [written(layer.value, place)];
  if (!Number.isNaN(run.fields[layer.value][place])) {
    const ends = layer.interval.map((key) => written(key, place));
    if (ends.length) parts.push(element("small", ends.join("–")));
    if (run.fields[layer.applicable][place] === 0) {
      parts.push(element("small", "extrapolated", { className: "extrapolated" }));
    }
  }
  return element("td", parts);
}

/** A row for each quantity and a column for each sex, then the seabed in a line. */
function valuesAt(place) {
  const bySex = data.layers.filter((layer) => layer.sex);
  const distinct = (key) => [...new Set(bySex.map((layer) => layer[key]))];
  const corner = element("th", element("small", "With 95% intervals"));
  const rows = [element("tr", [corner, ...distinct("sex").map((sex) => element("th", sex))])];
  for (const name of distinct("name")) {
    const layers = bySex.filter((layer) => layer.name === name);
    const heading = element("th", [name, element("small", layers[0].unit)]);
    rows.push(element("tr", [heading, ...layers.map((layer) => estimate(layer, place))]));
  }
  const seabed = data.layers
    .filter((layer) => !layer.sex)
    .map(({ name, value, unit, id }) => {
      return `${name} ${written(value, place)}${id === "habitat" ? "" : ` ${unit}`}`.replaceAll(" ", "\u00a0");
    });
  const flags = bySex.map((layer) => run.fields[layer.applicable][place]);
  const remarks = [];
  if (flags.includes(0)) remarks.push("Extrapolated: the seabed is unlike the tagging sites'.");
  else if (flags.includes(1)) remarks.push("Not an extrapolation.");
  if (run.habitat?.[place] <= data.inhabited) remarks.push("Habitat is low.");
  return [element("table", rows), element("p", seabed.join(" · ")), element("p", remarks.join(" "))];
}

function readout(centre, place, sites, areas) {
  const line = (bold, rest) => element("p", [element("strong", bold), rest]);
  const inAreas = areas.length ? `, in area ${areas.map((area) => area.name).join("; ")}` : "";
  return [
    line(positionInWords(centre), inAreas),
    ...(place < 0 ? [element("p", "No mapped seabed here.")] : valuesAt(place)),
    ...sites.map((site) => line(site.name, `. Measured k: ${site.k.join(", ")}`)),
  ];
}
