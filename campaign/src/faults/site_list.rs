//! Lists of faults in the logic: a table with the columns `cycle` and `site`.

use flipsieve_diagnostics::{Diagnostic, Result, Source, did_you_mean, listed, quoted};
use flipsieve_netlist::StateBit;
use flipsieve_netlist::pattern::with_buses;

use super::list::{parse_cycle, read_cycle};
use super::{FaultSet, Flip, Form, List, LogicSites, Sites};
use crate::table::{self, Layout, ListForm, Row};

const FORM: &str = "start the file with the header `cycle,site`, then give a cycle and one site in each row";

/// Reads the faults in `source`, for a workload of `cycles`.
pub fn read_site_list(source: &Source, sites: &LogicSites, cycles: u32) -> Result<FaultSet> {
    let form = ListForm {
        names: ["cycle", "site"],
        help: FORM,
        is_name: &|_| false,
        is_row: &|cycle, _| parse_cycle(cycle).is_some(),
        is_fault: &|words| matches!(words, [cycle, site] if parse_cycle(cycle).is_some() && sites.exact(site).is_some()),
    };
    let (Layout { delimiter, places, columns, body }, mut list) = (form.find(source)?, List::default());
    table::for_each_row(source, body, delimiter, |row| {
        if let Some((when, name)) = super::list::fault_cells(row, places, "site")? {
            if let Some(extra) = row.cells.get(columns.len()..).and_then(<[_]>::last) {
                return Err(row.error(extra, "this row has more cells than the header").help(FORM));
            }
            let cycle = read_cycle(row, when, cycles)?;
            list.push(cycle, [Flip { cycle, bit: find(row, sites, name)? }]);
        }
        Ok(())
    })?;
    if list.len() == 0 {
        return Err(Diagnostic::new("the fault list has no faults").at(source, 0..0).help(FORM));
    }
    Ok(FaultSet(Form::Listed(list)))
}

fn find(row: &Row<'_>, sites: &LogicSites, name: &str) -> Result<StateBit> {
    if let Some(site) = sites.exact(name) {
        return Ok(site);
    }
    let (names, noun) = (|| sites.found.sites.iter().map(|site| &site.name), sites.words().long);
    let alike: Vec<_> = (0..).zip(names()).filter(|(_, other)| other.eq_ignore_ascii_case(name)).collect();
    match alike[..] {
        [(site, _)] => Ok(StateBit(site)),
        [] if with_buses(name).any(|name| sites.found.left_out.iter().any(|clock| clock == name)) => Err(row
            .error(name, format!("{} carries a clock, and is no site", quoted(name)))
            .help("leave it out")),
        [] => Err(row.error(name, format!("the design has no {noun} named {}", quoted(name))).help(format!(
            "{}name one as the results.csv of this fault model does",
            did_you_mean(name, names())
        ))),
        _ => Err(row
            .error(name, format!("{} fits several {noun}s, in other letter cases", quoted(name)))
            .help(format!("write one of {}", listed(alike.iter().map(|(_, name)| name))))),
    }
}
