// The heights and the labels of the heat map's rows. A row is its first and its last site.

const LABEL_PIXELS = 13;
const MAP_PIXELS = 560;

function registerOf(site) {
  return site.replace(/(\[-?\d+\])+$/, "");
}

/** The sites from `first` to `last`, with what they share said once: `pc[0…7]`, `cpu.{a … z}`. */
function siteRange(first, last) {
  if (first === last) return first;
  const sharedUpTo = (mark) => {
    let length = 0;
    while (first[length] === last[length]) length++;
    return first.slice(0, length).lastIndexOf(mark) + 1;
  };
  const register = registerOf(first);
  if (register === registerOf(last) && first !== register) {
    const start = sharedUpTo("[");
    if ([first, last].every((site) => site.lastIndexOf("[") === start - 1)) return `${first.slice(0, -1)}…${last.slice(start)}`;
    return `${first}…${last.slice(register.length)}`;
  }
  const start = sharedUpTo(".");
  const range = `${first.slice(start)} … ${last.slice(start)}`;
  return start ? `${first.slice(0, start)}{${range}}` : range;
}

/** Runs of rows with one label each. Rows too thin for their own share their register's, and grow to fit that. */
function labelledBands(rows) {
  const rowPixels = Math.min(22, Math.floor(MAP_PIXELS / rows.length));
  const bands = [];
  for (const [first, last] of rows) {
    const band = bands.at(-1);
    const isSameRegister = band && [band.last, first, last].every((site) => registerOf(site) === registerOf(band.first));
    if (rowPixels < LABEL_PIXELS && isSameRegister) Object.assign(band, { last, rows: band.rows + 1 });
    else bands.push({ first, last, rows: 1 });
  }
  return bands.map((band) => ({ ...band, rowPixels: Math.max(rowPixels, Math.ceil(LABEL_PIXELS / band.rows)) }));
}
