"use strict";
const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("data").textContent);
const names = [...run.variables, ...run.values];
const n = run.variables.length, k = run.maximised.length;
const MOST_LINES = 300, MOST_ROWS = 200, MOST_AXES = 20;
const CONFIG = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["sendChartToCloud"] };

// A front point is nearly optimal too, and must be listed only once.
const unique = new Map();
for (const { name, rows } of [...run.layers].reverse()) {
  for (const row of rows) if (!unique.has(String(row))) unique.set(String(row), { set: name, row });
}
const points = [...unique.values()];
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
const idsOf = (set) => range(0, points.length).filter((id) => points[id].set === set);
const colour = (set = "Pareto optimal") => run.colours[set];
const short = (value) => (typeof value === "number" ? String(+value.toPrecision(6)) : (value ?? ""));
// Plotly reads tags in labels.
const literal = (text) => text.replace(/[&<>]/g, (letter) => `&#${letter.charCodeAt(0)};`);
const label = (j) => literal(names[j]) + (run.maximised[j - n] ? " (max)" : "");
const stated = (row) => row.map((value, j) => run.labels[j]?.[value] ?? value);
const placed = (value, j) => (run.log[j] ? Math.log10(value) : value);

function axis(j) {
  const ticks = run.labels[j]?.length ? { tickvals: [...run.labels[j].keys()], ticktext: run.labels[j].map(literal) } : {};
  return { title: { text: label(j) }, zeroline: false, automargin: true, type: run.log[j] ? "log" : "linear", exponentformat: "power", ...ticks };
}

let selected = null;
const views = [];
const chosen = () => points.filter((point, id) => (selected ? selected.has(id) : point.set !== "failed"));

function select(ids) {
  selected = ids?.length ? new Set(ids) : null;
  views.forEach((draw) => draw());
  byId("clear").disabled = !selected;
}

function layout(more) {
  const legend = { orientation: "h", y: 1.02, yanchor: "bottom", itemsizing: "constant" };
  return { margin: { l: 60, r: 20, t: 30, b: 45 }, dragmode: "select", hovermode: "closest", legend, selections: [], ...more };
}

function link(plot, draw) {
  views.push(draw);
  draw();
  const pick = (event) => event?.points.length && select(event.points.map((point) => point.customdata).filter((id) => id !== undefined));
  plot.on("plotly_selected", pick);
  plot.on("plotly_click", pick);
  plot.on("plotly_doubleclick", () => select(null));
}

function fill(table, header, rows) {
  table.replaceChildren();
  [header, ...rows].forEach((cells, i) => {
    const line = table.insertRow();
    for (const cell of cells) line.appendChild(document.createElement(i ? "td" : "th")).textContent = short(cell);
  });
}

function backdrop(x, y) {
  if (x !== run.plane[0] || y !== run.plane[1]) return [];
  if (run.basins) {
    const edges = (j, count) => {
      const [low, high] = run.bounds.map((ends) => placed(ends[j], j));
      return range(0, count + 1).map((i) => low + ((high - low) * i) / count).map((at) => (run.log[j] ? 10 ** at : at));
    };
    const place = { x: edges(x, run.basins[0].length), y: edges(y, run.basins.length) };
    const zmax = run.basin_colours.length - 1, colorscale = run.basin_colours.map((tint, i) => [i / zmax, tint]);
    return [{ type: "heatmap", z: run.basins, ...place, zmin: 0, zmax, colorscale, showscale: false, hoverinfo: "skip" }];
  }
  if (!run.boxes) return [];
  return [{
    x: run.boxes.flatMap(([a, , c]) => [a, c, c, a, a, null]), y: run.boxes.flatMap(([, b, , d]) => [b, b, d, d, b, null]),
    name: "boxes", mode: "lines", fill: "toself", fillcolor: "#bfe0f5", line: { color: "#56a4d9", width: 0.6 }, hoverinfo: "skip",
  }];
}

// Equally good families coincide in objective space, where they then show as rings.
function families(x, y) {
  return run.families.map(({ name, colour, rank, rows }) => ({
    name, showlegend: !name.startsWith("_"), legendrank: 2000 + rank,
    x: rows.map((row) => row[x]), y: rows.map((row) => row[y]), mode: "markers", hoverinfo: "skip",
    marker: { color: colour, size: 8 + (y < n ? 0 : 1.5 * rank) }, unselected: { marker: { opacity: 1 } }, opacity: selected ? 0.25 : 1,
  }));
}

function scatter(id, columns, first) {
  const plot = byId(id);
  const pickers = first.map((column) => {
    const picker = document.createElement("select");
    for (const j of columns) picker.add(new Option(names[j], j, false, j === column));
    picker.onchange = draw;
    if (columns.length > 2) plot.previousElementSibling.append(picker);
    return picker;
  });
  function draw() {
    const [x, y] = pickers.map((picker) => +picker.value);
    const traces = run.layers.map(({ name }) => {
      const ids = idsOf(name).filter((id) => points[id].row.length > Math.max(x, y));
      return {
        name, mode: "markers", customdata: ids, x: ids.map((id) => points[id].row[x]), y: ids.map((id) => points[id].row[y]),
        marker: { color: colour(name), size: run.families.length || (run.boxes && id === "decisions") ? 3 : 6, symbol: name === "failed" ? "x" : "circle" },
        selectedpoints: selected && ids.flatMap((id, i) => (selected.has(id) ? [i] : [])),
        selected: { marker: { size: 8 } }, unselected: { marker: { opacity: 0.08 } },
      };
    });
    Plotly.react(plot, [...backdrop(x, y), ...traces.slice(0, -1), ...families(x, y), ...traces.slice(-1)], layout({ xaxis: axis(x), yaxis: axis(y), uirevision: `${x} ${y}`, selectionrevision: Math.random() }), CONFIG);
  }
  link(plot, draw);
}

function parallel() {
  const plot = byId("parallel"), columns = [...range(n, n + k), ...range(0, n)].slice(0, MOST_AXES);
  const all = range(0, points.length).filter((id) => points[id].set !== "failed");
  const limits = columns.map((j) => [Math.min, Math.max].map((end) => end(...all.map((id) => points[id].row[j]))));
  const share = (value, [low, high], j) => (placed(value, j) - placed(low, j)) / (placed(high, j) - placed(low, j) || 1);
  const heights = (id) => columns.map((j, i) => share(points[id].row[j], limits[i], j));
  const some = (ids) => ids.filter((_, i) => i % Math.ceil(ids.length / MOST_LINES) === 0);
  const lines = (ids, color) => ({
    x: ids.flatMap(() => [...columns.keys(), null]), y: ids.flatMap((id) => [...heights(id), null]),
    customdata: ids.flatMap((id) => Array(columns.length + 1).fill(id)),
    mode: "lines+markers", line: { color, width: 1 }, marker: { color, size: 3 }, hoverinfo: "none",
  });
  plot.previousElementSibling.textContent = `Up to ${MOST_LINES} lines and ${MOST_AXES} axes. Drag across an axis to select.`;
  const marks = ([low, high], j) => (run.labels[j]?.length ? range(low, high + 1) : [low, high]);
  const annotations = limits.flatMap((ends, x) => marks(ends, columns[x]).map((value, i) => ({
    x, y: share(value, ends, columns[x]), text: literal(run.labels[columns[x]]?.[value] ?? value.toPrecision(3)),
    yshift: i ? 10 : -10, showarrow: false, font: { size: 10 },
  })));
  const xaxis = { tickvals: [...columns.keys()], ticktext: columns.map(label), zeroline: false, automargin: true };
  const axes = { xaxis, yaxis: { visible: false, range: [-0.12, 1.12] }, annotations };
  link(plot, () => {
    const marked = selected ? all.filter((id) => selected.has(id)) : [];
    const traces = [lines(some(all), selected ? "#d5d9e0" : "#6f86bd"), lines(some(marked), "#d55e00")];
    Plotly.react(plot, traces, layout({ ...axes, showlegend: false }), CONFIG);
  });
}

function csv() {
  // An apostrophe keeps a spreadsheet from running a text as a formula.
  const cell = (value) => (typeof value === "string" ? `"${value.replace(/^(?=\s*[=+\-@'])/, "'").replaceAll('"', '""')}"` : value);
  const rows = [["set", ...names], ...chosen().map(({ set, row }) => [set, ...stated(row)])];
  return rows.map((row) => row.map(cell).join(",")).join("\r\n") + "\r\n";
}

function table() {
  const rows = chosen();
  fill(byId("selection"), ["set", ...names], rows.slice(0, MOST_ROWS).map(({ set, row }) => [set, ...stated(row)]));
  const listed = rows.length > MOST_ROWS ? `, of which ${MOST_ROWS} are listed` : "";
  byId("count").textContent = `${rows.length} points${listed}. Drag in a plot to select.`;
}

function start() {
  document.title = byId("title").textContent = run.title;
  byId("summary").textContent = run.summary;
  const unrecorded = k && !run.progress ? ["A progress plot needs a front, and evaluations that were recorded one by one."] : [];
  byId("notes").textContent = [...run.notes, ...unrecorded].join(" ");
  const shown = { objectives: k, parallel: (n > 2 || k > 2) && chosen().length, progress: run.progress, failures: run.failures.length };
  for (const [id, wanted] of Object.entries(shown)) if (!wanted) byId(id).closest("section").remove();
  if (k) scatter("objectives", range(k > 1 ? n : 0, names.length), k > 1 ? [n, n + 1] : [run.plane[0], n]);
  scatter("decisions", range(0, n), [run.plane[0], run.plane.at(-1)]);
  if (shown.parallel) parallel();
  if (shown.failures) fill(byId("failures"), ["reason", "evaluations"], run.failures);
  if (shown.progress) {
    const axes = { xaxis: { title: { text: "evaluations" } }, yaxis: { title: { text: "normalised hypervolume" } }, dragmode: "zoom" };
    Plotly.newPlot("progress", [{ x: run.progress[0], y: run.progress[1], mode: "lines", line: { color: colour() } }], layout(axes), CONFIG);
  }
  views.push(table);
  table();
  byId("clear").onclick = () => select(null);
  byId("save").onclick = () => {
    const href = URL.createObjectURL(new Blob([csv()], { type: "text/csv" }));
    Object.assign(document.createElement("a"), { href, download: "selection.csv" }).click();
  };
}

start();
