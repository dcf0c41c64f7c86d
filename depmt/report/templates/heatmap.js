// Some features in all samples, under bars for the samples' groups and pairs.
const RED_BLUE = [[0, "#2166ac"], [0.25, "#92c5de"], [0.5, "#f7f7f7"], [0.75, "#f4a582"], [1, "#b2182b"]];
// A sample's name needs this many pixels. A saved figure is widened for up to so many samples.
const [NAME_WIDTH, MOST_IN_PRINT] = [10, 300];

/** A bar over the columns, with a piece for each run of samples that share a level. */
function bandOf(grouping, samples, y, colourOf) {
  const place = (at) => grouping.places[samples[at]];
  const starts = range(samples.length).filter((at) => !at || place(at) !== place(at - 1));
  const width = starts.map((start, at) => (starts[at + 1] ?? samples.length) - start);
  const [low, high] = extent(grouping.places);
  const shadeOf = (value) => (value === null ? "#b8b8b8" : `hsl(140, 40%, ${Math.round(95 - (60 * (value - low)) / (high - low))}%)`);
  return {
    type: "bar",
    x: starts.map((start, at) => start + (width[at] - 1) / 2),
    y: starts.map(() => 0.9),
    base: y - 0.45,
    width,
    marker: { color: starts.map((start) => (grouping.levels.length ? colourOf : shadeOf)(place(start))), line: { color: "#fff", width: 1 } },
    text: starts.map((start) => literal(grouping.levels[place(start)] ?? digits(place(start) ?? NaN), 28)),
    textposition: "inside",
    insidetextanchor: "middle",
    textangle: 0,
    constraintext: "inside",
    textfont: { size: 10 },
    hovertext: starts.map((start) => levelOf(grouping, samples[start])),
    hoverinfo: "text",
  };
}

/** `values` has the samples' values for each of the `rows`. */
function drawHeatmap(title, rows, values, { view, table, grouping, split, series }) {
  const samples = [view.units, grouping, split].reduce(ordered, range(table.samples.length));
  const z = values.map((own) => {
    const centre = view.centred ? mean(own) : 0;
    const spread = Math.sqrt(mean(own.map((value) => (value - centre) ** 2))) || 1;
    return samples.map((sample) => (own[sample] - centre) / spread);
  });
  const names = distinctNames(table, rows);
  const text = values.map((own, at) => samples.map((sample) =>
    [literal(names[at]), literal(table.samples[sample]), levelOf(grouping, sample), digits(own[sample]) || "missing"].join("<br>")));
  // Pairs are too many for the series' colours, so those of the lower bars go round the wheel.
  const bands = [view.units, grouping, split].filter((one, at, all) => one && !all.slice(at + 1).some((later) => later?.name === one.name));
  const colourIn = (band) => (place) => (band !== bands.at(-1) ? `hsl(${Math.round(place * 137.5) % 360}, 55%, 75%)` : series[place % series.length]);
  const heights = bands.map((_, at) => -1.2 - at);

  const height = 60 + 15 * Math.max(rows.length + bands.length, 6) + 6 * Math.min(28, Math.max(...table.samples.map((name) => name.length)));
  byId("heatmap").style.height = `${height}px`;
  const build = (size) => {
    const named = NAME_WIDTH * samples.length < size.width - 170 ? samples.map((sample) => table.samples[sample]) : [];
    const traces = [
      cells(z, text, RED_BLUE, view.centred ? "SD from the mean" : "RMS from zero", { zmin: -2.5, zmax: 2.5 }),
      ...bands.map((band, at) => bandOf(band, samples, heights[at], colourIn(band))),
    ];
    const corners = { x0: -0.5, x1: samples.length - 0.5, y0: -0.5, y1: rows.length - 0.5 };
    const rowNames = [...names, ...bands.map(({ name }) => name)];
    return [traces, {
      height: size.height,
      xaxis: namedAxis(named.length ? "" : "samples", named, undefined, { showline: false, tickangle: -90, tickfont: { size: 9 }, range: [corners.x0, corners.x1] }),
      yaxis: namedAxis("", rowNames, [...range(rows.length), ...heights], { showline: false, tickfont: { size: 11 }, range: [corners.y1, heights.at(-1) - 0.5] }),
      shapes: [{ type: "rect", ...corners, layer: "below", fillcolor: "#8c8c8c", line: { width: 0 } }],
      barmode: "overlay",
      showlegend: false,
      margin: { ...MARGIN, l: 8, t: 8 },
    }];
  };
  const width = samples.length > MOST_IN_PRINT ? 1000 : Math.max(640, 260 + (NAME_WIDTH + 2) * samples.length);
  return draw("heatmap", title, build, { width, height });
}
