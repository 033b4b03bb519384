// Sites against time. A cell in which nothing was run stays clear, and shows the hatching behind it.

const HARMLESS = "#c9dcea";
const RAMP = [[253, 212, 140], [232, 112, 58], [140, 22, 28]];
const PRINTED_PIXELS = 820;
const CYCLE_LABELS = 8;
const CANVAS_WIDTH = 2000;

function heatColour(share) {
  if (share === 0) return HARMLESS;
  const place = share * (RAMP.length - 1);
  const step = Math.min(Math.floor(place), RAMP.length - 2);
  const mixed = RAMP[step].map((from, channel) => from + (RAMP[step + 1][channel] - from) * (place - step));
  return `rgb(${mixed.map(Math.round)})`;
}

class HeatMap {
  constructor(section, map) {
    [this.section, this.map] = [section, map];
    this.find = (selector) => section.querySelector(selector);
    this.words = section.dataset;
    [this.width, this.height] = [map.cycles.length - 1, map.rows.length];
    // Where each column starts, from 0 to 1. The last can be narrower than the others.
    this.edges = map.cycles.map((cycle) => (cycle - map.cycles[0]) / (map.cycles.at(-1) - map.cycles[0]));
    this.bands = labelledBands(map.rows);
    // Where each row starts, in pixels, and then where the last ends.
    this.tops = [0];
    for (const { rows, rowPixels } of this.bands) {
      for (let row = 0; row < rows; row++) this.tops.push(this.tops.at(-1) + rowPixels);
    }
    this.chosen = [0, 0];
    this.paint();
    this.label();
    this.listen();
    this.find("figure").hidden = false;
  }

  paint() {
    const canvas = Object.assign(this.find("canvas"), { width: CANVAS_WIDTH, height: this.tops.at(-1) });
    const pen = canvas.getContext("2d");
    const starts = this.edges.map((edge) => Math.floor(edge * CANVAS_WIDTH));
    this.map.faults.forEach((faults, cell) => {
      if (faults === 0) return;
      pen.fillStyle = heatColour(this.map.bad[cell] / faults);
      const [column, row] = [cell % this.width, Math.floor(cell / this.width)];
      const [left, top] = [starts[column], this.tops[row]];
      pen.fillRect(left, top, starts[column + 1] - left, this.tops[row + 1] - top);
    });
    this.find(".harmless").style.background = HARMLESS;
    this.find(".ramp").style.background = `linear-gradient(90deg, ${RAMP.map((colour) => `rgb(${colour})`)})`;
  }

  label() {
    this.find(".map").style.setProperty("--printed", Math.min(1, PRINTED_PIXELS / this.tops.at(-1)));
    for (const { first, last, rows, rowPixels } of this.bands) {
      const [title, pixels] = [siteRange(first, last), rows * rowPixels];
      const style = `height:${pixels}px;line-height:${pixels}px`;
      this.find(".row-labels").append(element("span", { style, title }, element("bdi", { dir: "ltr" }, title)));
    }
    const step = Math.ceil(this.width / CYCLE_LABELS);
    for (let column = 0; this.edges[column] < 0.94; column += step) {
      const text = (column ? "" : "cycle ") + grouped(this.map.cycles[column]);
      this.find(".cycle-labels").append(element("span", { style: `left:${100 * this.edges[column]}%` }, text));
    }
  }

  listen() {
    const cells = this.find(".cells");
    const under = ({ clientX, clientY }) => {
      const { left, top, width, height } = this.find("canvas").getBoundingClientRect();
      const column = this.edges.findLastIndex((edge) => edge <= (clientX - left) / width);
      return this.within(column, this.tops.findLastIndex((edge) => edge / this.tops.at(-1) <= (clientY - top) / height));
    };
    // Pointing leaves the choice alone, or it would be lost on the way to its command.
    cells.onpointermove = (event) => (this.find("figcaption").textContent = this.describe(under(event)));
    cells.onclick = (event) => this.choose(under(event));
    cells.onfocus = () => cells.matches(":focus-visible") && this.choose(this.chosen);
    cells.onkeydown = (event) => {
      const move = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      if (!move) return;
      event.preventDefault();
      this.choose(this.within(this.chosen[0] + move[0], this.chosen[1] + move[1]));
      this.find(".cursor").scrollIntoView({ block: "nearest" });
    };
  }

  within(column, row) {
    return [Math.max(0, Math.min(this.width - 1, column)), Math.max(0, Math.min(this.height - 1, row))];
  }

  choose([column, row]) {
    this.chosen = [column, row];
    const [left, right] = this.edges.slice(column).map((edge) => 100 * edge);
    const [top, bottom] = this.tops.slice(row);
    const style = `left:${left}%;top:${top}px;width:${right - left}%;height:${bottom - top}px`;
    Object.assign(this.find(".cursor"), { hidden: false, style });
    const [cell, { examples }] = [row * this.width + column, this.map];
    const example = examples?.cells[cell];
    const lack = this.map.bad[cell] > 0 && !example ? ". This page has none of them: see results.csv." : "";
    showChosen(this.section, this.describe(this.chosen) + lack, example && `${example[0]},${examples.sites[example[1]]}`);
  }

  describe([column, row]) {
    const [from, to] = [this.map.cycles[column], this.map.cycles[column + 1] - 1];
    const cell = row * this.width + column;
    const [faults, bad] = [this.map.faults[cell], this.map.bad[cell]];
    const found = faults
      ? `${counted(bad, this.words.bad)} in ${counted(faults, this.words.fault)} (${percent(bad / faults).replace(" ", "\u00a0")})`
      : `no ${this.words.fault} run`;
    const cycles = from === to ? `cycle ${grouped(from)}` : `cycles ${grouped(from)} to ${grouped(to)}`;
    return `${siteRange(...this.map.rows[row])}, ${cycles}: ${found}`;
  }
}
