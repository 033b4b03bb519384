// A table that sorts, filters, and shows its rows a page at a time. Names only ever become text nodes.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Tests names for the words of `query`, in any letter case. `*` stands for any text. */
function nameFilter(query) {
  const words = query.toLowerCase().split(/\s+/).map((word) => word.split("*"));
  const has = (name, pieces) => {
    let from = 0;
    return pieces.every((piece) => {
      const found = name.indexOf(piece, from);
      from = found + piece.length;
      return found >= 0;
    });
  };
  return (row) => words.every((pieces) => has((row.lowerName ??= row.name.toLowerCase()), pieces));
}

const RANK_COLUMN = { key: (row) => row.rank, text: (row) => grouped(row.rank + 1), risesFirst: true };
const NAME_COLUMN = {
  // Numbers in names are padded, so that `pc[2]` sorts before `pc[10]`.
  key: (row) => row.name.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(10, "0")),
  text: (row) => row.name,
  className: "name",
  risesFirst: true,
};

class PagedTable {
  /** `columnOf` gives, for a heading, how its column sorts (`key`) and prints (`text`). */
  constructor(section, rows, columnOf, pageSize) {
    this.body = section.querySelector("tbody");
    this.headings = [...section.querySelectorAll("thead th")];
    this.columns = this.headings.map(columnOf);
    this.ranked = this.sorted = this.shown = rows;
    this.pageSize = pageSize;
    this.first = 0;

    this.headings.forEach((heading, place) => {
      const button = element("button", { type: "button", onclick: () => this.sortBy(place) }, heading.textContent);
      heading.replaceChildren(button);
    });
    this.headings[0].setAttribute("aria-sort", "ascending");
    const frame = section.querySelector(".scroll");
    frame.before(this.controls(this.headings[1].textContent.toLowerCase() + "s"));
    frame.hidden = false;
    this.draw();
  }

  controls(nouns) {
    const label = `Filter ${nouns} by name`;
    this.query = element("input", { type: "search", placeholder: label, oninput: () => this.filter() });
    this.query.setAttribute("aria-label", label);
    this.status = element("output");
    const turn = (text, step) => element("button", { type: "button", onclick: () => this.turn(step) }, text);
    [this.previous, this.next] = [turn("Previous", -1), turn("Next", 1)];
    const sizes = [this.pageSize, 100, 1000].map((size) => new Option(counted(size, "row"), size));
    const size = element("select", { className: "page-size" }, ...sizes);
    size.setAttribute("aria-label", "Rows on a page");
    size.onchange = () => {
      this.pageSize = Number(size.value);
      this.filter();
    };
    const paging = this.ranked.length > this.pageSize ? [this.previous, this.next, size] : [];
    return element("div", { className: "controls" }, this.query, this.status, ...paging);
  }

  /** Lets the reader keep the rows with one `label`. Each of `classes` is a label and its count. */
  offerClasses(classes) {
    const options = classes.map(([label, count]) => new Option(`${label} (${grouped(count)})`, label));
    this.label = element("select", { onchange: () => this.filter() }, new Option("All classes", ""), ...options);
    this.label.setAttribute("aria-label", "Filter by class");
    this.query.after(this.label);
  }

  sortBy(place) {
    const { key, risesFirst } = this.columns[place];
    const before = this.headings[place].getAttribute("aria-sort");
    const rises = before ? before === "descending" : Boolean(risesFirst);
    this.headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    this.headings[place].setAttribute("aria-sort", rises ? "ascending" : "descending");
    const keys = this.ranked.map(key);
    const order = (a, b) => (keys[a.rank] > keys[b.rank]) - (keys[a.rank] < keys[b.rank]);
    this.sorted = [...this.ranked].sort(rises ? order : (a, b) => order(b, a));
    this.filter();
  }

  filter() {
    this.shown = this.query.value ? this.sorted.filter(nameFilter(this.query.value)) : this.sorted;
    if (this.label?.value) this.shown = this.shown.filter((row) => row.label === this.label.value);
    this.first = 0;
    this.draw();
  }

  turn(step) {
    const first = this.first + step * this.pageSize;
    if (first < 0 || first >= this.shown.length) return;
    this.first = first;
    this.draw();
  }

  draw() {
    const rows = this.shown.slice(this.first, this.first + this.pageSize);
    const cell = (row, { text, className, share }, heading) => {
      const made = element("td", { className: `${heading.className} ${className ?? ""}` }, text(row));
      if (share) made.style.setProperty("--share", share(row).toFixed(3));
      return made;
    };
    const cells = (row) => this.columns.map((column, place) => cell(row, column, this.headings[place]));
    this.body.replaceChildren(...rows.map((row) => element("tr", {}, ...cells(row))));

    const end = this.first + rows.length;
    const range = `${grouped(this.first + 1)}–${grouped(end)} of ${grouped(this.shown.length)}`;
    this.status.textContent = rows.length ? range : "No name matches";
    // Not `disabled`, which would take the keyboard's focus away.
    this.previous.setAttribute("aria-disabled", this.first === 0);
    this.next.setAttribute("aria-disabled", end >= this.shown.length);
  }
}
