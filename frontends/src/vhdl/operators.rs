//! The functions that GHDL synthesises otherwise than it simulates, put right.
//!
//! The copy that is synthesised declares them anew in each architecture and package body, which hides the library's.

use super::file::{Edit, File};
use super::libraries::Project;
use super::units::{DesignUnit, Kind};

/// `§` stands for the package. A narrowed `signed` keeps its sign.
const RESIZE: &str = "function resize(arg : §signed; new_size : std.standard.natural) return §signed is \
    alias bits : §signed(arg'length - 1 downto 0) is arg; begin \
    if new_size >= arg'length or new_size = 0 then return §resize(arg, new_size); end if; \
    return §resize(§\"&\"(bits(bits'left downto bits'left), bits(new_size - 2 downto 0)), new_size); end;";
const RESIZE_LIKE: &str = "function resize(arg, size_res : §signed) return §signed is begin return resize(arg, size_res'length); end;";
/// The library divides in as few bits as the operands take, so its least number over -1 is itself.
const QUOTIENTS: &str = "function \"/\"(l : §signed; r : std.standard.integer) return §signed is \
    variable whole : §signed(31 downto 0); begin whole := §to_signed(r, 32); \
    if §\"/=\"(flipsieve_resize(whole, l'length), whole) then return §to_signed(0, l'length); end if; \
    return §\"/\"(l, whole); end; \
    function \"/\"(l : std.standard.integer; r : §signed) return §signed is \
    variable q : §signed(32 downto 0); begin q := §\"/\"(§to_signed(l, 33), r); \
    if §\"=\"(r, §to_signed(-1, 2)) and l < 0 and §\"/=\"(flipsieve_resize(q, r'length), q) \
    and §\"=\"(§\"and\"(q, §\"-\"(q, 1)), §to_signed(0, 1)) then q := §\"-\"(q); end if; \
    return flipsieve_resize(q, r'length); end;";
/// Each vector, the integer that goes with it, and the bits that hold any such integer.
const PAIRS: [(&str, &str, usize); 2] = [("unsigned", "natural", 31), ("signed", "integer", 32)];

/// GHDL has no gates for these two.
const ABSOLUTE: &str = "function \"abs\"(n : std.standard.integer) return std.standard.integer is \
    begin if n < 0 then return -n; end if; return n; end;";
const INVERSE: &str = "function \"not\"(v : std.standard.bit_vector) return std.standard.bit_vector is \
    variable r : std.standard.bit_vector(v'range); begin for i in v'range loop r(i) := not v(i); end loop; return r; end;";

const COMPARISONS: [&str; 6] = ["=", "/=", "<", "<=", ">", ">="];
const MATCHES: [&str; 6] = ["?=", "?/=", "?<", "?<=", "?>", "?>="];
const ARITHMETIC: [&str; 5] = ["-", "*", "/", "mod", "rem"];
const BOOLEAN: &str = "std.standard.boolean";
const VECTOR: &str = "ieee.std_logic_1164.std_logic_vector";

/// Writes the functions for a project.
pub struct Operators<'a> {
    project: &'a Project<'a>,
    has_numeric_std: bool,
    /// Whether the library has that standard's functions.
    is_2008: bool,
}

/// An architecture or a package body, with the entities or the packages that it goes on from.
struct Region<'a>(Vec<&'a DesignUnit<'a>>);

impl Region<'_> {
    fn find<'a>(&'a self, words: &'a [&str]) -> impl Iterator<Item = (&'a File, usize)> {
        let places =
            self.0.iter().flat_map(|unit| (unit.context().start..unit.words.end).map(|at| (unit.file, at)));
        places.filter(|(file, at)| file.has(*at, words))
    }

    fn has(&self, words: &[&str]) -> bool {
        self.find(words).next().is_some()
    }

    /// Whether a function `name` that takes one of `types` would clash with what is declared here.
    fn declares(&self, name: &str, types: &[&str]) -> bool {
        let takes_one = |(file, at): (&File, usize)| {
            (at + 3..file.len())
                .take_while(|&at| file.word(at) != "return")
                .any(|at| types.contains(&file.word(at)))
        };
        let is_object = |(file, at): (&File, usize)| {
            let next = (at + 1..).step_by(2).find(|&at| file.word(at) != ",");
            next.is_some_and(|next| file.word(next) == ":")
                || matches!(file.before(at), "alias" | "type" | "subtype" | "component")
        };
        self.find(&["function", name]).any(takes_one) || self.find(&[name]).any(is_object)
    }

    fn declares_operator(&self, operator: &str) -> bool {
        self.declares(&format!("\"{operator}\""), &["integer", "natural"])
    }
}

impl<'a> Operators<'a> {
    pub fn new(project: &'a Project<'a>, is_2008: bool) -> Self {
        let is_numeric = |file: &&File| {
            (0..file.len())
                .any(|at| matches!(file.word(at), "numeric_std" | "numeric_std_unsigned" | "context"))
        };
        Self { project, has_numeric_std: project.files().iter().any(is_numeric), is_2008 }
    }

    /// The edits in `file`.
    pub fn repairs(&self, file: &File) -> Vec<Edit> {
        let bodies = self.project.units_of(file).filter(|unit| !unit.is_primary());
        let edits = |unit: &'a DesignUnit<'a>| {
            let primaries =
                self.project.units.iter().filter(|other| other.is_primary() && other.name == unit.of);
            let mut region = Region(primaries.chain([unit]).collect());
            let contexts = self.project.units.iter().filter(|other| other.kind == Kind::Context);
            let used: Vec<_> =
                contexts.filter(|other| region.has(&["context", "", ".", other.name])).collect();
            region.0.extend(used);
            [
                file.insert(unit.words.start, "library ieee;"),
                file.insert(unit.inside(), &self.functions(&region)),
            ]
        };
        bodies.flat_map(edits).collect()
    }

    fn functions(&self, region: &Region<'_>) -> String {
        let mut text = if self.has_numeric_std { self.of_numeric_std(region) } else { String::new() };
        text += &of_synopsys(region);
        text.extend((region.has(&["abs"]) && !region.declares_operator("abs")).then_some(ABSOLUTE));
        let has_bits = region.has(&["bit_vector"]) || region.has(&["to_bitvector"]);
        text.extend((has_bits && !region.declares("\"not\"", &["bit_vector"])).then_some(INVERSE));
        text
    }

    fn of_numeric_std(&self, region: &Region<'_>) -> String {
        let is_wanted = |name: &str| region.has(&[name, "("]) && !region.declares(name, &["signed"]);
        let mut text = RESIZE.replacen("resize", "flipsieve_resize", 1);
        if is_wanted("resize") {
            text.extend([RESIZE, if self.is_2008 { RESIZE_LIKE } else { "" }]);
        }
        for name in ["rotate_left", "rotate_right"].into_iter().filter(|name| is_wanted(name)) {
            text += &format!(
                "function {name}(arg : §signed; count : std.standard.natural) return §signed is \
                 begin return §signed(§{name}(§unsigned(arg), count)); end;"
            );
        }
        let takes_vectors = self.is_2008 && region.has(&[".", "numeric_std_unsigned"]);
        let operators =
            COMPARISONS.into_iter().chain(ARITHMETIC).chain(MATCHES.into_iter().filter(|_| self.is_2008));
        for operator in operators.filter(|operator| !region.declares_operator(operator)) {
            let is_arithmetic = ARITHMETIC.contains(&operator);
            let truth = if MATCHES.contains(&operator) { "ieee.std_logic_1164.std_ulogic" } else { BOOLEAN };
            for (vector, integer, all_bits) in PAIRS {
                if (operator, vector) == ("/", "signed") {
                    text += QUOTIENTS;
                    continue;
                }
                // An integer is cut to the vector's length for a difference or a product, and for nothing else.
                let is_cut = matches!(operator, "-" | "*");
                let bits = if is_cut { "v'length".to_owned() } else { all_bits.to_string() };
                let resize = if vector == "signed" { "flipsieve_resize" } else { "§resize" };
                let value =
                    if is_arithmetic && !is_cut { format!("{resize}(#, v'length)") } else { "#".to_owned() };
                let (of, number) = (format!("§{vector}"), format!("§to_{vector}(n, {bits})"));
                let result = if is_arithmetic { &of } else { truth };
                text += &both_ways(operator, [&of, integer, result], ["v", &number], &value);
                if takes_vectors && vector == "unsigned" {
                    let (result, value) =
                        if is_arithmetic { (VECTOR, format!("{VECTOR}({value})")) } else { (truth, value) };
                    text +=
                        &both_ways(operator, [VECTOR, integer, result], ["§unsigned(v)", &number], &value);
                }
            }
        }
        text.replace('§', "ieee.numeric_std.")
    }
}

/// These packages compare an unsigned vector and an integer as signed numbers that are one bit longer.
fn of_synopsys(region: &Region<'_>) -> String {
    let packages = [("std_logic_arith", "§unsigned", "v"), ("std_logic_unsigned", VECTOR, "§unsigned(v)")];
    let mut text = String::new();
    for (_, vector, unsigned) in
        packages.into_iter().filter(|(package, ..)| region.has(&[".", package, ".", "all"]))
    {
        let operands = [unsigned, "n"].map(|operand| format!("§conv_signed({operand}, v'length + 1)"));
        for operator in COMPARISONS.into_iter().filter(|operator| !region.declares_operator(operator)) {
            text += &both_ways(operator, [vector, "integer", BOOLEAN], [&operands[0], &operands[1]], "#");
        }
    }
    text.replace('§', "ieee.std_logic_arith.")
}

/// `operator` for a vector `v` and an integer `n`, in either order. In `value`, `#` is the library's for the `operands`.
fn both_ways(
    operator: &str,
    [vector, integer, result]: [&str; 3],
    operands: [&str; 2],
    value: &str,
) -> String {
    let parameters = [format!("v : {vector}"), format!("n : std.standard.{integer}")];
    let function = |[left, right]: [usize; 2]| {
        let value = value.replace('#', &format!("§\"{operator}\"({}, {})", operands[left], operands[right]));
        format!(
            "function \"{operator}\"({}; {}) return {result} is begin return {value}; end;",
            parameters[left], parameters[right]
        )
    };
    [[0, 1], [1, 0]].map(function).concat()
}
