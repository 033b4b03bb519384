//! The small things that Verilog and VHDL spell differently.

use flipsieve_hdl_templates::Hdl;

/// Long lists of operands are broken after this many.
const OPERANDS_PER_LINE: usize = 8;

#[derive(Clone, Copy)]
pub struct Syntax(pub Hdl);

impl Syntax {
    pub fn is_verilog(self) -> bool {
        self.0 == Hdl::Verilog
    }

    /// The one of two spellings that is in this language.
    pub fn pick<T>(self, verilog: T, vhdl: T) -> T {
        if self.is_verilog() { verilog } else { vhdl }
    }

    pub fn bit(self, value: bool) -> String {
        self.pick(["1'b0", "1'b1"], ["'0'", "'1'"])[usize::from(value)].to_owned()
    }

    /// `width` bits of the vector `name`, from bit `low` up.
    pub fn slice(self, name: &str, low: usize, width: usize) -> String {
        let high = low + width - 1;
        match (self.0, width) {
            (Hdl::Verilog, 1) => format!("{name}[{low}]"),
            (Hdl::Verilog, _) => format!("{name}[{high}:{low}]"),
            (Hdl::Vhdl, 1) => format!("{name}({low})"),
            (Hdl::Vhdl, _) => format!("{name}({high} downto {low})"),
        }
    }

    /// Bit `index` of `name`, which is a scalar if its `width` is 1.
    pub fn bit_of(self, name: &str, index: usize, width: usize) -> String {
        if width == 1 { name.to_owned() } else { self.slice(name, index, 1) }
    }

    pub fn assign(self, target: &str, value: &str) -> String {
        self.pick(format!("assign {target} = {value};"), format!("{target} <= {value};"))
    }

    /// Declares a wire. `vector_type` is VHDL's type for it, if it has several bits.
    pub fn wire(self, name: &str, width: usize, vector_type: &str) -> String {
        match (self.0, width) {
            (Hdl::Verilog, 1) => format!("wire {name};"),
            (Hdl::Verilog, _) => format!("wire [{}:0] {name};", width - 1),
            // Starting at 0 spares simulators their warnings about unknown values at time 0.
            (Hdl::Vhdl, 1) => format!("signal {name} : std_logic := '0';"),
            (Hdl::Vhdl, _) => {
                format!("signal {name} : {vector_type}({} downto 0) := (others => '0');", width - 1)
            }
        }
    }

    /// Connects `bits`, the least significant first, to the vector `port` of an instance.
    pub fn vector_connection(self, port: &str, bits: Vec<String>) -> Vec<(String, String)> {
        match self.0 {
            Hdl::Verilog => {
                vec![(port.to_owned(), format!("{{{}}}", join(bits.into_iter().rev().collect(), ",")))]
            }
            Hdl::Vhdl => {
                bits.into_iter().enumerate().map(|(index, bit)| (self.slice(port, index, 1), bit)).collect()
            }
        }
    }
}

/// `operands` with `separator` after all but the last, over several lines if they are many.
pub fn join(operands: Vec<String>, separator: &str) -> String {
    let lines: Vec<String> =
        operands.chunks(OPERANDS_PER_LINE).map(|line| line.join(&format!("{separator} "))).collect();
    lines.join(&format!("{separator}\n            "))
}
