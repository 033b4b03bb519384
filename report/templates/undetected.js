// The faults that a grading does not detect.

function showUndetected(section, lists, pageSize) {
  const rows = lists.flatMap(({ label, faults }) => faults.map(([name, stuck]) => ({ name, stuck, label })));
  rows.forEach((row, rank) => (row.rank = rank));
  const explain = ({ name, stuck }) => showChosen(section, `${name} stuck at ${stuck}`, `${guardedCell(name)},${stuck}`);
  const link = (row) => element("button", { type: "button", onclick: () => explain(row) }, row.name);
  const plain = (field) => ({ key: (row) => row[field], text: (row) => String(row[field]), risesFirst: true });
  const columns = {
    rank: RANK_COLUMN,
    name: section.querySelector(".chosen") ? { ...NAME_COLUMN, text: link } : NAME_COLUMN,
    stuck: plain("stuck"),
    label: plain("label"),
  };
  const table = new PagedTable(section, rows, (heading) => columns[heading.dataset.column], pageSize);
  const listed = lists.filter(({ faults }) => faults.length > 0);
  if (listed.length > 1) table.offerClasses(listed.map(({ label, faults }) => [label, faults.length]));
}
