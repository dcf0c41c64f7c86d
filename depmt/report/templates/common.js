// Unpacks the page's data, and holds what all its plots share.
const byId = (id) => document.getElementById(id);
const range = (length) => Array.from({ length }, (_, at) => at);
const pause = () => new Promise((resume) => setTimeout(resume));
const BY_FINGER = matchMedia("(pointer: coarse)").matches;
// On a touch screen a plot's buttons are always shown, and so need a margin of their own.
const MARGIN = { l: 48, r: BY_FINGER ? 28 : 8, t: 30, b: 40 };
const ARRAYS = { f4: Float32Array, u4: Uint32Array, u2: Uint16Array, u1: Uint8Array, i1: Int8Array };

function decoded(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

function inflated(id) {
  const bytes = decoded(byId(id).textContent);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

/** Return the data with its arrays in place: see packing.py. */
async function unpackedData() {
  const block = await inflated("numbers").arrayBuffer();
  const unpacked = (value) => {
    if (value?.packed) return new ARRAYS[value.packed](block, value.start, value.length);
    if (value && typeof value === "object" && typeof value[0] !== "string") {
      for (const key of Object.keys(value)) value[key] = unpacked(value[key]);
    }
    return value;
  };
  return unpacked(JSON.parse(byId("data").textContent));
}

async function loadPlotly() {
  document.head.append(element("script", await inflated("plotly").text()));
}

/** Return one row of a matrix that was packed as steps, or null if it was left out. */
function rowOf(matrix, row) {
  if (!matrix || row >= matrix.low.length) return null;
  const codes = matrix.codes.subarray(row * matrix.width, (row + 1) * matrix.width);
  return Array.from(codes, (code) => (code ? matrix.low[row] + (code - 1) * matrix.step[row] : NaN));
}

function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function fillMenu(menu, names) {
  menu.replaceChildren(...names.map((name, at) => new Option(name, at)));
  menu.closest("label").hidden = names.length < 2;
}

/** Plotly reads tags, entities and formulas in its texts, so each text from the input goes through this. */
function literal(text, longest = 60) {
  const letters = [...text];
  const short = letters.length > longest ? `${letters.slice(0, longest - 1).join("")}…` : text;
  return short.replace(/[&<>$]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

function digits(value) {
  if (Number.isNaN(value)) return "";
  const size = Math.abs(value);
  if (size >= 1000 && size < 1e10) return Math.round(value).toLocaleString("en");
  return size && (size < 0.001 || size >= 1e10) ? value.toExponential(2) : String(Number(value.toPrecision(3)));
}

function mean(values) {
  const known = values.filter(Number.isFinite);
  return known.reduce((sum, value) => sum + value, 0) / known.length;
}

function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  if (low > high) return [0, 1];
  const margin = 0.06 * (high - low || 1);
  return [low - margin, high + margin];
}

function axis(title, more = {}) {
  const plain = { showgrid: false, zeroline: false, showline: true, ticks: "outside", ticklen: 3 };
  return { title: { text: literal(title), standoff: 6 }, type: "linear", automargin: true, ...plain, ...more };
}

/** An axis of names, at whole numbers unless `places` are given. */
function namedAxis(title, names, places = range(names.length), more = {}) {
  return axis(title, { tickvals: places, ticktext: names.map((name) => literal(name, 24)), ...more });
}

/** Draw or redraw a plot. Its camera button saves it as SVG. */
function draw(id, traces, layout) {
  const shared = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#222" },
    margin: { ...MARGIN },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant" },
    modebar: { orientation: "v", bgcolor: "rgba(255,255,255,0.7)" },
    hovermode: "closest",
    hoverlabel: { align: "left", bgcolor: "#fff", font: { color: "#222" } },
    // A finger must be able to scroll past a plot.
    dragmode: BY_FINGER ? false : "zoom",
  };
  return Plotly.react(id, traces, { ...shared, ...layout }, {
    responsive: true,
    displaylogo: false,
    showTips: false,
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
    toImageButtonOptions: { format: "svg", filename: id, width: null, height: null },
  });
}

/** Name points in the order given, up to `most`, on the emptier side. Pass over a name that would cover another. */
function namesBeside(id, limits, items, most) {
  const [width, height] = [byId(id).clientWidth - 60, byId(id).clientHeight - 80];
  const share = (value, [low, high]) => (value - low) / (high - low);
  const places = items.map(({ x, y }) => [width * share(x, limits[0]), height * share(y, limits[1])]);
  const boxes = [];
  return items.flatMap(({ x, y, name }, at) => {
    const [across, up] = places[at];
    const length = 7 * Math.min(name.length, 18) + 8;
    const sides = (2 * across < width ? [-1, 1] : [1, -1]).filter((side) => Math.abs(across + side * length - width / 2) < width / 2);
    const isFree = (side) => boxes.every((box) =>
      Math.abs(box.up - up) > 13 || Math.abs(2 * box.middle - 2 * across - side * length) > box.length + length - 1);
    const covered = (side) => places.filter(([other, level]) =>
      Math.abs(level - up) < 9 && side * (other - across) > 4 && side * (other - across) < length + 4).length;
    const [side] = sides.filter(isFree).sort((a, b) => covered(a) - covered(b));
    if (!side || boxes.length >= most) return [];
    boxes.push({ middle: across + (side * length) / 2, length, up });
    const look = { showarrow: false, font: { size: 11 }, borderpad: 0 };
    return { x, y, text: literal(name, 18), xanchor: side > 0 ? "left" : "right", xshift: 8 * side, ...look };
  });
}

function points(x, y, text, marker, more = {}) {
  return { type: "scatter", mode: "markers", x, y, text, marker, hoverinfo: "text", ...more };
}

function cells(z, text, colorscale, unit, more = {}) {
  const colorbar = { title: { text: unit, side: "right" }, thickness: 10, outlinewidth: 0, xpad: 4 };
  return { type: "heatmap", z, text, colorscale, colorbar, hoverinfo: "text", ...more };
}

/** Return samples in the order of their groups. */
function ordered(samples, grouping) {
  const place = (sample) => grouping?.places[sample] ?? NaN;
  return [...samples].sort((a, b) => compare(place(a), place(b), 1));
}

function levelOf(grouping, sample) {
  const place = grouping.places[sample];
  return literal(`${grouping.name}: ${grouping.levels[place] ?? digits(place ?? NaN)}`, 80);
}
