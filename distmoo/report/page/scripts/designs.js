// The run's designs, as columns. A design is its row number; those below `run.drawn` have every column.
const run = JSON.parse(byId("data").textContent);

function unpacked(text, Type) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return new Type(bytes.buffer);
}

const statedKinds = unpacked(run.kind, Uint8Array);
const familyOf = unpacked(run.family, Int32Array);
const isInFocus = unpacked(run.focus, Uint8Array);
const drawn = range(run.drawn);
const inFocus = drawn.filter((design) => isInFocus[design]);
const kinds = [...run.kinds, { label: "beyond your limits", shape: "dash", colour: "#a48cc4", size: 5, count: 0 }];
const kindCalled = (label) => kinds.findIndex((kind) => kind.label === label);
const FRONT = kindCalled("Pareto optimal");
const LEAST_VIOLATING = kindCalled("least violating");
const LEFT_OUT = kindCalled("left off the front");
const FAILED = kindCalled("failed");
const INFEASIBLE = kindCalled("infeasible");
const DOMINATED = kindCalled("dominated");
const BEYOND = kinds.length - 1;
const designCount = kinds.reduce((sum, kind) => sum + kind.count, 0);
const isFeasible = (kind) => ![LEAST_VIOLATING, FAILED, INFEASIBLE, BEYOND].includes(kind);

function extent(column, designs) {
  let low = Infinity;
  let high = -Infinity;
  for (const design of designs) {
    const value = column.numbers[design];
    if (!Number.isFinite(value)) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return [low, high];
}

const columns = run.columns;
for (const column of columns) {
  column.numbers = unpacked(column.numbers, Float64Array);
  column.limit = [column.limit[0] ?? -Infinity, column.limit[1] ?? Infinity];
  column.digits = column.whole ? 15 : digitsFor(column.bounds ?? extent(column, inFocus), 4);
  column.title = column.name + (column.maximised ? " (max)" : "");
}
const withRole = (role) => columns.filter((column) => column.role === role);
const variables = withRole("variable");
const freeVariables = variables.filter(({ bounds }) => bounds[0] < bounds[1]);
const objectives = withRole("objective");
const readingOrder = [...objectives, ...withRole("figure"), ...variables, ...withRole("noise"), ...withRole("count")];

const valueText = (column, value) => column.labels[value] ?? numberText(value, column.digits);
const cellText = (column, design) => valueText(column, column.numbers[design]);
const familyText = (design) => (familyOf[design] < 0 ? "" : String(familyOf[design]));
const familyColour = (family) => run.familyColours[family % run.familyColours.length];

const costs = objectives.map(({ numbers, maximised }) =>
  numbers.slice(0, run.drawn).map((value) => (maximised ? -value : value)),
);
const byCosts = drawn
  .filter((design) => statedKinds[design] !== FAILED)
  .sort((a, b) => {
    const cost = costs.find((each) => each[a] !== each[b]);
    return cost ? cost[a] - cost[b] : 0;
  });

function dominates(a, b) {
  let isBetter = false;
  for (const cost of costs) {
    if (cost[a] > cost[b]) return false;
    isBetter ||= cost[a] < cost[b];
  }
  return isBetter;
}

// The designs come in the order of `byCosts`, so none dominates an earlier one.
function nondominated(designs) {
  const front = [];
  const newcomers = [];
  for (const design of designs) {
    const wasOptimal = statedKinds[design] === FRONT;
    const rivals = wasOptimal ? newcomers : front;
    const oldest = costs.length > 2 ? 0 : Math.max(rivals.length - 1, 0);
    let rival = rivals.length - 1;
    while (rival >= oldest && !dominates(rivals[rival], design)) rival--;
    if (rival >= oldest) continue;
    front.push(design);
    if (!wasOptimal) newcomers.push(design);
  }
  return front;
}
