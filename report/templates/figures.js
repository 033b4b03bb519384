// Numbers, printed digit for digit as flipsieve prints them.

function grouped(number) {
  return String(number).replace(/\B(?=(\d{3})+$)/g, ",");
}

function counted(number, noun) {
  return `${grouped(number)} ${noun}${number === 1 ? "" : "s"}`;
}

/** Like `toFixed`, except that an exact tie goes to the even digit. */
function fixed(value, decimals) {
  const isTie = (value * 2 ** (decimals + 1)) % 2 === 1;
  const scale = 10 ** decimals;
  return (isTie ? (2 * Math.round((value * scale) / 2)) / scale : value).toFixed(decimals);
}

/** A share in per cent. Only none and all are shown as 0 and 100. */
function percent(share) {
  const value = share * 100;
  let decimals = 2;
  if (value > 0 && value < 0.01) decimals = 1 - Math.floor(Math.log10(value));
  if (value < 100 && value > 99.99) decimals = -Math.floor(Math.log10(100 - value));
  return `${fixed(value, decimals)} %`;
}

function percentRange([low, high]) {
  return low < high ? `${percent(low).replace(" %", "")} to ${percent(high)}` : "exact";
}

/** Three significant digits, or all those before the point. */
function significant(value) {
  if (value === 0 || value >= 100) return grouped(Math.round(value));
  if (value < 1e-4) return value.toExponential(2);
  return fixed(value, 2 - Math.floor(Math.log10(value))).replace(/\.?0*$/, "");
}
