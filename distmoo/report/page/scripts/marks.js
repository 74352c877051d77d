// How a design looks: its kind gives the shape, and the reader chooses what gives the colour.
const PIXELS_IN_A_POINT = 1.6;
const RAMP = [
  [68, 1, 84],
  [59, 82, 139],
  [33, 145, 140],
  [94, 201, 98],
  [225, 205, 30],
]; // after viridis
const SHADES = 24;
const corners = (count, turn, radius = () => 1) =>
  range(count).map((i) => [Math.sin, Math.cos].map((f) => -radius(i) * f((2 * Math.PI * (i + turn)) / count)));
const SHAPES = {
  circle: { lines: [corners(16, 0)], isFilled: true },
  dot: { lines: [corners(8, 0)], isFilled: true },
  wedge: { lines: [corners(3, 0.5, () => 1.2)], isFilled: true },
  star: { lines: [corners(10, 0, (i) => (i % 2 ? 0.42 : 1))], isFilled: true, edge: "#000" },
  ring: { lines: [corners(16, 0)] },
  square: { lines: [corners(4, 0.5, () => 1.2)] },
  diamond: { lines: [corners(4, 0, () => 1.15)] },
  triangle: { lines: [corners(3, 0, () => 1.15)] },
  plus: { lines: [corners(2, 0), corners(2, 0.5)] },
  cross: { lines: [corners(2, 0.25), corners(2, 0.75)] },
  dash: { lines: [corners(2, 0.5)] },
};
const KNEE_MARK = { shape: "star", colour: "#ffd83d", size: 13 };
const BEST_MARK = { shape: "square", colour: "#000", size: 10 };
const PIN_MARK = { shape: "ring", colour: "#000", size: 9 };
const markOfNotable = (label) => (label.startsWith("best ") ? BEST_MARK : KNEE_MARK);

// Copying a small picture is several times as fast as drawing its outline again.
function newSprite({ shape: name, size, strength = 1 }, colour) {
  const radius = (size * PIXELS_IN_A_POINT * devicePixelRatio) / 2;
  const side = 2 * Math.ceil(1.2 * radius + devicePixelRatio);
  const canvas = element("canvas", { width: side, height: side });
  const pen = canvas.getContext("2d");
  const { lines, isFilled, edge } = SHAPES[name];
  for (const line of lines) {
    line.forEach(([x, y], i) => pen[i ? "lineTo" : "moveTo"](side / 2 + radius * x, side / 2 + radius * y));
    pen.closePath();
  }
  Object.assign(pen, {
    fillStyle: colour,
    strokeStyle: edge ?? colour,
    lineWidth: 1.2 * devicePixelRatio,
    lineJoin: "round",
  });
  if (isFilled) pen.fill();
  if (edge || !isFilled) pen.stroke();
  Object.assign(pen, { globalCompositeOperation: "source-atop", globalAlpha: 1 - strength, fillStyle: "#fff" });
  pen.fillRect(0, 0, side, side);
  return canvas;
}

function stamp(pen, mark, colour, x, y) {
  mark.sprites ??= new Map();
  if (!mark.sprites.has(colour)) mark.sprites.set(colour, newSprite(mark, colour));
  const sprite = mark.sprites.get(colour);
  const corner = (middle) => Math.round(middle * devicePixelRatio - sprite.width / 2);
  pen.drawImage(sprite, corner(x), corner(y));
}

function icon(mark) {
  const sprite = newSprite(mark, mark.colour);
  sprite.style.cssText = `width: ${sprite.width / devicePixelRatio}px; height: auto; vertical-align: middle; margin-right: 3px`;
  return sprite;
}

const shades = range(SHADES).map((shade) => {
  const position = (shade / SHADES) * (RAMP.length - 1);
  const [below, above] = RAMP.slice(Math.floor(position));
  return `rgb(${below.map((part, i) => Math.round(part + (above[i] - part) * (position % 1)))})`;
});

// `of` gives a design's colour, and `key` explains it. Only feasible designs take the colour of a column.
function colouring(column) {
  const ofKind = (design) => kinds[view.kindOf[design]].colour;
  const orKind = (colour) => (design) => (isFeasible(view.kindOf[design]) && colour(design)) || ofKind(design);
  if (!column) {
    const key = run.familyCount ? ["Colours and bold numbers are those of the families."] : [];
    return { of: orKind((design) => familyOf[design] >= 0 && familyColour(familyOf[design])), key };
  }
  if (column.labels.length) {
    const key = column.labels.slice(0, 30).map((label, i) => element("span", {}, swatch(familyColour(i)), label));
    return { of: orKind((design) => familyColour(column.numbers[design])), key };
  }
  const domain = domainOf(column, inFocus);
  const scale = new Scale(column, domain, 0, SHADES, 0);
  const [low, high] = domain.map((end) => valueText(column, end));
  return {
    of: orKind((design) => shades[clamp(Math.floor(scale.place(column.numbers[design])), 0, SHADES - 1)]),
    key: [`${column.name}: ${low}`, swatch(`linear-gradient(to right, ${shades})`, "swatch ramp"), high],
  };
}
