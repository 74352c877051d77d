function addPanel(id, draw) {
  panels.push({ place: byId(id), draw });
}

function showOptimisation() {
  const [first, second, third] = objectives;
  const axes = second ? [first, second] : [withRole("count")[0] ?? columns[run.plane[0]], first];
  const colour =
    run.familyCount || !view.front.length ? undefined : (third ?? freeVariables.find(({ labels }) => labels.length));
  new Scatter(byId("objectives"), ...axes, colour);
  new Scatter(byId("remaining"), ...axes, colour);
  if (third) new Parallel(byId("all-objectives"), objectives);
  showLimits();
  addPanel("notable", drawNotable);
  addPanel("active-panel", drawActive);
  addPanel("limit-panel", drawLimits);
  if (run.familyCount) addPanel("family-panel", drawFamilies);
}

function start() {
  showAccount();
  byId("legend").append(...legendEntries);
  addPanel("bar", drawLegend);
  byId("family-panel").hidden = !run.familyCount;
  for (const id of ["options", "active-panel", "limit-panel"]) byId(id).hidden = !objectives.length;
  if (objectives.length) showOptimisation();
  else byId("causes").querySelector("h2").textContent = "What was found?";
  const [x, y = objectives[0] ?? x] = run.plane.map((j) => columns[j]);
  new Scatter(byId("decisions"), x, y);
  if (freeVariables.length > 2)
    new Parallel(byId("all-variables"), [...freeVariables, ...withRole("figure").filter(isLimited)]);
  addPanel("pins", drawPins);
  addPanel("selection", drawList);
  byId("save").onclick = saveList;
  byId("save-pins").onclick = savePins;
  // A notebook may load the page before its frame has a width.
  let width = 0;
  const fit = () => {
    const hasChanged = width !== byId("run").clientWidth;
    width = byId("run").clientWidth;
    if (hasChanged && width > 0) panels.forEach((panel) => panel.draw());
  };
  fit();
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(document.body);
}

start();
