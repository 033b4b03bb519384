// The rows of the ranked tables, unpacked from the page's data, and their columns.

const NO_FIGURE = "–";

/** Gives each of the ranked `rows` its rank and its cumulative share. */
function accumulate(rows, weightLeftOut) {
  const total = rows.reduce((sum, row) => sum + row.weight, 0) + weightLeftOut;
  let soFar = 0;
  rows.forEach((row, rank) => {
    soFar += row.weight;
    row.rank = rank;
    row.cumulative = soFar / total;
  });
  return rows;
}

/**
 * Gives each row the best and the worst of `count` ranks that the `bounds` of the weights allow.
 * Exact weights that tie keep their order.
 */
function addPossibleRanks(rows, count, bounds) {
  const order = (a, b) => a[0] - b[0] || b[1] - a[1];
  const ends = [0, 1].map((end) => rows.map((row) => [bounds(row)[end], row.rank]));
  const [lows, highs] = ends.map((list) => [...list].sort(order));
  const leading = (sorted, holds) => {
    let [from, to] = [0, sorted.length];
    while (from < to) {
      const middle = (from + to) >> 1;
      if (holds(sorted[middle])) from = middle + 1;
      else to = middle;
    }
    return from;
  };
  rows.forEach((row, rank) => {
    const above = rows.length - leading(lows, (low) => order(low, ends[1][rank]) <= 0);
    row.ranks = [above + 1, count - leading(highs, (high) => order(high, ends[0][rank]) < 0)];
  });
}

function ranksInWords({ ranks: [best, worst] }) {
  return best < worst ? `${grouped(best)}–${grouped(worst)}` : "certain";
}

function unpackRanking({ entries, figures, rates, weightLeftOut }, data) {
  const rows = new Array(entries.length);
  let name = "";
  for (const [rank, start, middle, end, place] of entries) {
    name = name.slice(0, start) + middle + name.slice(name.length - end);
    const [kind, sites, counts, ratePlace] = figures[place];
    const [rate, ...interval] = rates[ratePlace];
    const faults = counts.reduce((sum, count) => sum + count);
    const weight = data.isListed ? counts[data.badClass] : rate * sites;
    const fit = weight * (data.rawRates[kind] ?? NaN);
    rows[rank] = { name, sites, counts, faults, bad: counts[data.badClass], rate, interval, weight, fit };
  }
  return accumulate(rows, weightLeftOut);
}

function unpackSites(sites, groups, confidence) {
  const rows = sites.groups.flatMap((list, rank) => {
    const group = groups[rank];
    const isExact = group.interval[0] === group.interval[1];
    return (list || [["", group.faults, group.bad]]).map(([suffix, faults, bad]) => {
      const rate = bad / faults;
      const interval = isExact ? [rate, rate] : clopperPearson(bad, faults, confidence);
      return { name: group.name + suffix, faults, bad, rate, weight: rate, interval };
    });
  });
  rows.sort((a, b) => b.rate - a.rate || b.bad - a.bad);
  return accumulate(rows, sites.weightLeftOut);
}

function rankingColumn(heading, { isListed }) {
  const count = (key) => ({ key, text: (row) => grouped(key(row)) });
  const estimate = (field, show = significant) => {
    const isKnown = (row) => row.faults > 0 && !Number.isNaN(row[field]);
    return {
      key: (row) => (isKnown(row) ? row[field] : -1),
      text: (row) => (isKnown(row) ? show(row[field]) : NO_FIGURE),
    };
  };
  return {
    rank: { ...RANK_COLUMN, text: (row) => (row.ranks?.[0] < row.ranks?.[1] ? "≈" : "") + RANK_COLUMN.text(row) },
    name: NAME_COLUMN,
    ranks: { key: (row) => row.ranks[0], text: ranksInWords, className: "interval", risesFirst: true },
    sites: count((row) => row.sites),
    faults: count((row) => row.faults),
    bad: count((row) => row.bad),
    count: count((row) => row.counts[heading.dataset.class]),
    coverage: {
      key: (row) => (row.faults > 0 ? row.counts[0] / row.faults : -1),
      text: (row) => (row.faults > 0 ? percent(row.counts[0] / row.faults) : NO_FIGURE),
    },
    rate: {
      key: estimate("rate").key,
      text: (row) => (row.faults > 0 ? percent(row.rate) : "none run"),
      share: (row) => row.rate,
      className: "meter",
    },
    interval: { key: (row) => row.interval[0], text: (row) => percentRange(row.interval), className: "interval" },
    weight: estimate("weight", isListed ? grouped : significant),
    fit: estimate("fit"),
    cumulative: {
      key: (row) => row.rank,
      text: (row) => (Number.isNaN(row.cumulative) ? NO_FIGURE : percent(row.cumulative)),
      risesFirst: true,
    },
  }[heading.dataset.column];
}

function showRankings(data) {
  const columnOf = (heading) => rankingColumn(heading, data);
  const show = (id, rows, count, bounds) => {
    const section = document.getElementById(id);
    if (section.querySelector("[data-column=ranks]")) addPossibleRanks(rows, count, bounds);
    new PagedTable(section, rows, columnOf, data.firstRows);
  };
  for (const ranking of data.rankings) {
    const rows = unpackRanking(ranking, data);
    show(ranking.key, rows, ranking.count, (row) => row.interval.map((end) => end * row.sites));
    if (ranking.key === "groups" && document.getElementById("sites")) {
      show("sites", unpackSites(data.sites, rows, data.confidence), data.sitesHit, (row) => row.interval);
    }
  }
}
