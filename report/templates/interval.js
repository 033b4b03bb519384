// Clopper and Pearson's interval, from the binomial distribution itself.

/** The chance of at most `bad` in `faults`, where each is bad with chance `rate`. */
function binomialAtMost(bad, faults, rate) {
  // Terms are summed outwards from the largest, and relative to it, so that none overflows.
  const mode = Math.min(faults, Math.floor((faults + 1) * rate));
  const odds = rate / (1 - rate);
  let [within, all] = [mode <= bad ? 1 : 0, 1];
  for (const step of [1, -1]) {
    for (let count = mode, term = 1; term > 1e-30; ) {
      term *= step > 0 ? (odds * (faults - count)) / (count + 1) : count / (odds * (faults - count + 1));
      count += step;
      all += term;
      if (count <= bad) within += term;
    }
  }
  return within / all;
}

/** The rate at which the chance of at most `bad` in `faults` has fallen to `chance`. */
function rateWhere(bad, faults, chance) {
  let [low, high] = [0, 1];
  while (high - low > 1e-12 * high) {
    const middle = (low + high) / 2;
    if (binomialAtMost(bad, faults, middle) > chance) low = middle;
    else high = middle;
  }
  return (low + high) / 2;
}

const knownIntervals = new Map();

function clopperPearson(bad, faults, confidence) {
  const key = `${bad} ${faults} ${confidence}`;
  if (!knownIntervals.has(key)) {
    const tail = (1 - confidence) / 2;
    const low = bad === 0 ? 0 : rateWhere(bad - 1, faults, 1 - tail);
    knownIntervals.set(key, [low, bad === faults ? 1 : rateWhere(bad, faults, tail)]);
  }
  return knownIntervals.get(key);
}
