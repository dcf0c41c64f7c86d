// Ties the plots of features to their table, and draws the chosen feature and the heatmap.
const IN_HEATMAP = 30;
const RED_BLUE = [[0, "#2166ac"], [0.25, "#92c5de"], [0.5, "#f7f7f7"], [0.75, "#f4a582"], [1, "#b2182b"]];

class Explorer {
  constructor(data) {
    this.data = data;
    this.list = new FeatureTable((row) => this.choose(row, false));
    this.clouds = ["volcano", "ma"].map((id) => new Cloud(id, data.colours.kinds, (row) => this.choose(row, true)));
    byId("view")?.addEventListener("change", () => this.show(Number(byId("view").value)));
    byId("grouping").addEventListener("change", () => this.drawFeature().then(() => this.drawHeatmap()));
    byId("adjusted").addEventListener("change", () => this.drawHeatmap());
  }

  /** Switch to a result. A feature that the reader chose stays chosen. */
  async show(number) {
    const view = this.data.views[number];
    const table = this.data.tables[view.table];
    if (table !== this.table || !this.isPicked) this.row = view.order[0];
    Object.assign(this, { view, table });
    for (const part of document.querySelectorAll("[data-view]")) part.hidden = Number(part.dataset.view) !== number;
    for (const part of document.querySelectorAll(".with-values")) part.hidden = !table.values;
    byId("adjusted").closest("label").hidden = !view.loadings;
    fillMenu(byId("grouping"), (view.groupings ?? []).map(({ name }) => name));
    this.list.show(view, table);
    this.list.mark(this.row, false);
    await this.data.plotly;
    const effects = view.statistics ?? view.columns.find(({ name }) => name === "effect").values;
    for (const cloud of this.clouds) cloud.chosen = this.row;
    await this.clouds[0].show(view, table, effects, view.heights, [view.axis, "-log10 p"]);
    await pause();
    await this.drawFeature();
    await pause();
    if (view !== this.view || !table.values) return;
    await this.clouds[1].show(view, table, table.means, effects, ["mean value", view.axis]);
    await pause();
    await this.drawHeatmap();
  }

  async choose(row, fromPlot) {
    Object.assign(this, { row, isPicked: true });
    this.list.mark(row, fromPlot);
    await this.data.plotly;
    for (const cloud of this.clouds) if (cloud.view === this.view) cloud.mark(row);
    await this.drawFeature();
    byId("chosen").scrollIntoView({ block: "nearest" });
  }

  get grouping() {
    return this.view.groupings[byId("grouping").value];
  }

  /** Return a feature's values after the adjustment, or null if none was made. */
  adjusted(row) {
    const loadings = rowOf(this.view.loadings, row);
    if (!loadings?.some(Boolean)) return null;
    const taken = (sample) => loadings.reduce((sum, loading, k) => sum + loading * this.view.scores[sample * loadings.length + k], 0);
    return rowOf(this.table.values, row).map((value, sample) => value - taken(sample));
  }

  async drawFeature() {
    const { view, table, row } = this;
    const name = nameOf(table, row);
    byId("feature-name").textContent = name === table.ids[row] ? name : `${name} (${table.ids[row]})`;
    const verdicts = ["Not a discovery.", "A discovery.", `A discovery of ${view.method} that BH does not make.`, "Found by BH alone."];
    const figures = view.columns.filter((column) => cellText(column, row) && cellText(column, row) !== "tested" && !column.name.startsWith("ci_"));
    byId("feature-figures").textContent = [verdicts[view.kinds[row]] ?? "Not tested.", figures.map((column) => `${column.heading} ${cellText(column, row)}`).join(", ")].join(" ");

    const before = rowOf(table.values, row);
    const after = before && this.adjusted(row);
    const shown = before?.some(Number.isFinite);
    byId("before").parentNode.hidden = !shown;
    byId("after").parentNode.hidden = !shown || !after;
    byId("feature-note").textContent = [
      [!table.values, "This result holds no values of samples: it was made from statistics alone, or by version 0.1."],
      [!before, "The page holds no values for this feature: it is not among the strongest."],
      [!shown, "No value of this feature was used."],
      [!after, `Method ${view.method} took no factors out of these values, so there is nothing to show after adjustment.`],
    ].find(([applies]) => applies)?.[1] ?? "";
    if (!shown) return;
    const limits = extent([...before, ...(after ?? [])]);
    await this.drawStrip("before", before, limits);
    if (after) await this.drawStrip("after", after, limits);
  }

  drawStrip(id, y, limits) {
    const { grouping, view, table } = this;
    const { levels, places } = grouping;
    const x = places.map((place, sample) => (place ?? NaN) + (levels.length ? view.jitter[sample] : 0));
    const samples = ordered(range(y.length).filter((sample) => Number.isFinite(x[sample] + y[sample])), grouping);
    const units = new Map();
    for (const sample of samples) units.set(view.units[sample], [...(units.get(view.units[sample]) ?? []), sample]);
    const path = [...units.values()].filter((unit) => unit.length > 1).flatMap((unit) => [...unit, null]);
    const members = levels.map((_, level) => samples.filter((sample) => places[sample] === level));
    const means = members.map((own) => mean(own.map((sample) => y[sample])));
    const line = (name, xs, ys, color, width) => ({ type: "scatter", mode: "lines", name, x: xs, y: ys, line: { color, width }, hoverinfo: "skip" });
    const { series } = this.data.colours;
    const traces = [
      line("pairs", path.map((sample) => x[sample] ?? null), path.map((sample) => y[sample] ?? null), "#b8b8b8", 1),
      points(
        samples.map((sample) => x[sample]),
        samples.map((sample) => y[sample]),
        samples.map((sample) => `${literal(table.samples[sample])}<br>${levelOf(grouping, sample)}<br>${digits(y[sample])}`),
        { size: 7, opacity: 0.8, color: samples.map((sample) => series[levels.length ? places[sample] % series.length : 0]) },
        { name: "values" },
      ),
      line("means", means.flatMap((_, at) => [at - 0.35, at + 0.35, null]), means.flatMap((value) => [value, value, null]), "#222", 2),
    ];
    const xaxis = levels.length ? namedAxis(grouping.name, levels, undefined, { range: [-0.6, levels.length - 0.4] }) : axis(grouping.name);
    if (levels.length <= 12) xaxis.ticktext = xaxis.ticktext?.map((text, at) => `${text}<br>n = ${members[at].length}`);
    // The box changes its width when the other one comes or goes.
    const width = byId(id).clientWidth;
    const drawn = draw(id, traces, { xaxis, yaxis: axis("value", { range: [...limits] }), showlegend: false, margin: { ...MARGIN, t: 8 } });
    return drawn.then((plot) => Math.abs(plot.querySelector("svg").clientWidth - width) > 1 && Plotly.Plots.resize(plot));
  }

  async drawHeatmap() {
    const { view, table } = this;
    if (!table.values) return;
    const { grouping } = this;
    const anyFound = isFound(view, view.order[0]);
    const effects = this.clouds[0].x;
    const rows = [...view.order.slice(0, IN_HEATMAP)]
      .filter((row) => row < table.values.low.length && (anyFound ? isFound(view, row) : view.kinds[row] >= 0))
      .sort((a, b) => (effects[a] < 0) - (effects[b] < 0));
    byId("heatmap-title").textContent = anyFound ? "The strongest discoveries" : "The features that came closest";
    const samples = ordered(range(table.samples.length), grouping);
    const values = rows.map((row) => (byId("adjusted").checked && this.adjusted(row)) || rowOf(table.values, row));
    const z = values.map((own) => {
      const centre = view.centred ? mean(own) : 0;
      const spread = Math.sqrt(mean(own.map((value) => (value - centre) ** 2))) || 1;
      return samples.map((sample) => (own[sample] - centre) / spread);
    });
    // Sites of one protein share its symbol, so they are told apart by their ids.
    const names = rows.map((row) => nameOf(table, row)).map((name, at, all) => {
      const id = table.ids[rows[at]];
      return all.indexOf(name) === all.lastIndexOf(name) ? name : id.includes(name) ? id : `${name} ${id}`;
    });
    const text = values.map((own, at) => samples.map((sample) =>
      [literal(names[at]), literal(table.samples[sample]), levelOf(grouping, sample), digits(own[sample]) || "missing"].join("<br>")));
    const sizes = grouping.levels.map((_, level) => grouping.places.filter((place) => place === level).length);
    const starts = sizes.map((_, level) => sizes.slice(0, level).reduce((sum, size) => sum + size, -0.5));
    const plot = byId("heatmap");
    const isNew = !plot.data;
    this.inHeatmap = rows;
    plot.style.height = `${80 + 15 * Math.max(rows.length, 6)}px`;
    await draw("heatmap", [cells(z, text, RED_BLUE, view.centred ? "SD from the mean" : "RMS from zero", { zmin: -2.5, zmax: 2.5 })], {
      height: plot.clientHeight,
      xaxis: namedAxis(`samples, by ${grouping.name}`, grouping.levels, starts.map((start, at) => start + sizes[at] / 2), { showline: false }),
      yaxis: namedAxis("", names, undefined, { autorange: "reversed", showline: false, tickfont: { size: 11 } }),
      shapes: starts.slice(1).map((edge) => ({ type: "line", x0: edge, x1: edge, yref: "paper", y0: 0, y1: 1, line: { width: 1 } })),
      plot_bgcolor: "#8c8c8c",
      margin: { ...MARGIN, l: 8, t: 8 },
    });
    if (isNew) plot.on("plotly_click", (event) => this.choose(this.inHeatmap[event.points[0].y], true));
  }
}
