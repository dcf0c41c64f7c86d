// The plots of the samples.
const SHAPES = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "x", "star"];
// A legend with more levels than this stands beside its plot, where it can scroll.
const IN_ONE_LINE = 6;

class SamplePlots {
  constructor(data) {
    Object.assign(this, { checks: data.samples, colours: data.colours });
    byId("colouring").addEventListener("change", () => this.show());
    byId("components").addEventListener("change", () => this.drawComponents());
  }

  /** Show the samples of one result, unless they are on show. */
  async showOf(view) {
    const check = this.checks.find(({ views }) => views.includes(view));
    byId("sample-plots").hidden = !check;
    if (!check || check === this.check) return;
    Object.assign(this, check, { check, all: range(check.names.length) });
    fillMenu(byId("colouring"), this.groupings.map(({ name }) => [name, name]));
    fillMenu(byId("components"), this.components.slice(1).map((name, at) => [String(at), `${this.components[at]} and ${name}`]));
    await this.show();
  }

  async show() {
    this.grouping = this.groupings.find(({ name }) => name === byId("colouring").value);
    this.order = ordered(this.all, this.grouping);
    for (const step of [this.drawComponents, this.drawAssociations, this.drawDistributions, this.drawBars, this.drawCorrelations]) {
      await pause();
      await step.call(this);
    }
  }

  hover(sample, ...more) {
    const level = this.grouping && levelOf(this.grouping, sample);
    return [literal(this.names[sample]), level, literal(this.flags[sample], 100), ...more].filter(Boolean).join("<br>");
  }

  colour(sample) {
    const { series } = this.colours;
    return series[this.grouping?.levels.length ? this.grouping.places[sample] % series.length : 0];
  }

  /** An axis that names all of a few samples, and of many the flagged ones that it has room for. */
  sampleAxis(size, samples, more = {}) {
    const step = (11 * samples.length) / ((more.autorange ? size.height : size.width) - 100);
    const named = [];
    for (const [at, sample] of samples.entries()) {
      if (step <= 1 || (this.flags[sample] && at - (named.at(-1) ?? -step) >= step)) named.push(at);
    }
    const names = named.map((at) => this.names[samples[at]]);
    return namedAxis("", names, named, { tickfont: { size: 10 }, tickangle: -90, ...more });
  }

  drawComponents() {
    byId("pca").parentNode.hidden = this.scores.length < 2;
    if (this.scores.length < 2) return;
    const first = Number(byId("components").value);
    const [x, y] = this.scores.slice(first);
    const { grouping } = this;
    const trace = (samples, marker, name) => points(
      samples.map((sample) => x[sample]), samples.map((sample) => y[sample]), samples.map((sample) => this.hover(sample)),
      { size: 9, opacity: 0.85, ...marker }, { name: literal(name, 24) });
    let traces = [trace(this.all, { color: this.colour(0) }, "samples")];
    if (grouping?.levels.length) {
      traces = grouping.levels.map((level, at) => {
        const own = this.all.filter((sample) => grouping.places[sample] === at);
        return trace(own, { color: this.colour(own[0]), symbol: SHAPES[at % SHAPES.length] }, level);
      });
    } else if (grouping) {
      const [known, unknown] = [true, false].map((has) => this.all.filter((sample) => (grouping.places[sample] !== null) === has));
      const colorbar = { title: { text: literal(grouping.name), side: "right" }, thickness: 10, outlinewidth: 0 };
      traces = [trace(known, { color: known.map((sample) => grouping.places[sample]), colorscale: "Viridis", colorbar }, ""), trace(unknown, { color: "#b8b8b8" }, "")];
    }
    const named = this.all.filter((sample) => this.flags[sample] || this.all.length <= 12).sort((a, b) => !this.flags[a] - !this.flags[b]);
    const items = named.map((sample) => ({ x: x[sample], y: y[sample], name: this.names[sample] }));
    const limits = [extent(x), extent(y)];
    const nLevels = grouping?.levels.length ?? 0;
    const isBeside = nLevels > IN_ONE_LINE;
    const legend = { ...(isBeside ? { orientation: "v", font: { size: 10 } } : LEGEND), title: { text: literal(grouping?.name ?? "", 24) } };
    const build = (size) => [structuredClone(traces), {
      xaxis: axis(this.components[first], { range: [...limits[0]] }),
      yaxis: axis(this.components[first + 1], { range: [...limits[1]] }),
      showlegend: nLevels > 0,
      legend,
      shapes: named.filter((sample) => this.flags[sample]).map((sample) => ringAt(x[sample], y[sample])),
      annotations: namesBeside({ ...size, width: size.width - 100 * isBeside }, limits, items, Infinity, 8),
    }];
    return draw("pca", ["Principal components", grouping && `by ${grouping.name}`], build, { width: 640, height: Math.max(500, 19 * nLevels + 90) });
  }

  drawAssociations() {
    byId("associations").parentNode.hidden = !this.associated.length;
    if (!this.associated.length) return;
    const grid = (make) => this.associated.map((column, row) => this.components.map((name, at) => make(row * this.components.length + at, column, name)));
    const text = grid((at, column, name) => `${literal(column)} and ${name}<br>R squared: ${digits(this.shares[at])}<br>p: ${digits(this.chances[at])}`);
    const more = { zmin: 0, zmax: 1, xgap: 2, ygap: 2, texttemplate: "%{z:.2f}", hoverongaps: false };
    const colours = [[0, "#f4f8fb"], [1, this.colours.series[0]]];
    return draw("associations", ["The sample sheet against the principal components"], () => [[cells(grid((at) => this.shares[at]), text, colours, "R squared", more)], {
      xaxis: namedAxis("", this.components.map((name) => name.split(" ")[0]), undefined, { showline: false }),
      yaxis: namedAxis("", this.associated, undefined, { autorange: "reversed", showline: false }),
    }]);
  }

  /** A saved plot is widened so that every sample has its name, within reason. */
  get paper() {
    return { width: Math.min(Math.max(640, 160 + 12 * this.all.length), 2000), height: 500 };
  }

  bars(heights, text, more = {}) {
    const marker = { color: this.order.map((sample) => this.colour(sample)) };
    return { type: "bar", y: this.order.map(heights), hovertext: this.order.map(text), hoverinfo: "text", marker, ...more };
  }

  drawDistributions() {
    const { low, lower_quartile: lower, median, upper_quartile: upper, high } = this.table;
    const text = (sample) => this.hover(sample, `median ${digits(median[sample])}, quartiles ${digits(lower[sample])} and ${digits(upper[sample])}`);
    const span = (from, to, width) => this.bars((sample) => to[sample] - from[sample], text, { base: this.order.map((sample) => from[sample]), width });
    const middle = { type: "scatter", mode: "lines", hoverinfo: "skip", line: { color: "#222", width: 2 } };
    middle.x = this.order.flatMap((_, at) => [at - 0.4, at + 0.4, null]);
    middle.y = this.order.flatMap((sample) => [median[sample], median[sample], null]);
    return draw("distributions", ["Distributions of the samples' values"], (size) => [
      [span(low, high, Math.min(0.25, this.all.length / 250)), span(lower, upper, 0.8), { ...middle }],
      { barmode: "overlay", showlegend: false, xaxis: this.sampleAxis(size, this.order), yaxis: axis(this.unit, { range: extent([...low, ...high]) }) },
    ], this.paper);
  }

  async drawBars() {
    for (const [id, title, factor] of [["depth", "sum of counts", 1], ["missing", "% of values missing", 100]]) {
      const values = this.table[id];
      byId(id).parentNode.hidden = !values?.some(Boolean);
      if (byId(id).parentNode.hidden) continue;
      const trace = this.bars((sample) => factor * values[sample], (sample) => this.hover(sample, `${title}: ${digits(factor * values[sample])}`));
      await draw(id, [`Samples: ${title}`], (size) => [[{ ...trace }], { xaxis: this.sampleAxis(size, this.order), yaxis: axis(title) }], this.paper);
    }
  }

  drawCorrelations() {
    const samples = ordered(this.correlated, this.grouping);
    const place = new Map(this.correlated.map((sample, at) => [sample, at]));
    const z = samples.map((one) => samples.map((other) => (one === other ? NaN : this.correlations[place.get(one) * samples.length + place.get(other)])));
    const names = samples.map((sample) => literal(this.names[sample]));
    const text = z.map((row, one) => row.map((value, other) => `${names[one]} and ${names[other]}<br>${digits(value)}`));
    return draw("correlations", ["Correlations of the samples"], (size) => [[cells(z, text, "Viridis", "correlation", { hoverongaps: false })], {
      xaxis: this.sampleAxis(size, samples, { showline: false }),
      yaxis: this.sampleAxis(size, samples, { showline: false, autorange: "reversed", tickangle: 0 }),
    }], { width: this.paper.width, height: this.paper.width - 40 });
  }
}
