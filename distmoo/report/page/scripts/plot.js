// What the plots share: a canvas for the many marks, under an SVG for axes and texts, and dragging.
const TITLE_FONT = "600 13px";
const CLICK = 4; // pixels that the pointer may move

class Plot {
  constructor(place, height) {
    this.place = place;
    this.canvas = element("canvas");
    this.svg = shape("svg", {});
    this.area = element("div", { className: "plot" }, this.canvas, this.svg);
    this.area.style.height = `${height}px`;
    this.height = height;
    this.area.onpointerdown = (event) => event.button === 0 && this.startDrag(event);
    this.area.ondblclick = () => select([]);
    panels.push(this);
  }

  clear() {
    this.width = this.area.clientWidth;
    this.canvas.width = this.width * devicePixelRatio;
    this.canvas.height = this.height * devicePixelRatio;
    this.svg.replaceChildren();
    this.tags = [];
    return this.canvas.getContext("2d");
  }

  add(tag, attributes, text) {
    return this.svg.appendChild(shape(tag, attributes, text));
  }

  // A label beside a point, in the first of the places around it that is free. Without one it is left out.
  tag(text, x, y, colour) {
    const half = textWidth(text, TITLE_FONT) / 2 + 3;
    const { left, right, top, bottom } = this.frame;
    for (const [dx, dy] of [
      [1, -1],
      [-1, 1],
      [1, 1],
      [-1, -1],
    ]) {
      const spot = { x: x + dx * (half + 6), y: y + dy * 13, half };
      const isInside = spot.x - half > left && spot.x + half < right && spot.y - 8 > top && spot.y + 8 < bottom;
      if (
        !isInside ||
        this.tags.some((other) => Math.abs(other.x - spot.x) < other.half + half && Math.abs(other.y - spot.y) < 15)
      )
        continue;
      this.tags.push(spot);
      this.add(
        "text",
        { x: spot.x, y: spot.y + 4, "text-anchor": "middle", class: "halo tag", style: `fill: ${colour}` },
        text,
      );
      return;
    }
  }

  // Returns the scales. The left margin grows with the longest text.
  drawAxes([xColumn, xDomain], [yColumn, yDomain]) {
    const top = 8;
    const bottom = this.height - 44;
    const y = new Scale(yColumn, yDomain, bottom, top);
    const yTicks = y.ticks(() => (yColumn.labels.length ? 14 : 40)).map(([at, text]) => [at, shortened(text, 130)]);
    const left = 34 + Math.max(...yTicks.map(([, text]) => textWidth(text)), 10);
    const right = this.width - 24;
    const x = new Scale(xColumn, xDomain, left, right);
    const xTicks = x.ticks((text) => textWidth(text) + 22);
    this.frame = { left, right, top, bottom };
    this.add("rect", { x: left, y: top, width: right - left, height: bottom - top, class: "axis" });
    for (const [at, text] of xTicks) {
      const shown = xColumn.labels.length ? shortened(text, (0.9 * (right - left)) / xTicks.length - 4) : text;
      this.add("path", { d: `M${at} ${bottom}v5`, class: "axis" });
      this.add(
        "text",
        { x: Math.min(at, this.width - textWidth(shown) / 2), y: bottom + 18, "text-anchor": "middle" },
        shown,
      );
    }
    for (const [at, text] of yTicks) {
      this.add("path", { d: `M${left} ${at}h-5`, class: "axis" });
      this.add("text", { x: left - 8, y: at + 4, "text-anchor": "end" }, text);
    }
    const title = (column, room, attributes) =>
      this.add("text", { ...attributes, "text-anchor": "middle" }, shortened(column.title, room, TITLE_FONT));
    title(xColumn, right - left, { x: (left + right) / 2, y: this.height - 7, class: "title x" });
    title(yColumn, bottom - top, { transform: `translate(13 ${(top + bottom) / 2}) rotate(-90)`, class: "title y" });
    return [x, y];
  }

  // A dashed line for each limit that is in view. `along` is 0 for a horizontal scale and 1 for a vertical one.
  drawLimits(scale, along, from, to) {
    state.limits.get(scale.column).forEach((end, side) => {
      const at = scale.place(end);
      if (!scale.holds(at)) return;
      const d = along ? `M${from} ${at}H${to}` : `M${at} ${from}V${to}`;
      this.add("path", { d, class: "limit" });
      this.add("path", { d, class: "grip" }).dragTo = (point) => {
        const pixel = clamp(point[along], Math.min(scale.from, scale.to), Math.max(scale.from, scale.to));
        setLimit(scale.column, side, scale.valueAt(pixel));
      };
    });
  }

  pointOf(event) {
    const { left, top } = this.area.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  // A drag moves a limit, or else selects what is `within` its rectangle.
  startDrag(press) {
    const start = this.pointOf(press);
    const moveLimit = press.target.dragTo;
    const spanned = (event) => this.pointOf(event).map((end, i) => [Math.min(start[i], end), Math.max(start[i], end)]);
    let brush;
    this.area.setPointerCapture(press.pointerId);
    this.area.onpointermove = (event) => {
      if (moveLimit) return moveLimit(this.pointOf(event));
      const [[left, right], [top, bottom]] = spanned(event);
      brush?.remove();
      brush = this.add("rect", { x: left, y: top, width: right - left, height: bottom - top, class: "brush" });
    };
    this.area.onpointerup = this.area.onpointercancel = (event) => {
      this.area.onpointermove = this.area.onpointerup = this.area.onpointercancel = null;
      brush?.remove();
      if (event.type === "pointercancel") return;
      const sides = spanned(event);
      if (sides.every(([low, high]) => high - low < CLICK)) this.click?.(start);
      else if (!moveLimit && this.within) select(this.within(...sides));
    };
  }
}
