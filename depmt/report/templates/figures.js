// What all the plots share: how they are drawn, labelled and saved.
const BY_FINGER = matchMedia("(pointer: coarse)").matches;
// On a touch screen a plot's buttons are always shown, and so need a margin of their own.
const MARGIN = { l: 48, r: BY_FINGER ? 28 : 8, t: 30, b: 40 };
const LEGEND = { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant" };
const figures = new Map();

/**
 * Draw or redraw a plot. `build` takes a size, and returns the traces and the layout for it.
 * It is called again to save the plot, at the size of `paper` and with `print` set.
 */
function draw(id, title, build, paper = { width: 640, height: 500 }) {
  figures.set(id, { title: title.filter(Boolean), build, paper });
  const [traces, layout] = build({ width: byId(id).clientWidth, height: byId(id).clientHeight });
  const shared = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#222" },
    margin: { ...MARGIN },
    legend: { ...LEGEND },
    modebar: { orientation: "v", bgcolor: "rgba(255,255,255,0.7)" },
    hovermode: "closest",
    hoverlabel: { align: "left", bgcolor: "#fff", font: { color: "#222" } },
    // A finger must be able to scroll past a plot.
    dragmode: BY_FINGER ? false : "zoom",
  };
  const config = { responsive: true, displaylogo: false, showTips: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]] };
  return Plotly.react(id, traces, { ...shared, ...layout }, config);
}

async function saveFigure(id, format) {
  const { title, build, paper } = figures.get(id);
  const text = title.map((line) => wrapped(line, 70)).join("<br>");
  const [data, layout] = build({ ...paper, print: true });
  const top = 20 * text.split("<br>").length + 16;
  const legendRoom = layout.showlegend && layout.legend?.orientation !== "v" ? 24 * Math.min(2, Math.ceil(data.filter((one) => one.showlegend !== false).length / 2)) : 0;
  const forPrint = {
    font: { family: "Arial, Helvetica, sans-serif", size: 12, color: "#222" },
    legend: { ...LEGEND },
    ...layout,
    title: { text, font: { size: 14 }, x: 0.01, xanchor: "left", y: 1 - 22 / (paper.height + top), yanchor: "bottom" },
    margin: { ...MARGIN, r: 16, t: top + legendRoom },
  };
  const size = { width: paper.width, height: paper.height + top, scale: format === "png" ? 4 : 1 };
  const image = await Plotly.toImage({ data, layout: forPrint }, { format, ...size, imageDataOnly: true });
  download(new Blob([format === "png" ? decoded(image) : image]), title, format);
}

for (const button of document.querySelectorAll("[data-figure]")) {
  button.addEventListener("click", () => figures.has(button.dataset.figure) && saveFigure(button.dataset.figure, button.value));
}

/** Return a text from the input for Plotly. A long one loses its middle, as like names often differ at their ends. */
function literal(text, longest = 60) {
  const [letters, end] = [[...text], Math.floor(longest / 3)];
  return escaped(letters.length > longest ? [...letters.slice(0, longest - end - 1), "…", ...letters.slice(-end)].join("") : text);
}

/** Return a whole text for Plotly, on as many lines as it needs. */
function wrapped(text, width) {
  return (text.match(new RegExp(`.{1,${width}}$|.{1,${width}}[\\s_%]|.{${width}}`, "gsu")) ?? []).map(escaped).join("<br>");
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
  return axis(title, { tickvals: places, ticktext: names.map((name) => literal(name, 28)), ...more });
}

/**
 * Name up to `most` points, in the order given, each where it covers no other name and the fewest points.
 * A name may stand `reach` lines above or below its point, joined to it. One that finds no room is passed over,
 * unless `most` is Infinity.
 */
function namesBeside(size, limits, items, most, reach) {
  const [width, height] = [size.width - 70, size.height - 90];
  const share = (value, [low, high]) => (value - low) / (high - low);
  const places = items.map(({ x, y }) => [width * share(x, limits[0]), height * share(y, limits[1])]);
  const boxes = [];
  return items.flatMap(({ x, y, name }, at) => {
    if (boxes.length >= most) return [];
    const [across, up] = places[at];
    const length = 6.6 * Math.min(name.length, 24) + 6;
    const gaps = reach > 1 ? [8, 50, 95] : [8];
    const spots = range(2 * reach + 1).flatMap((line) => (2 * across < width ? [-1, 1] : [1, -1]).flatMap((side) => gaps.map((gap) => {
      const lift = 14 * (line - reach);
      return { side, gap, lift, length, middle: across + side * (gap + length / 2), up: up + lift };
    })));
    const isFree = (spot) => Math.abs(spot.middle - width / 2) < (width - length) / 2 + 8 && spot.up > 8 && spot.up < height + 8 &&
      boxes.every((box) => Math.abs(box.up - spot.up) > 13 || 2 * Math.abs(box.middle - spot.middle) > box.length + length);
    const cost = (spot) => Math.hypot(spot.lift, spot.gap) / 20 +
      places.filter(([other, level]) => Math.abs(level - spot.up) < 9 && 2 * Math.abs(other - spot.middle) < length + 6).length;
    const [best] = spots.filter(isFree).map((spot) => ({ ...spot, cost: cost(spot) })).sort((a, b) => a.cost - b.cost);
    const spot = best ?? (most === Infinity && spots[2 * reach * gaps.length]);
    if (!spot) return [];
    boxes.push(spot);
    const beside = spot.lift || spot.gap > gaps[0]
      ? { ax: spot.gap * spot.side, ay: -spot.lift, arrowhead: 0, arrowwidth: 0.6, standoff: 3 }
      : { xshift: spot.gap * spot.side, showarrow: false };
    return { x, y, text: literal(name, 24), xanchor: spot.side > 0 ? "left" : "right", font: { size: 11 }, borderpad: 0, ...beside };
  });
}

function ringAt(x, y) {
  return { type: "circle", xsizemode: "pixel", ysizemode: "pixel", xanchor: x, yanchor: y, x0: -7, x1: 7, y0: -7, y1: 7, line: { width: 1.5 } };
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
