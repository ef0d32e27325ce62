// What a click says.

function written(key, place) {
  const value = run.fields[key][place];
  return Number.isNaN(value) ? "none" : withMinus(value.toFixed(data.fields[key].decimals));
}

function estimate(layer, place) {
  if (Number.isNaN(run.fields[layer.value][place])) return element("td", "none");
  const extrapolated = run.fields[layer.applicable][place] === 0;
  const ends = layer.interval.map((key) => written(key, place)).join(" to ");
  const parts = [written(layer.value, place), extrapolated ? "*" : "", element("small", ends)];
  return element("td", parts, { className: extrapolated ? "extrapolated" : "" });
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
    .filter((layer) => !layer.sex && !layer.id.startsWith("local") && !Number.isNaN(run.fields[layer.value][place]))
    .map(({ id, name, value, unit }) => {
      const season = id === "temperature" && data.months !== "the year" ? ` in ${data.months}` : "";
      return `${name} ${written(value, place)}${id === "habitat" ? "" : `\u00a0${unit}`}${season}`;
    });
  return [element("table", rows), element("p", seabed.join(" · ")), element("p", remarksOn(place).join(" "))];
}

/** What about a place is unlike the sites, once its seabed has warmed by `change`. */
function unlikeness(place, change) {
  const { deepest, temperatures, covariates } = data.sampled;
  const temperature = run.fields.temperature?.[place] + change;
  const reasons = [];
  if (deepest && run.fields.depth[place] >= Math.floor(deepest)) {
    reasons.push(`deeper than the ${Math.round(deepest)}\u00a0m that the sites speak for`);
  }
  const [coldest, warmest] = temperatures ?? [];
  if (temperature < coldest) reasons.push(`colder than any site (${withMinus(coldest.toFixed(1))}\u00a0°C)`);
  if (temperature > warmest) reasons.push(`warmer than any site (${withMinus(warmest.toFixed(1))}\u00a0°C)`);
  return reasons.join(", and ") || `its ${covariates || "seabed"} is unlike that of the sites`;
}

function remarksOn(place) {
  const of = (id, key) => data.layers.filter((layer) => layer.id === id).map((layer) => run.fields[layer[key]][place]);
  const lacks = (id) => of(id, "value").some(Number.isNaN);
  const remarks = [];
  if (of("k", "applicable").includes(0)) remarks.push(`* k and age are extrapolated: ${unlikeness(place, 0)}.`);
  else if (!lacks("k")) remarks.push("k and age are not extrapolated.");
  if (of("k_projected", "applicable").includes(0)) {
    remarks.push(`* The projection (${data.change}) is extrapolated: ${unlikeness(place, run.fields.warming?.[place] ?? 0)}.`);
  }
  if (lacks("k")) remarks.push("No k, and so no age: a covariate is missing here, or the model gives no k above zero.");
  else {
    if (lacks("age_at_legal_size")) {
      remarks.push(data.sizesByArea ? "No age: no area gives a legal size here." : "No age: legal size is never reached.");
    }
    if (lacks("k_projected")) remarks.push(`No projection: the change of sea (${data.change}) has no value here.`);
  }
  const [effect, share] = ["local_effect", "local_share"].map((id) => Math.round(100 * run.fields[id]?.[place]));
  if (share > 0) {
    const moved = effect ? `${effect > 0 ? "raise" : "lower"} k by ${Math.abs(effect)}%` : "leave k as it is";
    remarks.push(`Tags nearby ${moved}, and explain ${share}% of the local variance.`);
  } else if (share === 0) remarks.push("No tags are near.");
  if (run.habitat?.[place] <= data.inhabited) remarks.push("The habitat index is low.");
  return remarks;
}

function readout(centre, place, sites, areas) {
  const line = (bold, rest) => element("p", [element("strong", bold), rest]);
  const inAreas = areas.length ? `, in area ${areas.map((area) => area.name).join("; ")}` : "";
  return [
    ...sites.map((site) => line(site.name, `. Measured k: ${site.k.join("; ")}`)),
    line(positionInWords(run.shore.get(place) ?? position(centre)), inAreas),
    ...(place < 0 ? [element("p", "No mapped seabed here.")] : valuesAt(place)),
  ];
}
