// The reader's own limits, and which limits and bounds hold the front back.
const STEPS = 1000; // of a slider
const STRIP = 180; // pixels
const SIGNS = ["≥", "≤"];
const NO_LIMIT = [-Infinity, Infinity];
const sliders = [];

function addSlider(column, side) {
  if (sliders.some((slider) => slider.column === column && slider.side === side)) return;
  const stated = column.limit[side];
  const [low, high] = usualDomain(column);
  const ends = Number.isFinite(stated) ? [Math.min(low, stated), Math.max(high, stated)] : [low, high];
  const scale = new Scale(column, ends, 0, STEPS);
  const ariaLabel = `${column.name} ${SIGNS[side]}`;
  const box = element("input", { type: "number", step: "any", placeholder: "no limit", ariaLabel });
  const handle = element("input", { type: "range", min: 0, max: STEPS, ariaLabel });
  box.onchange = () => setLimit(column, side, box.value === "" ? NO_LIMIT[side] : +box.value);
  handle.oninput = () => {
    const isLifted = +handle.value === side * STEPS && !Number.isFinite(stated);
    setLimit(column, side, isLifted ? NO_LIMIT[side] : scale.valueAt(+handle.value));
  };
  byId("limits").append(element("span", {}, column.name), element("span", {}, SIGNS[side]), box, handle);
  sliders.push({ column, side, scale, box, handle });
}

function showLimits() {
  for (const column of readingOrder)
    column.limit.forEach((end, side) => Number.isFinite(end) && addSlider(column, side));
  for (const column of objectives) addSlider(column, column.maximised ? 0 : 1);
  const ordered = readingOrder.filter((column) => !column.labels.length && !["count", "noise"].includes(column.role));
  const picker = byId("add-limit");
  picker.append(new Option("Add a limit on…"), ...ordered.map(({ name }) => new Option(name)));
  picker.onchange = () => {
    for (const side of [0, 1]) addSlider(ordered[picker.selectedIndex - 1], side);
    picker.selectedIndex = 0;
    refresh();
  };
  byId("reset").onclick = () => change({ limits: new Map(columns.map((column) => [column, [...column.limit]])) });
}

function drawLimits() {
  for (const { column, side, scale, box, handle } of sliders) {
    const end = state.limits.get(column)[side];
    const place = scale.place(end);
    box.value = Number.isFinite(end) ? end : "";
    if (handle !== document.activeElement) handle.value = Number.isNaN(place) ? 0 : clamp(place, 0, STEPS);
  }
  const sum = (isCounted) => view.counts.reduce((total, count, kind) => total + (isCounted(kind) ? count : 0), 0);
  const whose = `${view.countsAll ? "" : "drawn "}designs${state.family === null ? "" : ` of family ${state.family}`}`;
  const isThinned = run.drawn < designCount;
  const frontSize = view.hasMoved || state.family !== null ? view.front.length : view.counts[FRONT];
  byId("left").textContent = [
    `${thousands(sum(isFeasible))} of ${thousands(sum(() => true))} ${whose} keep these limits.`,
    `The front of ${isThinned && frontSize !== kinds[FRONT].count ? "the drawn ones" : "those"} has ${thousands(frontSize)}.`,
    view.hasMoved
      ? "The run did not search under your limits, so a new one may do better."
      : "Drag a slider, or a dashed line in a plot.",
  ].join(" ");
  byId("reset").disabled = !view.hasMoved;
}

// Each limit and bound, in words and as a test of a design.
function restrictions() {
  const found = [];
  for (const column of readingOrder) {
    if (column.equality) {
      found.push([`${column.name} = 0`, "equality", () => true]);
      continue;
    }
    state.limits.get(column).forEach((end, side) => {
      const near = column.near || 0.01 * (column.bounds ? column.bounds[1] - column.bounds[0] : 0);
      const isActive = (design) => Math.abs(column.numbers[design] - end) <= near;
      if (Number.isFinite(end)) found.push([`${column.name} ${SIGNS[side]} ${numberText(end, 12)}`, "limit", isActive]);
    });
  }
  for (const { name, labels, bounds, inner, numbers } of freeVariables) {
    if (labels.length) continue;
    found.push([`${name} ≥ ${numberText(bounds[0], 12)}`, "bound", (design) => numbers[design] <= inner[0]]);
    found.push([`${name} ≤ ${numberText(bounds[1], 12)}`, "bound", (design) => numbers[design] >= inner[1]]);
  }
  return found;
}

// The front from one end to the other, dark where the restriction is active.
function strip(isActive) {
  const canvas = element("canvas", { width: STRIP, height: 1 });
  const pen = canvas.getContext("2d");
  const width = STRIP / view.front.length;
  pen.fillStyle = "#10307a";
  view.front.forEach((design, i) => isActive(design) && pen.rect(i * width, 0, width, 1));
  pen.fill();
  return canvas;
}

// Without a front, what matters is which limit is hard to keep.
function drawKept() {
  const known = drawn.filter((design) => statedKinds[design] !== FAILED);
  const rows = readingOrder.filter(isLimited).map((column) => {
    const [low, high] = state.limits.get(column);
    const kept = known.filter((design) => column.numbers[design] >= low && column.numbers[design] <= high);
    return [
      column.name,
      percent(kept.length / known.length),
      extent(column, known)
        .map((end) => valueText(column, end))
        .join(" to "),
    ];
  });
  fillTable(byId("active"), ["Limit on", "kept by", "values seen"], known.length ? rows : []);
  byId("active-note").textContent = "There is no front.";
}

function drawActive() {
  if (!view.front.length) return drawKept();
  const rows = restrictions()
    .map(([text, type, isActive]) => ({
      text,
      type,
      isActive,
      share: view.front.filter(isActive).length / view.front.length,
    }))
    .filter(({ type, share }) => share > 0 || type === "limit")
    .sort((a, b) => b.share - a.share);
  const header = ["Restriction", "", "active on", `from best to worst ${objectives[0].name}`];
  fillTable(
    byId("active"),
    header,
    rows.slice(0, MOST_ROWS).map(({ text, type, share, isActive }) => [text, type, percent(share), strip(isActive)]),
  );
  const explanation =
    "Where a design of the front is within about 2% of a limit or 1% of a bound, loosening that is likely to improve it.";
  const others =
    rows.length > MOST_ROWS ? `These are the first ${MOST_ROWS} of ${rows.length}.` : "No other bound is active.";
  byId("active-note").textContent = rows.length
    ? `${explanation} ${others}`
    : "No limit or bound is active on the front.";
}
