// Draws the page from the top down. `data-ready` says how far it has got.
async function start() {
  const data = await unpackedData();
  data.plotly = loadPlotly();
  document.body.classList.add("scripted");
  if (data.views) await new Explorer(data).show(Number(byId("view")?.value ?? 0));
  document.body.dataset.ready = "features";
  await data.plotly;
  if (data.samples) await new SamplePlots(data).show();
  document.body.dataset.ready = "all";
}

start();
