// The plots of the samples.
const SHAPES = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "x", "star"];
const MOST_NAMED = 40;

class SamplePlots {
  constructor(data) {
    Object.assign(this, data.samples, { colours: data.colours });
    this.all = range(this.names.length);
    fillMenu(byId("colouring"), this.groupings.map(({ name }) => name));
    fillMenu(byId("components"), this.components.slice(1).map((name, at) => `${this.components[at]} and ${name}`));
    byId("colouring").addEventListener("change", () => this.show());
    byId("components").addEventListener("change", () => this.drawComponents());
  }

  async show() {
    this.grouping = this.groupings[byId("colouring").value];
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
  sampleAxis(id, samples, more = {}) {
    const step = (11 * samples.length) / (Math.min(byId(id).clientWidth, more.autorange ? byId(id).clientHeight : Infinity) - 100);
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
    const named = this.all.filter((sample) => this.flags[sample] || this.all.length <= 12);
    const limits = [extent(x), extent(y)];
    return draw("pca", traces, {
      xaxis: axis(this.components[first], { range: [...limits[0]] }),
      yaxis: axis(this.components[first + 1], { range: [...limits[1]] }),
      showlegend: grouping?.levels.length > 0 && grouping.levels.length <= 12,
      annotations: namesBeside("pca", limits, named.map((sample) => ({ x: x[sample], y: y[sample], name: this.names[sample] })), MOST_NAMED),
    });
  }

  drawAssociations() {
    byId("associations").parentNode.hidden = !this.associated.length;
    if (!this.associated.length) return;
    const grid = (make) => this.associated.map((column, row) => this.components.map((name, at) => make(row * this.components.length + at, column, name)));
    const text = grid((at, column, name) => `${literal(column)} and ${name}<br>R squared: ${digits(this.shares[at])}<br>p: ${digits(this.chances[at])}`);
    const more = { zmin: 0, zmax: 1, xgap: 2, ygap: 2, texttemplate: "%{z:.2f}", hoverongaps: false };
    return draw("associations", [cells(grid((at) => this.shares[at]), text, [[0, "#f4f8fb"], [1, this.colours.series[0]]], "R squared", more)], {
      xaxis: namedAxis("", this.components.map((name) => name.split(" ")[0]), undefined, { showline: false }),
      yaxis: namedAxis("", this.associated, undefined, { autorange: "reversed", showline: false }),
    });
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
    const layout = { barmode: "overlay", showlegend: false, yaxis: axis("value", { range: extent([...low, ...high]) }) };
    return draw("distributions", [span(low, high, Math.min(0.25, this.all.length / 250)), span(lower, upper, 0.8), middle], { ...layout, xaxis: this.sampleAxis("distributions", this.order) });
  }

  async drawBars() {
    for (const [id, title, factor] of [["depth", "sum of counts", 1], ["missing", "% of values missing", 100]]) {
      const values = this.table[id];
      byId(id).parentNode.hidden = !values?.some(Boolean);
      if (byId(id).parentNode.hidden) continue;
      const trace = this.bars((sample) => factor * values[sample], (sample) => this.hover(sample, `${title}: ${digits(factor * values[sample])}`));
      await draw(id, [trace], { xaxis: this.sampleAxis(id, this.order), yaxis: axis(title) });
    }
  }

  drawCorrelations() {
    const samples = ordered(this.correlated, this.grouping);
    const place = new Map(this.correlated.map((sample, at) => [sample, at]));
    const z = samples.map((one) => samples.map((other) => (one === other ? NaN : this.correlations[place.get(one) * samples.length + place.get(other)])));
    const names = samples.map((sample) => literal(this.names[sample]));
    const text = z.map((row, one) => row.map((value, other) => `${names[one]} and ${names[other]}<br>${digits(value)}`));
    return draw("correlations", [cells(z, text, "Viridis", "correlation", { hoverongaps: false })], {
      xaxis: this.sampleAxis("correlations", samples, { showline: false }),
      yaxis: this.sampleAxis("correlations", samples, { showline: false, autorange: "reversed", tickangle: 0 }),
    });
  }
}
