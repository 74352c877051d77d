// Designs and families as tables, and as CSV.
const MOST_ROWS = 50;
const MOST_COLUMNS = 40;

function pinButton(design) {
  const text = state.pins.includes(design) ? `Unpin ${pinLetter(design)}` : "Pin";
  return element("button", { onclick: () => togglePin(design) }, text);
}

const kindText = (design) => kinds[view.kindOf[design]].label;
const fieldOf = (column) => ({
  name: column.name,
  column,
  text: (design) => cellText(column, design),
  exact: (design) => column.labels[column.numbers[design]] ?? column.numbers[design],
});
const kindField = { name: run.headings.kind, text: kindText };
const familyFields = run.familyCount
  ? [{ name: run.headings.family, text: familyText, exact: (design) => familyOf[design] }]
  : [];
const textFields = Object.entries(run.texts).map(([name, texts]) => ({
  name: run.headings[name],
  text: (design) => texts[design],
}));
const allFields = [kindField, ...familyFields, ...readingOrder.map(fieldOf), ...textFields];

function drawNotable() {
  const closest = view.visible.filter((design) => view.kindOf[design] === LEAST_VIOLATING).slice(0, 5);
  const rows = view.notable.length
    ? view.notable.map(([label, design]) => [markOfNotable(label), label, design])
    : closest.map((design) => [kinds[LEAST_VIOLATING], "least violating", design]);
  const further = view.notable.length ? freeVariables : withRole("figure").filter(isLimited);
  const table = byId("notable");
  const fill = (shown) => {
    const fields = [...familyFields, ...shown.map(fieldOf)];
    const cells = ([mark, label, design]) => [
      element("span", {}, icon(mark), label),
      pinButton(design),
      ...fields.map(({ text }) => text(design)),
    ];
    fillTable(table, ["Design", "", ...fields.map(({ name }) => name)], rows.map(cells));
  };
  fill([...objectives, ...further.slice(0, 8)]);
  if (further.length > 8 || table.offsetWidth > table.parentNode.clientWidth) fill(objectives);
}

function drawFamilies() {
  const known = (value, text) => (value === null ? "not known" : text(value));
  const rows = run.families.map((row) => [
    element(
      "button",
      { ariaPressed: row.family === state.family },
      swatch(familyColour(row.family)),
      String(row.family),
    ),
    row.description,
    known(row.gap, (gap) => numberText(gap, 3)),
    known(row.typical_gap, (gap) => numberText(gap, 3)),
    row.nearly_optimal ? "yes" : "no",
    row.confirmed ? "yes" : "no",
    known(row.basin_share, percent),
    known(row.tolerance_loss, (loss) => numberText(loss, 2)),
  ]);
  const figures = ["gap", "typical gap", "nearly optimal", "confirmed", "basin", "tolerance loss"];
  fillTable(byId("families"), ["Family", "description", ...figures], rows);
  [...byId("families").rows].slice(1).forEach((row, family) => {
    row.onclick = () => change({ family: state.family === family ? null : family });
  });
  byId("family-note").textContent = [
    "Each is a really different way to solve the problem; click one to see it alone. The gap is how far its best design is",
    "behind the front, and the typical gap its median one. The tolerance loss is what an error of 1% in each variable costs.",
    "All three are shares of the front's extent.",
    run.familyCount > rows.length ? `These are the best ${rows.length} of ${thousands(run.familyCount)}.` : "",
  ].join(" ");
}

function drawPins() {
  const cell = ({ text, column }, design) => {
    const [low, high] = state.limits.get(column) ?? [];
    const value = column?.numbers[design];
    return text(design) + (value < low || value > high ? " (beyond its limit)" : "");
  };
  const rows = allFields.map((field) => [field.name, ...state.pins.map((design) => cell(field, design))]);
  fillTable(byId("pins"), ["", ...state.pins.map(pinButton)], state.pins.length ? rows : []);
  byId("save-pins").disabled = !state.pins.length;
}

// The selection, or else what keeps the limits, or else everything; and which of those it is.
function listed() {
  if (state.selected) return [view.visible.filter((design) => state.selected.has(design)), "selected"];
  const left = view.visible.filter((design) => isFeasible(view.kindOf[design]));
  return left.length && objectives.length ? [left, "feasible"] : [view.visible, "shown"];
}

function drawList() {
  const [designs, which] = listed();
  const fields = allFields.slice(0, MOST_COLUMNS);
  const rows = designs
    .slice(0, MOST_ROWS)
    .map((design) => [pinButton(design), ...fields.map(({ text }) => text(design))]);
  fillTable(byId("selection"), ["", ...fields.map(({ name }) => name)], rows);
  const isPart = designs.length > MOST_ROWS || fields.length < allFields.length;
  const among = run.drawn < designCount ? " among those drawn" : "";
  byId("count").textContent =
    `${thousands(designs.length)} ${which} designs${among}.${isPart ? " The table has the first rows and columns, and the file all." : ""}`;
}

function saveCsv(designs, fields, download) {
  // An apostrophe keeps a spreadsheet from running a text as a formula.
  const quoted = (text) => `"${text.replace(/^(?=\s*[=+\-@']|[\t\r])/, "'").replaceAll('"', '""')}"`;
  const cell = (value) => (typeof value === "string" ? quoted(value) : Number.isNaN(value) ? "" : value);
  const rows = [
    fields.map(({ name }) => name),
    ...designs.map((design) => fields.map(({ text, exact = text }) => exact(design))),
  ];
  const text = rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  element("a", { href, download }).click();
}

const saveList = () => saveCsv(listed()[0], allFields, "designs.csv");
const savePins = () => saveCsv(state.pins, [{ name: run.headings.pin, text: pinLetter }, ...allFields], "pinned.csv");
