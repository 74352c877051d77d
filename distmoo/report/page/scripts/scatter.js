// Any column against any other.
const REACH = 10; // pixels from which a point is picked
const COVERED = 2; // pixels
const MOST_TAGS = 12; // of families
const ZOOMS = ["the best designs", "all designs", "the selection"];

function basinPicture({ width, pixels, colours }) {
  const shadeOf = unpacked(pixels, Uint8Array);
  const palette = colours.map((colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16)).concat(255));
  const image = new ImageData(width, shadeOf.length / width);
  shadeOf.forEach((shade, pixel) => image.data.set(palette[shade], 4 * pixel));
  const canvas = element("canvas", { width, height: image.height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

const basins = run.basins && basinPicture(run.basins);

function describe(design) {
  const lines = readingOrder.slice(0, 16).map((column) => [column.name, cellText(column, design)]);
  lines.push(["family", familyText(design)], ["reason", run.texts.reason?.[design]]);
  return [kinds[view.kindOf[design]].label, ...lines.filter(([, text]) => text).map((line) => line.join(": "))].join(
    "\n",
  );
}

class Scatter extends Plot {
  constructor(place, x, y, colour) {
    super(place, 410);
    const names = columns.map(({ name }) => name);
    const choices = {
      x: [names, columns.indexOf(x)],
      y: [names, columns.indexOf(y)],
      colour: [[run.familyCount ? "family" : "kind", ...names], columns.indexOf(colour) + 1],
      zoom: [ZOOMS, 0],
    };
    this.pickers = {};
    const labels = Object.entries(choices).map(([name, [texts, selectedIndex]]) => {
      const picker = element("select", { name, onchange: () => this.draw() }, ...texts.map((text) => new Option(text)));
      this.pickers[name] = Object.assign(picker, { selectedIndex });
      return element("label", {}, `${name} `, picker);
    });
    this.key = element("div", { className: "key" });
    place.append(element("div", { className: "pickers" }, ...labels), this.key, this.area);
    this.area.onmousemove = (event) => this.hover(event);
    this.area.onmouseleave = () => (byId("tip").hidden = true);
  }

  axis(name) {
    const column = columns[this.pickers[name].selectedIndex];
    const designs = [null, drawn, state.selected][this.pickers.zoom.selectedIndex];
    return [column, designs ? domainOf(column, designs) : usualDomain(column)];
  }

  placeOf(design) {
    return [this.x.place(this.x.column.numbers[design]), this.y.place(this.y.column.numbers[design])];
  }

  holds(design) {
    const [x, y] = this.placeOf(design);
    return this.x.holds(x) && this.y.holds(y);
  }

  draw() {
    const pen = this.clear();
    [this.x, this.y] = this.drawAxes(this.axis("x"), this.axis("y"));
    const { left, right, top, bottom } = this.frame;
    const coloured = columns[this.pickers.colour.selectedIndex - 1];
    const colours = colouring(coloured);
    this.shown = view.visible.filter((design) => this.holds(design));
    const backdrop = this.drawBackdrop(pen);
    this.drawDesigns(pen, colours);
    this.drawLimits(this.x, 0, top, bottom);
    this.drawLimits(this.y, 1, left, right);
    this.drawMarked(pen);
    if (!coloured) this.tagFamilies();
    const hasPlace = (design) => !this.placeOf(design).some(Number.isNaN);
    const outside = view.visible.filter(hasPlace).length - this.shown.length;
    const notes = [backdrop, outside && `Outside this zoom: ${thousands(outside)}.`].filter(Boolean);
    this.key.replaceChildren(...colours.key, ...notes.map((note) => element("span", { className: "note" }, note)));
    this.key.style.minHeight = `${this.key.offsetHeight}px`; // or the plot would jump under a drag
  }

  // Returns what it has drawn, in words.
  drawBackdrop(pen) {
    const [first, second] = run.plane.map((j) => columns[j]);
    if (this.x.column !== first || this.y.column !== second || !(basins || run.boxes)) return "";
    const { left, right, top, bottom } = this.frame;
    const rectangle = ([a, b, c, d]) => [
      this.x.place(a),
      this.y.place(d),
      this.x.place(c) - this.x.place(a),
      this.y.place(b) - this.y.place(d),
    ];
    pen.save();
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.rect(left, top, right - left, bottom - top);
    pen.clip();
    Object.assign(pen, { imageSmoothingEnabled: false, fillStyle: "#bfe0f5", strokeStyle: "#56a4d9", lineWidth: 0.6 });
    if (basins) pen.drawImage(basins, ...rectangle([first.edges[0], second.edges[0], first.edges[1], second.edges[1]]));
    for (const box of basins ? [] : run.boxes.corners.map(rectangle)) {
      pen.fillRect(...box);
      pen.strokeRect(...box);
    }
    pen.restore();
    if (basins) return `Pale areas are basins${freeVariables.length > 2 ? " in a slice" : ""}; grey ones lead to none.`;
    return run.boxes.count > run.boxes.corners.length
      ? "The boxes are projected or merged."
      : "Rectangles are the boxes.";
  }

  drawDesigns(pen, colours) {
    const isSelected = (design) => state.selected?.has(design);
    const others = this.shown.filter((design) => !isSelected(design));
    this.stampAll(pen, others, colours);
    if (!state.selected) return;
    pen.fillStyle = "#ffffffc8";
    pen.fillRect(0, 0, this.canvas.width, this.canvas.height);
    this.stampAll(pen, this.shown.filter(isSelected), colours);
  }

  // The first lies on top. A mark that one of its own kind would cover is left out, as most are along a dense front.
  stampAll(pen, designs, colours) {
    const spots = new Map();
    for (const design of designs) {
      const [column, row] = this.placeOf(design).map((pixel) => Math.round(pixel / COVERED));
      const spot = (row * this.width + column) * kinds.length + view.kindOf[design];
      if (!spots.has(spot)) spots.set(spot, design);
    }
    for (const design of [...spots.values()].reverse()) {
      stamp(pen, kinds[view.kindOf[design]], colours.of(design), ...this.placeOf(design));
    }
  }

  drawMarked(pen) {
    const marked = [
      ...view.notable.map(([label, design]) => [markOfNotable(label), design]),
      ...state.pins.map((pin) => [PIN_MARK, pin]),
    ];
    for (const [mark, design] of marked.reverse().filter(([, each]) => this.holds(each))) {
      stamp(pen, mark, mark.colour, ...this.placeOf(design));
      if (mark === PIN_MARK) this.tag(pinLetter(design), ...this.placeOf(design), "#000");
    }
  }

  // Each at another part of its length, since equally good families coincide.
  tagFamilies() {
    const members = Map.groupBy(
      this.shown.filter((design) => familyOf[design] >= 0),
      (design) => familyOf[design],
    );
    const families = [...members.keys()].sort((a, b) => a - b).slice(0, MOST_TAGS);
    const { numbers } = this.x.column;
    families.forEach((family, i) => {
      const along = members.get(family).sort((a, b) => numbers[a] - numbers[b]);
      const design = along[Math.floor((along.length * (i + 0.5)) / families.length)];
      this.tag(String(family), ...this.placeOf(design), familyColour(family));
    });
  }

  within([left, right], [top, bottom]) {
    return this.shown.filter((design) => {
      const [x, y] = this.placeOf(design);
      return x >= left && x <= right && y >= top && y <= bottom;
    });
  }

  // Of designs that are about as near, the one of the better kind.
  nearest([x, y]) {
    const distance = (design) => {
      const [ownX, ownY] = this.placeOf(design);
      return Math.hypot(ownX - x, ownY - y) + (view.kindOf[design] < FAILED ? 0 : 3);
    };
    return this.within([x - REACH, x + REACH], [y - REACH, y + REACH]).sort((a, b) => distance(a) - distance(b))[0];
  }

  click(point) {
    const design = this.nearest(point);
    if (design !== undefined) togglePin(design);
  }

  hover(event) {
    const design = event.buttons ? undefined : this.nearest(this.pointOf(event));
    const tip = byId("tip");
    tip.hidden = design === undefined;
    if (tip.hidden) return;
    tip.textContent = describe(design);
    const beside = (at, size, room) => Math.max(at + 14 + size < room ? at + 14 : at - 14 - size, 0);
    tip.style.left = `${beside(event.clientX, tip.offsetWidth, innerWidth)}px`;
    tip.style.top = `${beside(event.clientY, tip.offsetHeight, innerHeight)}px`;
  }
}
