// One feature's values, across the groups or along a quantity such as time.
function line(name, x, y, color, width) {
  return { type: "scatter", mode: "lines", name, x, y, line: { color, width }, hoverinfo: "skip", showlegend: false };
}

/** `shown` has the `view`, its `table`, the `grouping`, the colours of a `series`, and maybe a second grouping to `split` by. */
async function drawStrip(id, title, y, limits, shown) {
  const { view, table, grouping, split, series } = shown;
  const { levels, places } = grouping;
  const aside = (sample) => (split ? 0.5 * ((split.places[sample] + 0.5) / split.levels.length - 0.5) + 0.2 * view.jitter[sample] : view.jitter[sample]);
  const x = places.map((place, sample) => (place ?? NaN) + (levels.length ? aside(sample) : 0));
  const samples = ordered(range(y.length).filter((sample) => Number.isFinite(x[sample] + y[sample])), grouping);
  const parted = (some, by) => [...new Set(some.map((sample) => by.places[sample]))].map((place) => some.filter((sample) => by.places[sample] === place));
  const meanOf = (values) => (own) => mean(own.map((sample) => values[sample]));
  const colour = (sample) => series[(split ? split.places[sample] : levels.length ? places[sample] : 0) % series.length];
  const dots = (own, name) => points(
    own.map((sample) => x[sample]),
    own.map((sample) => y[sample]),
    own.map((sample) => [literal(table.samples[sample]), levelOf(grouping, sample), split && levelOf(split, sample), digits(y[sample])].filter(Boolean).join("<br>")),
    { size: 7, opacity: 0.8, color: own.map(colour) },
    { name },
  );
  /** Join the means, if samples share their places. */
  const course = (own, color) => {
    const steps = parted(own, grouping);
    return steps.length < 0.7 * own.length ? [line("means", steps.map(meanOf(x)), steps.map(meanOf(y)), color, 2)] : [];
  };

  const path = (view.units ? parted(samples, view.units) : []).filter((unit) => unit.length > 1).flatMap((unit) => [...unit, null]);
  const traces = [line("pairs", path.map((sample) => x[sample] ?? null), path.map((sample) => y[sample] ?? null), "#b8b8b8", 1)];
  const members = levels.map((_, level) => samples.filter((sample) => places[sample] === level));
  if (split) {
    for (const own of parted(ordered(samples, split), split)) {
      traces.push(...course(own, colour(own[0])), dots(own, literal(split.levels[split.places[own[0]]], 24)));
    }
  } else if (levels.length) {
    const heights = members.map(meanOf(y)).flatMap((value) => [value, value, null]);
    traces.push(dots(samples, "values"), line("means", levels.flatMap((_, at) => [at - 0.35, at + 0.35, null]), heights, "#222", 2));
  } else {
    traces.push(dots(samples, "values"), ...course(samples, "#222"));
  }

  const build = () => {
    const xaxis = levels.length ? namedAxis(grouping.name, levels, undefined, { range: [-0.6, levels.length - 0.4] }) : axis(grouping.name);
    if (levels.length <= 12) xaxis.ticktext = xaxis.ticktext?.map((text, at) => `${text}<br>n = ${members[at].length}`);
    const legend = { ...LEGEND, title: { text: literal(split?.name ?? "") } };
    const yaxis = axis(id === "after" ? `${view.unit}, adjusted` : view.unit, { range: [...limits] });
    return [structuredClone(traces), { xaxis, yaxis, legend, showlegend: Boolean(split), margin: { ...MARGIN, t: 8 } }];
  };
  const plot = await draw(id, title, build, { width: levels.length && levels.length < 4 && !split ? 420 : 640, height: 360 });
  // The box changes its width when the other one comes or goes.
  if (plot.clientWidth && Math.abs(plot.querySelector("svg").clientWidth - plot.clientWidth) > 1) await Plotly.Plots.resize(plot);
}
