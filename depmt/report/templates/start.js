// Draws the page from the top down, and switches it between results. `data-ready` says how far it has got.
async function start() {
  for (const line of byId("counts")?.tBodies[0].rows ?? []) line.dataset.number = line.sectionRowIndex;
  const data = await unpackedData();
  data.plotly = loadPlotly();
  const explorer = data.views && new Explorer(data);
  const samples = data.samples.length && new SamplePlots(data);
  const [menu, counts] = [byId("view"), byId("counts")];

  const show = async (number) => {
    for (const part of document.querySelectorAll("[data-view]")) part.hidden = !part.dataset.view.split(" ").includes(String(number));
    if (menu) {
      menu.value = number;
      for (const line of counts.tBodies[0].rows) line.classList.toggle("chosen", Number(line.dataset.number) === number);
    }
    await explorer?.show(data.views[number]);
    await data.plotly;
    if (samples) await samples.showOf(Number(menu?.value ?? 0));
    document.body.dataset.ready = "all";
  };

  // The address holds the result on show, so that a reload or a link finds it again.
  const addressed = () => Math.max(0, data.views?.findIndex(({ name }) => name === new URLSearchParams(location.hash.slice(1)).get("view")) ?? 0);
  if (menu) {
    const switchTo = (number) => {
      history.replaceState(null, "", `#${new URLSearchParams({ view: data.views[number].name })}`);
      show(number);
    };
    menu.addEventListener("change", () => switchTo(Number(menu.value)));
    onPick(counts, (line) => switchTo(Number(line.dataset.number)));
    addEventListener("hashchange", () => show(addressed()));
  }
  await show(addressed());
}

for (const nav of document.querySelectorAll("nav")) {
  // The menu stays in sight, and its height depends on how it wraps.
  new ResizeObserver(() => (document.documentElement.style.scrollPaddingTop = `${nav.offsetHeight + 8}px`)).observe(nav);
  nav.addEventListener("click", (event) => {
    if (!event.target.hash) return;
    event.preventDefault();
    byId(event.target.hash.slice(1)).scrollIntoView();
  });
}

start();
