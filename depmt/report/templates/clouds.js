// The volcano and the MA plot.
const SYMBOLS = ["circle", "circle", "triangle-up", "square"];
// On the screen, of more points than this, those that cover each other are drawn once, until a zoom parts them.
const MOST_POINTS = 600;
// So many of the strongest points are named; but of a small set, all that there is room for.
const [NAMED, SMALL_SET] = [10, 40];

class Cloud {
  constructor(id, name, colours, choose) {
    Object.assign(this, { id, name, colours, choose });
  }

  async show(view, table, x, y, titles) {
    const isNew = !this.view;
    Object.assign(this, { view, table, x, y, titles, hidden: new Set() });
    const drawn = view.order.filter((row) => view.kinds[row] >= 0);
    this.whole = [x, y].map((values) => extent(Array.from(drawn, (row) => values[row])));
    await this.draw(this.whole);
    if (!isNew) return;
    const plot = byId(this.id);
    plot.on("plotly_click", (event) => this.choose(event.points[0].customdata));
    plot.on("plotly_legendclick", ({ curveNumber }) => {
      if (!this.hidden.delete(curveNumber)) this.hidden.add(curveNumber);
    });
    plot.on("plotly_relayout", (change) => {
      const keys = Object.keys(change).join();
      const limits = [plot.layout.xaxis.range, plot.layout.yaxis.range].map((ends) => [...ends]);
      // The button and a double click set whole ranges; a drag sets their ends.
      if (/range\[/.test(keys)) this.draw(limits);
      else if (/range/.test(keys)) this.draw(this.whole);
    });
  }

  isInside(row) {
    const [[left, right], [low, high]] = this.limits;
    return this.view.kinds[row] >= 0 && this.x[row] >= left && this.x[row] <= right && this.y[row] >= low && this.y[row] <= high;
  }

  /** Return the features in sight that pass a test, the strongest first. */
  inSight(test) {
    return Array.from(this.view.order.filter((row) => test(row) && this.isInside(row)));
  }

  thinned(rows) {
    const [[left, right], [low, high]] = this.limits;
    const taken = new Set();
    return rows.length <= MOST_POINTS ? rows : rows.filter((row) => {
      const cell = 1000 * Math.round((90 * (this.x[row] - left)) / (right - left)) + Math.round((55 * (this.y[row] - low)) / (high - low));
      return !taken.has(cell) && taken.add(cell);
    });
  }

  draw(limits = this.limits) {
    this.limits = limits;
    const { view, x, y, marked } = this;
    return draw(this.id, [this.name, view.title, marked?.title], (size) => {
      const trace = (at, name, rows, marker) => points(
        rows.map((row) => x[row]), rows.map((row) => y[row]), size.print ? "" : rows.map((row) => this.hover(row)), marker,
        { name, customdata: rows, showlegend: Boolean(name), visible: !this.hidden.has(at) || (!size.print && "legendonly") });
      const traces = view.kindNames.map((name, kind) => {
        const all = this.inSight((row) => view.kinds[row] === kind);
        const marker = { color: this.colours[kind], symbol: SYMBOLS[kind], size: all.length < 500 ? 7 : 5 };
        return { ...trace(kind, name ?? "", size.print ? all : this.thinned(all), marker), opacity: marked ? 0.3 : 1 };
      });
      if (marked) {
        const rows = this.inSight((row) => marked.ranks.has(row));
        const fill = { color: rows.map((row) => this.colours[view.kinds[row]]), line: { color: "#222", width: 1.3 } };
        traces.push(trace(traces.length, `marked (${count(rows.length)})`, rows, { size: 8, ...fill }));
      }
      const axes = { xaxis: axis(this.titles[0], { range: [...limits[0]] }), yaxis: axis(this.titles[1], { range: [...limits[1]] }) };
      return [traces, { ...axes, showlegend: true, ...this.marks(size) }];
    });
  }

  hover(row) {
    const names = new Set([nameOf(this.table, row), this.table.ids[row]]);
    const figures = this.view.columns.filter(({ brief }) => brief).map((column) => `${column.heading}: ${cellText(column, row)}`);
    return [...names, ...figures].map((line) => literal(line)).join("<br>");
  }

  /** Names for the marked features, or else for the strongest discoveries. On the screen, the chosen one gets a ring. */
  marks(size) {
    const { view, x, y, marked } = this;
    const chosen = [this.chosen].filter((row) => !size.print && row >= 0 && this.isInside(row));
    const strongest = this.inSight((row) => (marked ? marked.ranks.has(row) : isFound(view, row))).slice(0, 200);
    // The points furthest out have the most room.
    strongest.sort((a, b) => Math.abs(y[b]) - Math.abs(y[a]));
    const rows = [...new Set([...chosen, ...strongest])];
    const names = marked ? distinctNames(this.table, rows) : rows.map((row) => nameOf(this.table, row));
    const items = rows.map((row, at) => ({ x: x[row], y: y[row], name: names[at] }));
    const isSmall = marked && strongest.length <= SMALL_SET;
    const annotations = namesBeside(size, this.limits, items, isSmall ? rows.length : NAMED, isSmall ? 6 : 1);
    return { annotations, shapes: chosen.map((row) => ringAt(x[row], y[row])) };
  }

  /** Show which feature is chosen, and which set or list is marked. */
  mark(chosen, marked) {
    const [isSame, plot] = [marked === this.marked, byId(this.id)];
    Object.assign(this, { chosen, marked });
    if (!this.view) return null;
    return isSame ? Plotly.relayout(plot, this.marks({ width: plot.clientWidth, height: plot.clientHeight })) : this.draw(this.whole);
  }
}
