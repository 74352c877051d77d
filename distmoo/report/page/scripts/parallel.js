// Parallel coordinates: an axis for each column, and a line for each design.
const MOST_LINES = 250;
const MOST_SEGMENTS = 2500;
const MOST_AXES = 60;
const DASHES = { circle: [], wedge: [], diamond: [7, 4] };

function roomFor({ title, labels, whole, digits }) {
  const texts = [title, ...labels, "0".repeat(whole ? 4 : digits)];
  return clamp(Math.max(...texts.map((text) => textWidth(text, TITLE_FONT))) + 14, 50, 90);
}

class Parallel extends Plot {
  constructor(place, shown) {
    super(place, 300);
    this.columns = shown.slice(0, MOST_AXES);
    this.area.style.minWidth = `${Math.max(...this.columns.map(roomFor)) * this.columns.length}px`;
    const left = shown.length > MOST_AXES ? ` Only the first ${MOST_AXES} columns have an axis.` : "";
    const note = `A line for each of some of the best designs: solid on the front, dashed if nearly optimal, and otherwise dotted. The bold one is the starred design. Drag along an axis to select.${left}`;
    place.append(element("p", { className: "note" }, note), element("div", { className: "sideways" }, this.area));
  }

  draw() {
    const pen = this.clear();
    const room = this.width / this.columns.length;
    const top = 30;
    const bottom = this.height - 10;
    this.frame = { left: 0, right: this.width, top, bottom };
    this.axes = this.columns.map((column, i) => {
      const domain = column.role === "variable" ? usualDomain(column) : domainOf(column, state.selected ?? inFocus);
      return { x: (i + 0.5) * room, scale: new Scale(column, domain, bottom, top) };
    });
    this.drawLines(pen);
    for (const { x, scale } of this.axes) {
      this.add("path", { d: `M${x} ${top}V${bottom}`, class: "axis" });
      this.add(
        "text",
        { x, y: 16, "text-anchor": "middle", class: "title" },
        shortened(scale.column.title, room - 6, TITLE_FONT),
      );
      for (const [y, text] of scale.ticks(() => (scale.column.labels.length ? 14 : 42))) {
        const shown = shortened(text, room - 6);
        this.add("path", { d: `M${x} ${y}h-4`, class: "axis" });
        this.add(
          "text",
          { x: Math.max(x - 6, textWidth(shown) + 2), y: y + 4, "text-anchor": "end", class: "halo" },
          shown,
        );
      }
      this.drawLimits(scale, 1, x - 18, x + 18);
    }
  }

  drawLines(pen) {
    const sought = view.visible.filter((design) => view.kindOf[design] < FAILED);
    const most = Math.min(MOST_LINES, MOST_SEGMENTS / this.axes.length);
    const some = (designs) => {
      const families = [...Map.groupBy(designs, (design) => familyOf[design]).values()].slice(0, most);
      return families
        .flatMap((members) => members.filter((_, i) => i % Math.ceil((members.length * families.length) / most) === 0))
        .reverse();
    };
    const opacity = sought.length > 30 ? 0.4 : 0.9;
    const line = (design, strokeStyle, lineWidth, globalAlpha) => {
      Object.assign(pen, { strokeStyle, lineWidth, globalAlpha });
      pen.setLineDash(DASHES[kinds[view.kindOf[design]].shape] ?? [2, 3]);
      pen.beginPath();
      for (const { x, scale } of this.axes) pen.lineTo(x, scale.place(scale.column.numbers[design]));
      pen.stroke();
    };
    const colours = colouring(null);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.rect(0, this.frame.top, this.width, this.frame.bottom - this.frame.top);
    pen.clip();
    for (const design of some(sought)) line(design, state.selected ? "#c5cad3" : colours.of(design), 1, opacity);
    for (const design of some(view.visible.filter((each) => state.selected?.has(each))))
      line(design, colours.of(design), 1, 0.7);
    for (const [label, design] of view.notable) {
      if (markOfNotable(label) !== KNEE_MARK) continue;
      line(design, "#000", 5, 1);
      line(design, KNEE_MARK.colour, 3, 1);
    }
    for (const pin of state.pins) {
      const { x, scale } = this.axes.at(-1);
      line(pin, "#000", 1.5, 1);
      this.tag(pinLetter(pin), x, scale.place(scale.column.numbers[pin]), "#000");
    }
  }

  within([left, right], [top, bottom]) {
    const offset = ({ x }) => Math.abs(x - (left + right) / 2);
    const { scale } = this.axes.reduce((best, axis) => (offset(axis) < offset(best) ? axis : best));
    return view.visible.filter((design) => {
      const y = scale.place(scale.column.numbers[design]);
      return view.kindOf[design] < FAILED && y >= top && y <= bottom;
    });
  }
}
