//! Properties, of which a few are parameters of a cell and the rest are notes for other tools.

use flipsieve_diagnostics::Result;
use flipsieve_netlist::hierarchy::{Parameter, Value};

use super::forms::Forms;
use crate::cells::is_parameter;

/// Other ways to give a look-up table's function. They are passed on, to be refused, where it has no `INIT`.
const FORMULAS: [&str; 2] = ["EQN", "LUT_FUNCTION"];

/// Reads the rest of a `property`, and adds it to `parameters` if it can change what a cell does.
pub fn read(forms: &mut Forms<'_>, parameters: &mut Vec<Parameter>) -> Result<()> {
    let name = forms.name()?.original.to_ascii_uppercase();
    if !is_parameter(&name) && !FORMULAS.contains(&name.as_str()) {
        return forms.close();
    }
    let form = forms.next()?.ok_or_else(|| forms.expected("the property's value before this"))?;
    let value = match form.keyword {
        "string" => Value::Text(forms.string()?.into_owned()),
        "integer" => {
            let word = forms.word()?;
            // Tools that keep a table of 32 bits in a signed integer write it as a negative number.
            let number = word
                .parse::<u128>()
                .or_else(|_| word.parse::<i32>().map(|number| number.cast_unsigned().into()));
            let error = |_| {
                forms.source.error(word, "this is no integer of up to 128 bits").help("write it as a string")
            };
            let number = number.map_err(error)?;
            Value::Bits((0..=number.max(1).ilog2()).map(|place| number >> place & 1 == 1).collect())
        }
        "boolean" => {
            let truth = forms.next()?.filter(|truth| matches!(truth.keyword, "true" | "false"));
            let truth = truth.ok_or_else(|| forms.unsupported(form))?;
            forms.close()?;
            Value::Bits(vec![truth.keyword == "true"])
        }
        _ => return Err(forms.unsupported(form)),
    };
    parameters.push(Parameter { name, value });
    forms.close()?;
    forms.close()
}

/// An instance's parameters: its `own`, and those of its cell that it does not override.
pub fn merge(mut own: Vec<Parameter>, of_cell: &[Parameter]) -> Vec<Parameter> {
    for parameter in of_cell {
        if own.iter().all(|other| other.name != parameter.name) {
            own.push(parameter.clone());
        }
    }
    if own.iter().any(|parameter| parameter.name.ends_with("INIT")) {
        own.retain(|parameter| !FORMULAS.contains(&parameter.name.as_str()));
    }
    own
}
