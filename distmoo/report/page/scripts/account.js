// The run's own account, and the legend with its counts.
const USUAL_ENDS = ["finished", "budget_spent", "exhausted"];

class ProgressPlot extends Plot {
  constructor(place) {
    super(place, 210);
    place.append(this.area);
  }

  draw() {
    const { measure, evaluations, values } = run.progress;
    const column = { title: measure, labels: [], numbers: values };
    const [low, high] = extent(column, values.keys());
    const margin = low < high ? 0 : Math.abs(low) / 100 || 1;
    column.log = objectives.length === 1 && high > 100 * low;
    this.clear();
    const [x, y] = this.drawAxes(
      [{ title: "evaluations", labels: [], whole: true }, [0, evaluations.at(-1)]],
      [column, [low - margin, high + margin]],
    );
    this.add("polyline", {
      points: evaluations.map((count, i) => `${x.place(count)},${y.place(values[i])}`).join(" "),
      class: "curve",
    });
  }
}

function showAccount() {
  document.title = byId("title").textContent = run.title;
  byId("status").textContent = run.status.replaceAll("_", " ");
  byId("status").classList.toggle("ended", USUAL_ENDS.includes(run.status));
  byId("message").textContent = run.message;
  byId("facts").append(...run.facts.flatMap(([label, text]) => [element("dt", {}, label), element("dd", {}, text)]));
  fillTable(
    byId("failures"),
    ["Why evaluations failed", "count"],
    run.failures.map(([reason, count]) => [reason, thousands(count)]),
  );
  if (run.progress) new ProgressPlot(byId("progress"));
  byId("evidence").hidden = !run.progress && !run.failures.length;
  const thinned = kinds.flatMap(({ label, count }, kind) => {
    const kept = drawn.filter((design) => statedKinds[design] === kind).length;
    return kept < count ? [`${thousands(kept)} of ${thousands(count)} ${label}`] : [];
  });
  byId("notes").textContent = [
    thinned.length &&
      `Thinned: the page draws ${thinned.join(", ")} designs. The counts are of all, and "distmoo export" gives them all.`,
    run.unlisted &&
      `${thousands(run.unlisted)} evaluations are not listed one by one, so only the best of them are here.`,
    kinds[FAILED].count && objectives.length && "Failed designs have no values, so they show only among the variables.",
    "Drag across a plot to select, and click a point to pin it.",
  ]
    .filter(Boolean)
    .join(" ");
}

const legendEntries = kinds.map((kind, place) => {
  const onchange = () => {
    state.hidden[state.hidden.has(place) ? "delete" : "add"](place);
    refresh();
  };
  return element(
    "label",
    {},
    element("input", { type: "checkbox", checked: true, onchange }),
    icon(kind),
    element("span"),
  );
});

function countText(kind) {
  const isOfDrawn = !view.countsAll || (view.hasMoved && run.drawn < designCount && [FRONT, DOMINATED].includes(kind));
  const count = isOfDrawn
    ? drawn.filter((design) => view.kindOf[design] === kind && isInFamily(design)).length
    : view.counts[kind];
  return `${thousands(count)}${isOfDrawn ? " drawn" : ""}`;
}

function drawLegend() {
  legendEntries.forEach((entry, kind) => {
    entry.hidden = !view.counts[kind];
    if (!entry.hidden) entry.lastChild.textContent = `${kinds[kind].label}: ${countText(kind)}`;
  });
  const buttons = [
    state.family !== null &&
      element("button", { id: "all-families", onclick: () => change({ family: null }) }, "Show all families"),
    state.selected && element("button", { id: "clear", onclick: () => select([]) }, "Clear the selection"),
  ];
  byId("filters").replaceChildren(...buttons.filter(Boolean));
}
