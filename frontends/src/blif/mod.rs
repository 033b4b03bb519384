//! BLIF, with the extensions that Yosys and VPR call EBLIF.

mod model;
mod statements;

use flipsieve_diagnostics::{Result, Source};
use flipsieve_netlist::hierarchy::Module;
use foldhash::HashSet;

use model::BlifModel;
use statements::Statements;

/// With `keeps_pins`, each input of a `.names` gets a net of its own.
pub fn read(source: &Source, file: u32, keeps_pins: bool) -> Result<Vec<Module>> {
    let (mut statements, mut words) = (Statements::new(source.text()), Vec::new());
    let (mut modules, mut used) = (Vec::new(), HashSet::default());
    let has_parameters = source.text().contains(".param");
    let mut open: Option<BlifModel<'_>> = None;
    // The don't-care network, which runs to the model's end, is advice to synthesis.
    let mut is_in_dont_cares = false;
    while statements.read_into(&mut words) {
        match (words[0], &mut open) {
            (".model", _) => {
                modules.extend(
                    open.replace(BlifModel::new(source, file, &words, keeps_pins, has_parameters))
                        .map(BlifModel::finish),
                );
                is_in_dont_cares = false;
            }
            (".end", _) => modules.extend(open.take().map(BlifModel::finish)),
            (".exdc", Some(_)) => is_in_dont_cares = true,
            (_, Some(_)) if is_in_dont_cares => {}
            (_, None) if !modules.is_empty() => {
                let error = source.error(words[0], "this stands after `.end`");
                return Err(error.help("start each model with `.model NAME`"));
            }
            (keyword, _) => {
                used.extend(words.get(1).copied().filter(|_| keyword == ".subckt"));
                open.get_or_insert_with(|| {
                    BlifModel::new(source, file, &words[..1], keeps_pins, has_parameters)
                })
                .statement(&words)?;
            }
        }
    }
    if let Some(model) = open {
        let mut module = model.finish();
        let path = source.path().display();
        module.warnings.push(format!("`{path}` has no final `.end`: check that it was not cut short"));
        modules.push(module);
    }
    if let Some(first) = modules.first_mut() {
        first.is_top = !used.contains(first.name.as_str());
    }
    Ok(modules)
}

#[cfg(test)]
mod tests {
    const SAMPLE: &str = "# A sample\n.model top\n.inputs a b \\\n c\n.outputs y z\n.clock k\n\
        .latch n q re k 1\n.cname r\n.latch y p 2\n.names a b q n\n1-0 1\n01- 1\n.names p c m\n11 0\n\
        .subckt inner i=m o=y\n.gate LUT2 I0=a I1=q O=w\n.attr src \"a.v\"\n.param INIT 0110\n.conn w z\n.end\n\
        .model inner\n.inputs i\n.outputs o\n.subckt FDRE C=i D=i Q=u\n.param INIT \"1'b1\"\n.names i o\n0 1\n\
        .exdc\n.names i o\n1 1\n.end\n.model LUT2\n.inputs I0 I1\n.outputs O\n.blackbox\n.end\n";

    #[test]
    fn fuzz() {
        crate::fuzz::run(&[("a.blif", SAMPLE)]);
    }
}
