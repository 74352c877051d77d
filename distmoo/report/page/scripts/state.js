// What the reader has changed, and what follows from it.
const state = {
  limits: new Map(columns.map((column) => [column, [...column.limit]])),
  family: null, // that is shown alone
  hidden: new Set(), // kinds
  selected: null,
  pins: [],
};

const isLimited = (column) => state.limits.get(column).some(Number.isFinite);
const isMoved = (column) => state.limits.get(column).some((end, side) => end !== column.limit[side]);
const isInFamily = (design) => state.family === null || familyOf[design] === state.family;

// Of as many designs as have all the limited columns.
function kindsUnderLimits() {
  const limited = columns.filter(isLimited);
  const count = Math.min(statedKinds.length, ...limited.map(({ numbers }) => numbers.length));
  const breaks = new Uint8Array(count);
  for (const column of limited) {
    const [low, high] = state.limits.get(column);
    const { numbers } = column;
    for (let design = 0; design < count; design++)
      if (!(numbers[design] >= low && numbers[design] <= high)) breaks[design] = 1;
  }
  const ifBreaking = kinds.map((_, kind) => (isFeasible(kind) ? BEYOND : kind));
  const ifKeeping = kinds.map((_, kind) => ([FRONT, INFEASIBLE, LEAST_VIOLATING].includes(kind) ? DOMINATED : kind));
  return breaks.map((isBreaking, design) => (isBreaking ? ifBreaking : ifKeeping)[statedKinds[design]]);
}

const frontAmong = (kindOf, isWanted) =>
  nondominated(
    byCosts.filter((design) => isWanted(design) && isFeasible(kindOf[design]) && kindOf[design] !== LEFT_OUT),
  );

// The knee belongs to the run's own front. Of any other, the design that is least bad in its worst objective is marked.
function notableOf(front) {
  if (!front.length) return [];
  const least = (score) => front.reduce((best, design) => (score(design) < score(best) ? design : best));
  const ends = costs.map((numbers) => extent({ numbers }, front));
  const worstShare = (design) =>
    Math.max(...ends.map(([low, high], j) => (costs[j][design] - low) / (high - low || 1)));
  const best = objectives.map(({ name }, j) => [`best ${name}`, least((design) => costs[j][design])]);
  return front.length > 2 && objectives.length > 1 ? [["middle", least(worstShare)], ...best] : best;
}

function currentView() {
  const hasMoved = columns.some(isMoved);
  const kindOf = hasMoved ? kindsUnderLimits() : statedKinds;
  if (hasMoved) for (const design of frontAmong(kindOf, () => true)) kindOf[design] = FRONT;
  const isAsStated = !hasMoved && state.family === null;
  const front =
    state.family === null ? byCosts.filter((design) => kindOf[design] === FRONT) : frontAmong(kindOf, isInFamily);
  const counts = kinds.map(({ count }) => (isAsStated ? count : 0));
  if (!isAsStated) kindOf.forEach((kind, design) => (counts[kind] += isInFamily(design)));
  const byKind = kinds.map(() => []);
  for (const design of drawn)
    if (isInFamily(design) && !state.hidden.has(kindOf[design])) byKind[kindOf[design]].push(design);
  return {
    hasMoved,
    kindOf,
    front,
    counts,
    countsAll: isAsStated || kindOf.length === designCount,
    visible: byKind.flat(),
    notable: isAsStated ? run.notable : notableOf(front),
  };
}

let view = currentView();
const panels = [];
let catchingUp;

// Panels that are out of sight wait until a drag pauses.
function refresh() {
  view = currentView();
  const isInSight = ({ place }) => {
    const { top, bottom } = place.getBoundingClientRect();
    return bottom >= 0 && top <= innerHeight;
  };
  const [now, later] = [true, false].map((wanted) => panels.filter((panel) => isInSight(panel) === wanted));
  now.forEach((panel) => panel.draw());
  clearTimeout(catchingUp);
  document.body.ariaBusy = true;
  catchingUp = setTimeout(() => {
    later.forEach((panel) => panel.draw());
    document.body.ariaBusy = false;
  }, 200);
}

function change(changes) {
  Object.assign(state, changes);
  refresh();
}

function setLimit(column, side, value) {
  state.limits.get(column)[side] = value;
  refresh();
}

const select = (designs) => change({ selected: designs.length ? new Set(designs) : null });
const pinLetter = (design) => (state.pins.indexOf(design) + 10).toString(36).toUpperCase();
const togglePin = (design) =>
  change({
    pins: state.pins.includes(design) ? state.pins.filter((pin) => pin !== design) : [...state.pins, design].slice(-26),
  });
