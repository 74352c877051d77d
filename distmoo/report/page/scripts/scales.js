// From a column's numbers to pixels, and back.
const MARGIN = 0.04;
const SURROUNDINGS = 0.3; // of the front's extent, in which the designs that came close are seen

const ordinaryRange = (column) => column.ordinary ?? extent(column, drawn);

// Without the tenth of the designs at either end, which may be orders of magnitude away; and with `value`.
function middleOf(column, value) {
  const [least, most] = ordinaryRange(column);
  const sorted = column.numbers
    .slice(0, run.drawn)
    .filter((number) => number >= least && number <= most)
    .sort();
  const ends = [0.1, 0.9].map((share) => sorted[Math.floor(share * sorted.length)]);
  return extent({ numbers: [...ends, value] }, range(3));
}

// What a picture of these designs should span. A limit counts unless it is far away.
function domainOf(column, designs, surroundings = 0) {
  if (column.labels.length) return [-0.5, column.labels.length - 0.5];
  let [low, high] = extent(column, designs);
  const [least, most] = ordinaryRange(column);
  if (!(low < high)) [low, high] = column.bounds ?? middleOf(column, low);
  if (!(low <= high)) return [0, 1];
  const span = high - low || Math.abs(low) || 1;
  const limits = column.limit.filter(
    (end) => Number.isFinite(end) && (!run.kinds[FRONT].count || (end > low - span && end < high + span)),
  );
  low = Math.min(Math.max(low - surroundings * span, least), low, ...limits);
  high = Math.max(Math.min(high + surroundings * span, most), high, ...limits);
  return low < high ? [low, high] : [low - span / 2, high + span / 2];
}

function usualDomain(column) {
  if (column.role === "variable" && !column.labels.length && column.edges[0] < column.edges[1]) return column.edges;
  return domainOf(column, column.role === "count" ? drawn : inFocus, SURROUNDINGS);
}

function evenTicks(low, high, most, least = 0) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(power * [1, 2, 5, 10].find((factor) => power * factor >= rough), least);
  const first = Math.ceil(low / step);
  return range(clamp(Math.floor(high / step) - first + 1, 0, most + 1)).map((i) => (first + i) * step);
}

function logTicks(low, high, most) {
  const exponents = evenTicks(Math.log10(low) - 1, Math.log10(high), most, 1);
  const factors = 3 * Math.log10(high / low) <= most ? [1, 2, 5] : [1];
  return exponents
    .flatMap((exponent) => factors.map((factor) => factor * 10 ** exponent))
    .filter((tick) => tick >= low && tick <= high);
}

class Scale {
  constructor(column, domain, from, to, margin = MARGIN) {
    this.column = column;
    this.domain = domain;
    this.isLog = column.log && domain[0] > 0;
    const [low, high] = this.isLog ? domain.map(Math.log10) : domain;
    this.low = low - margin * (high - low);
    this.slope = (to - from) / ((1 + 2 * margin) * (high - low));
    this.from = from;
    this.to = to;
  }

  place(value) {
    return this.from + ((this.isLog ? Math.log10(value) : value) - this.low) * this.slope;
  }

  holds(pixel) {
    return (pixel - this.from) * (pixel - this.to) <= 1e-6;
  }

  exactlyAt(pixel) {
    const position = this.low + (pixel - this.from) / this.slope;
    return this.isLog ? 10 ** position : position;
  }

  // With no more digits than a pixel tells apart.
  valueAt(pixel) {
    const value = this.exactlyAt(pixel);
    const unit = this.column.whole
      ? 1
      : 10 ** Math.floor(Math.log10(Math.abs(this.exactlyAt(pixel + 1) - value) || 1e-300));
    return +(Math.round(value / unit) * unit).toPrecision(15);
  }

  // Pairs of a pixel and a text. `room` gives the pixels that a text needs along the axis.
  ticks(room) {
    const length = Math.abs(this.to - this.from);
    const { labels, whole } = this.column;
    if (labels.length) {
      const stride = Math.ceil((labels.length * room("000")) / length);
      return labels.map((label, i) => [this.place(i), label]).filter((_, i) => i % stride === 0);
    }
    const digits = digitsFor(this.domain, 4);
    const most = clamp(Math.floor(length / room("0".repeat(digits + 2))), 2, 9);
    const [low, high] = [this.from, this.to].map((pixel) => this.exactlyAt(pixel));
    const ticksFor = (count) =>
      this.isLog && high > 8 * low ? logTicks(low, high, count) : evenTicks(low, high, count, whole ? 1 : 0);
    const ticks =
      [1, 1.3, 1.7, 2.5].map((factor) => ticksFor(Math.ceil(factor * most))).find((each) => each.length > 1) ??
      ticksFor(most);
    return ticks.map((tick) => [this.place(tick), numberText(tick, digits)]).filter(([pixel]) => this.holds(pixel));
  }
}
