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

/** A site's interval is left for when it is shown, unless its group is exact. */
function unpackSites(sites, groups) {
  const rows = sites.groups.flatMap((list, rank) => {
    const group = groups[rank];
    const isExact = group.interval[0] === group.interval[1];
    return (list || [["", group.faults, group.bad]]).map(([suffix, faults, bad]) => {
      const rate = bad / faults;
      return { name: group.name + suffix, faults, bad, rate, weight: rate, interval: isExact && [rate, rate] };
    });
  });
  rows.sort((a, b) => b.rate - a.rate || b.bad - a.bad);
  return accumulate(rows, sites.weightLeftOut);
}

function rankingColumn(heading, { confidence, isListed }) {
  const count = (key) => ({ key, text: (row) => grouped(key(row)) });
  const estimate = (field, show = significant) => {
    const isKnown = (row) => row.faults > 0 && !Number.isNaN(row[field]);
    return {
      key: (row) => (isKnown(row) ? row[field] : -1),
      text: (row) => (isKnown(row) ? show(row[field]) : NO_FIGURE),
    };
  };
  const interval = (row) => row.interval || clopperPearson(row.bad, row.faults, confidence);
  // Numbers in names are padded, so that `pc[2]` sorts before `pc[10]`.
  const nameKey = (row) => row.name.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(10, "0"));
  return {
    rank: { ...count((row) => row.rank + 1), risesFirst: true },
    name: { key: nameKey, text: (row) => row.name, className: "name", risesFirst: true },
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
    interval: { key: (row) => interval(row)[0], text: (row) => percentRange(interval(row)), className: "interval" },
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
  const show = (id, rows) => new PagedTable(document.getElementById(id), rows, columnOf, data.firstRows);
  for (const ranking of data.rankings) {
    const rows = unpackRanking(ranking, data);
    show(ranking.key, rows);
    if (ranking.key === "groups" && document.getElementById("sites")) show("sites", unpackSites(data.sites, rows));
  }
}
