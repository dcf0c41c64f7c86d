// Ties the plots of features to their table.
const IN_HEATMAP = 30;
const VERDICTS = ["Not a discovery.", "A discovery.", "A discovery that BH does not make.", "Found by BH alone."];

class Explorer {
  constructor(data) {
    this.data = data;
    this.list = new FeatureTable((row) => this.choose(row, false), () => this.follow());
    this.clouds = Object.entries({ volcano: "Volcano plot", ma: "MA plot" })
      .map(([id, name]) => new Cloud(id, name, data.colours.kinds, (row) => this.choose(row, true)));
    for (const id of ["grouping", "split"]) {
      byId(id).addEventListener("change", () => {
        this.isGrouped = true;
        this.drawFeature().then(() => this.drawHeatmap());
      });
    }
    byId("adjusted").addEventListener("change", () => this.drawHeatmap());
    for (const table of document.querySelectorAll("[data-picks]")) {
      onPick(table, (line) => {
        this.list.search(`${table.dataset.picks}: ${line.cells[0].textContent}`);
        byId("features").scrollIntoView();
      });
    }
  }

  /** Switch to a result. What the reader chose stays chosen. */
  async show(view) {
    const table = this.data.tables[view.table];
    const kept = this.isPicked ? (table === this.table ? this.row : table.ids.indexOf(this.table.ids[this.row])) : -1;
    Object.assign(this, { view, table, row: kept < 0 ? view.order[0] : kept, isDrawn: false });
    for (const part of document.querySelectorAll(".with-values")) part.hidden = !table.values;
    byId("adjusted").closest("label").hidden = !view.loadings;
    const groupings = view.groupings ?? [];
    const choices = (some) => some.map(({ name }) => [name, name]);
    const few = groupings.filter(({ levels }) => levels.length > 1 && levels.length <= this.data.colours.series.length);
    fillMenu(byId("grouping"), choices(groupings), this.isGrouped ? undefined : "");
    fillMenu(byId("split"), [["", "nothing"], ...choices(groupings.length > 1 ? few : [])], this.isGrouped ? undefined : view.split ?? "");
    this.list.show(view, table);
    this.list.mark(this.row, false);
    await this.data.plotly;
    if (view !== this.view) return;
    for (const cloud of this.clouds) Object.assign(cloud, { chosen: this.chosen, marked: this.marked });
    this.isDrawn = true;
    await this.clouds[0].show(view, table, view.effects, view.heights, [view.axis, view.heightAxis]);
    await this.drawFeature();
    document.body.dataset.ready ??= "top";
    await pause();
    if (view !== this.view || !table.values) return;
    await this.drawHeatmap();
    await pause();
    if (view === this.view) await this.clouds[1].show(view, table, table.means, view.effects, [`mean ${view.unit}`, view.axis]);
  }

  /** A set or a list is marked in the plots. While nothing matches the search, no feature is on show. */
  async follow() {
    const { found } = this.list;
    const [marked, isBlank] = [found?.title && found.ranks.size ? found : undefined, found?.ranks.size === 0];
    if (marked === this.marked && isBlank === Boolean(this.isBlank)) return;
    const isNew = marked !== this.marked;
    Object.assign(this, { marked, isBlank });
    byId("marked").textContent = marked ? `Showing ${marked.title}` : "";
    if (marked && !marked.ranks.has(this.row)) this.list.mark((this.row = this.view.order.find((row) => marked.ranks.has(row))), false);
    if (!this.isDrawn) return;
    await this.drawMarks();
    if (isNew) await this.drawHeatmap();
  }

  async choose(row, fromPlot) {
    Object.assign(this, { row, isPicked: true });
    this.list.mark(row, fromPlot);
    await this.data.plotly;
    await this.drawMarks();
    // Of a panel that is taller than the screen, the top matters most: it has the name.
    byId("chosen").scrollIntoView({ block: "nearest" });
    byId("feature-name").scrollIntoView({ block: "nearest" });
  }

  get chosen() {
    return this.isBlank ? -1 : this.row;
  }

  drawMarks() {
    for (const cloud of this.clouds) {
      if (cloud.view === this.view) cloud.mark(this.chosen, this.marked);
      else Object.assign(cloud, { chosen: this.chosen, marked: this.marked });
    }
    return this.drawFeature();
  }

  /** What the plots of values need to know. */
  get shown() {
    const [grouping, split] = ["grouping", "split"].map((id) => this.view.groupings.find(({ name }) => name === byId(id).value));
    return { view: this.view, table: this.table, series: this.data.colours.series, grouping, split: split === grouping ? undefined : split };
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
    const name = nameOf(table, row) === table.ids[row] ? table.ids[row] : `${nameOf(table, row)} (${table.ids[row]})`;
    byId("feature-name").textContent = this.isBlank ? "No feature matches the search" : name;
    // It keeps its room, or the search box would jump under the reader's hands.
    byId("feature-details").style.visibility = this.isBlank ? "hidden" : "";
    if (this.isBlank) return;
    const said = view.columns.filter((column) => !["", "tested"].includes(cellText(column, row)) && !/ci_(low|high)$|^effect_/.test(column.name));
    const figures = said.map((column) => `${column.name === "status" ? "" : `${column.heading} `}${cellText(column, row)}${interval(view, column, row)}`);
    const parts = figures.map((text, at) => element("span", at + 1 < figures.length ? `${text}, ` : text));
    byId("feature-figures").replaceChildren(`${VERDICTS[view.kinds[row]] ?? "Not tested:"} `, ...parts);

    const before = rowOf(table.values, row);
    const after = before && this.adjusted(row);
    const hasValues = before?.some(Number.isFinite);
    byId("before").parentNode.hidden = !hasValues;
    byId("after").parentNode.hidden = !hasValues || !after;
    byId("feature-note").textContent = [
      [!table.values, "This result holds no values of samples: it was made from statistics alone, or by version 0.1."],
      [!before, "The page holds no values for this feature: it is not among the strongest."],
      [!hasValues, "No value of this feature was used."],
    ].find(([applies]) => applies)?.[1] ?? "";
    if (!hasValues) return;
    const [limits, { shown }] = [extent([...before, ...(after ?? [])]), this];
    byId("strips").classList.toggle("stacked", shown.grouping.levels.length > 3 || Boolean(shown.split));
    await Promise.all([
      drawStrip("before", [name, view.title], before, limits, shown),
      after && drawStrip("after", [`${name}, after adjustment`, view.title], after, limits, shown),
    ]);
  }

  async drawHeatmap() {
    const { view, table, marked } = this;
    if (!table.values) return;
    const anyFound = isFound(view, view.order[0]);
    const belongs = (row) => (marked ? marked.ranks.has(row) : !anyFound || isFound(view, row));
    const rows = Array.from(view.order.filter((row) => row < table.values.low.length && view.kinds[row] >= 0 && belongs(row)).slice(0, IN_HEATMAP))
      .sort((a, b) => (view.effects[a] < 0) - (view.effects[b] < 0));
    const heading = marked ? `The strongest of ${marked.title}` : anyFound ? "The strongest discoveries" : "The features that came closest";
    byId("heatmap-title").textContent = heading;
    byId("heatmap").parentNode.hidden = !rows.length;
    if (!rows.length) return;
    const isAdjusted = view.loadings && byId("adjusted").checked;
    const values = rows.map((row) => (isAdjusted && this.adjusted(row)) || rowOf(table.values, row));
    const isNew = !this.inHeatmap;
    this.inHeatmap = rows;
    const plot = await drawHeatmap([isAdjusted ? `${heading}, after adjustment` : heading, view.title], rows, values, this.shown);
    if (isNew) plot.on("plotly_click", ({ points: [cell] }) => cell.curveNumber || this.choose(this.inHeatmap[cell.y], true));
  }
}

/** Return the confidence interval that goes with a column of effects, as words to follow it. */
function interval(view, { name }, row) {
  const [low, high] = ["low", "high"].map((end) => view.columns.find((one) => one.name === name.replace(/effect$/, `ci_${end}`)));
  return name.endsWith("effect") && low && high ? ` (95%: ${cellText(low, row)} to ${cellText(high, row)})` : "";
}
