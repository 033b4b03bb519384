//! The functions that GHDL synthesises otherwise than it simulates, put right.
//!
//! The copy that is synthesised declares them anew in each architecture and package body, which hides the library's.

use super::file::{Edit, File};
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

/// The edits in these `units` of `file`. `is_2008` says whether the library has that standard's functions.
pub fn repairs<'a>(
    file: &File,
    units: impl Iterator<Item = &'a DesignUnit<'a>>,
    has_numeric_std: bool,
    is_2008: bool,
) -> Vec<Edit> {
    let has = |words: &[&str]| file.find(words).next().is_some();
    let mut text = if has_numeric_std { of_numeric_std(file, is_2008) } else { String::new() };
    text.extend((has(&["abs"]) && !has(&["function", "\"abs\""])).then_some(ABSOLUTE));
    text.extend(
        ((has(&["bit_vector"]) || has(&["to_bitvector"])) && !has(&["function", "\"not\""]))
            .then_some(INVERSE),
    );
    let bodies = units.filter(|unit| matches!(unit.kind, Kind::Architecture | Kind::PackageBody));
    bodies
        .flat_map(|unit| [file.insert(unit.words.start, "library ieee;"), file.insert(unit.inside(), &text)])
        .collect()
}

fn of_numeric_std(file: &File, is_2008: bool) -> String {
    let declares = |name: &str| file.find(&["function", name]).next().is_some();
    let mut text = String::new();
    if !declares("resize") {
        text.extend([RESIZE, if is_2008 { RESIZE_LIKE } else { "" }]);
    }
    for name in ["rotate_left", "rotate_right"].into_iter().filter(|name| !declares(name)) {
        text += &format!(
            "function {name}(arg : §signed; count : std.standard.natural) return §signed is \
             begin return §signed(§{name}(§unsigned(arg), count)); end;"
        );
    }
    let modern = ["?=", "?/=", "?<", "?<=", "?>", "?>="].into_iter().filter(|_| is_2008);
    for operator in ["=", "/=", "<", "<=", ">", ">=", "-", "*", "/", "mod", "rem"].into_iter().chain(modern) {
        let name = format!("\"{operator}\"");
        for (vector, integer, all_bits) in PAIRS.into_iter().filter(|_| !declares(&name)) {
            if (operator, vector) == ("/", "signed") {
                text += QUOTIENTS;
                continue;
            }
            for [of_vector, of_integer] in [["l", "r"], ["r", "l"]] {
                // An integer is cut to the vector's length for a difference or a product, and for nothing else.
                let bits = if matches!(operator, "-" | "*") {
                    format!("{of_vector}'length")
                } else {
                    all_bits.to_string()
                };
                let side = |side: &str| match side == of_integer {
                    true => {
                        (format!("{side} : std.standard.{integer}"), format!("§to_{vector}({side}, {bits})"))
                    }
                    false => (format!("{side} : §{vector}"), side.to_owned()),
                };
                let [(l, left), (r, right)] = ["l", "r"].map(side);
                let call = format!("§{name}({left}, {right})");
                let resize = if vector == "signed" { "flipsieve_resize" } else { "§resize" };
                let (result, value) = match operator {
                    "-" | "*" => (format!("§{vector}"), call),
                    "/" | "mod" | "rem" => {
                        (format!("§{vector}"), format!("{resize}({call}, {of_vector}'length)"))
                    }
                    _ if operator.starts_with('?') => ("ieee.std_logic_1164.std_ulogic".to_owned(), call),
                    _ => ("std.standard.boolean".to_owned(), call),
                };
                text += &format!("function {name}({l}; {r}) return {result} is begin return {value}; end;");
            }
        }
    }
    (RESIZE.replacen("resize", "flipsieve_resize", 1) + &text).replace('§', "ieee.numeric_std.")
}
