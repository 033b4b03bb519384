//! One module's signals, and the statements that the two languages have alike.

mod cells;
mod logic;
mod memories;
pub mod verilog;
pub mod vhdl;
mod words;

use flipsieve_diagnostics::Result;
use flipsieve_hdl_templates::Hdl;
use flipsieve_netlist::hierarchy::Direction;
use flipsieve_netlist::{IndexRange, Net, Operator};
use foldhash::HashMap;

use super::layout::{Layout, Statement};
use super::names::Identifiers;
use super::ports::{self, Declared};
use super::registers::Register;
use super::signals::Bus;
use super::{File, put};
use crate::emit::syntax::Syntax;
use crate::harden::structure::TOP;

/// A module as its instances see it.
pub struct Interface {
    pub module: String,
    pub ports: Vec<Port>,
}

#[derive(Clone)]
pub struct Port {
    pub signal: Signal,
    pub direction: Direction,
    pub nets: Vec<Net>,
}

#[derive(Clone)]
pub struct Signal {
    pub name: String,
    pub range: Option<IndexRange>,
}

/// A port that is still to be driven. It has no enables unless it can let go.
struct Output {
    signal: Signal,
    values: Vec<Net>,
    enables: Vec<Net>,
}

pub struct Module<'a, 'b> {
    pub layout: &'b Layout<'a>,
    pub file: &'b mut File,
    pub scope: usize,
    pub syntax: Syntax,
    pub names: Identifiers,
    signals: Vec<Signal>,
    outputs: Vec<Output>,
    /// Each net's signal, and its place there from the least significant bit.
    places: HashMap<Net, (usize, usize)>,
    /// The identifier of each memory, and of each instance of a cell.
    pub arrays: HashMap<usize, String>,
    pub cells: HashMap<usize, String>,
    pub declarations: String,
    pub body: String,
}

impl<'a, 'b> Module<'a, 'b> {
    /// The text and the ports of `scope`, unless there is nothing in it.
    pub fn write(
        layout: &'b Layout<'a>,
        scope: usize,
        file: &'b mut File,
    ) -> Result<Option<(String, Vec<Port>)>> {
        let own = &layout.scopes[scope];
        let children: Vec<_> =
            own.children.iter().filter_map(|&child| Some((child, file.interfaces[child].take()?))).collect();
        if scope != TOP && own.statements.is_empty() && children.is_empty() {
            return Ok(None);
        }
        let (signals, outputs, places, arrays, cells, declarations, body) = Default::default();
        let (syntax, names) = (Syntax(layout.job.hdl), Identifiers::new(layout.job.hdl));
        let mut this = Self {
            layout,
            file,
            scope,
            syntax,
            names,
            signals,
            outputs,
            places,
            arrays,
            cells,
            declarations,
            body,
        };
        let ports = this.declare_ports();
        let labels: Vec<String> = children.iter().map(|&(child, _)| this.instance_name(child)).collect();
        this.declare_storage();
        this.declare_wires();
        for ((_, interface), label) in children.iter().zip(&labels) {
            for port in interface.ports.iter().filter(|port| port.direction == Direction::Output) {
                this.wire(&layout.labels.bus(
                    scope,
                    port.nets.clone(),
                    &format!("{label}_{}", port.signal.name),
                ));
            }
        }
        own.statements.iter().try_for_each(|statement| this.statement(statement))?;
        for ((_, interface), label) in children.iter().zip(&labels) {
            let pins = interface.ports.iter().map(|port| (port.signal.name.as_str(), &port.nets[..]));
            this.body.push('\n');
            this.instance(&interface.module, label, pins, "");
        }
        this.body.push('\n');
        std::mem::take(&mut this.outputs).iter().for_each(|output| this.drive_output(output));
        let text =
            if syntax.is_verilog() { verilog::module(&this, &ports) } else { vhdl::entity(&this, &ports)? };
        Ok(Some((text, ports)))
    }

    fn declare_ports(&mut self) -> Vec<Port> {
        let (layout, mut ports) = (self.layout, Vec::new());
        let keep = |name: &str, suffix| File::keep(&mut self.file.warnings, &mut self.names, name, suffix);
        let declared = if self.scope == TOP {
            ports::declare(layout.circuit, layout.job.original, keep)
        } else {
            Vec::new()
        };
        for port @ Declared { name, direction, input, value, enable, .. } in &declared {
            let signal = Signal { name: name.clone(), range: port.shape().range };
            let [inputs, values, enables] = [input, value, enable]
                .map(|part| Vec::from_iter(part.iter().flat_map(|it| it.nets.iter().rev().copied())));
            self.place(signal.clone(), &inputs);
            self.outputs.extend(value.map(|_| Output { signal: signal.clone(), values, enables }));
            ports.push(Port { signal, direction: *direction, nets: inputs });
        }
        for bus in &layout.scopes[self.scope].inputs {
            ports.push(Port {
                signal: self.signal(bus, "_in"),
                direction: Direction::Input,
                nets: bus.nets.clone(),
            });
        }
        for bus in &layout.scopes[self.scope].outputs {
            let signal = Signal { name: self.names.plain(&bus.name, "_out"), range: range(bus) };
            self.outputs.push(Output {
                signal: signal.clone(),
                values: bus.nets.clone(),
                enables: Vec::new(),
            });
            ports.push(Port { signal, direction: Direction::Output, nets: bus.nets.clone() });
        }
        ports
    }

    fn instance_name(&mut self, child: usize) -> String {
        let scopes = &self.layout.structure.scopes.all;
        let name = &scopes[child].path[scopes[self.scope].path.len()..scopes[child].path.len() - 1];
        if self.syntax.is_verilog() {
            return self.names.keep(name, "_inst").0;
        }
        let label = self.names.plain(name, "_inst");
        vhdl::give_name(self, &label, "label", name);
        label
    }

    fn place(&mut self, signal: Signal, nets: &[Net]) {
        let bits = nets.iter().enumerate().filter(|&(_, &net)| net > Net::ONE);
        self.places.extend(bits.map(|(place, &net)| (net, (self.signals.len(), place))));
        self.signals.push(signal);
    }

    /// The signal that holds `bus` from now on.
    fn signal(&mut self, bus: &Bus, suffix: &str) -> Signal {
        let signal = Signal { name: self.names.plain(&bus.name, suffix), range: range(bus) };
        self.place(signal.clone(), &bus.nets);
        signal
    }

    fn wire(&mut self, bus: &Bus) {
        // Verilog can read an output, so that is the wire.
        let is_it = |output: &Output| {
            self.syntax.is_verilog() && output.enables.is_empty() && output.values == bus.nets
        };
        if let Some(place) = self.outputs.iter().position(is_it) {
            let Output { signal, .. } = self.outputs.remove(place);
            return self.place(signal, &bus.nets);
        }
        let signal = self.signal(bus, "");
        self.declare(&signal);
    }

    fn declare(&mut self, signal: &Signal) {
        let declaration = self.syntax.pick(
            format!("wire {}{}", verilog::range(signal.range), signal.name),
            format!("signal {} : {}", signal.name, vhdl::subtype(signal.range)),
        );
        put!(self.declarations, "  {declaration};");
    }

    /// Storage and cells get their names before the wires do.
    fn declare_storage(&mut self) {
        let layout = self.layout;
        for statement in &layout.scopes[self.scope].statements {
            let (bus, given_name, guard, start) = match statement {
                Statement::Register(register @ Register { bus, given_name, guard, .. }) => {
                    (bus.clone(), given_name.as_str(), *guard, register.start())
                }
                Statement::Latch(net) => {
                    let name =
                        layout.structure.scopes.split(&layout.circuit.latch(*net).expect("it is one").name).1;
                    (Bus::plain(name, vec![*net]), name, None, None)
                }
                Statement::Memory(index) => {
                    self.declare_memory(*index);
                    continue;
                }
                Statement::Cell(index) => {
                    self.name_cell(*index);
                    continue;
                }
                _ => continue,
            };
            let (signal, start) = (self.signal(&bus, "_reg"), start.map(|word| self.word(&word)));
            self.syntax.pick::<fn(&mut Self, _, _, _, _)>(verilog::declare_register, vhdl::declare_register)(
                self, &signal, given_name, guard, start,
            );
        }
    }

    fn declare_wires(&mut self) {
        let own = &self.layout.scopes[self.scope];
        own.wires.iter().for_each(|bus| self.wire(bus));
        for statement in &own.statements {
            if let Statement::Operator(_, bus) | Statement::Read(_, bus) = statement {
                self.wire(bus);
            }
        }
    }

    pub fn assign(&mut self, target: &str, value: &str) {
        put!(self.body, "  {}", self.syntax.assign(target, value));
    }

    fn drive_output(&mut self, Output { signal, values, enables }: &Output) {
        let enables = if enables.is_empty() { &vec![Net::ONE; values.len()] } else { enables };
        let mut place = 0;
        for run in enables.chunk_by(Net::eq) {
            let (value, count) = (self.word(&values[place..][..run.len()]), run.len());
            let value = match (run[0], self.syntax.0) {
                (Net::ONE, _) => value,
                (enable, Hdl::Verilog) => format!("{} ? {value} : {count}'bz", self.bit(enable)),
                (enable, Hdl::Vhdl) => {
                    format!(
                        "{value} when {} else {}",
                        vhdl::is_high(self, enable),
                        if count == 1 { "'Z'" } else { "(others => 'Z')" }
                    )
                }
            };
            self.assign(&self.slice(signal, place, count), &value);
            place += count;
        }
    }

    fn statement(&mut self, statement: &Statement<'_>) -> Result<()> {
        match statement {
            Statement::Assign(nets) if self.layout.job.family.is_some() => {
                nets.iter().for_each(|&net| match self.layout.is_lut(net) {
                    true => self.lut(net),
                    false => self.assign_terms(&[net]),
                })
            }
            Statement::Assign(nets) => self.assign_terms(nets),
            Statement::Operator(operator, bus) => {
                let value =
                    self.syntax.pick::<fn(&Self, &Operator) -> _>(verilog::operation, vhdl::operation)(
                        self, operator,
                    );
                self.assign(&self.whole(bus), &value);
            }
            Statement::Read(port, bus) => self.read(*port, bus),
            Statement::Cell(index) => self.cell(*index),
            Statement::Latch(net) => {
                let latch = self.layout.circuit.latch(*net).expect("it is one");
                let [output, data, open] =
                    [latch.output, latch.data, latch.open].map(|net| self.named(&[net], "tied"));
                let process = self.syntax.pick(
                    format!("always @* if ({open}) {output} = {data};"),
                    format!("process ({open}, {data}) begin\n    if {open} = '1' then {output} <= {data}; end if;\n  end process;"),
                );
                put!(self.body, "\n  {process}");
            }
            Statement::Register(register) => {
                let write = self.syntax.pick::<fn(&mut Self, _, _)>(verilog::block, vhdl::block);
                register.blocks().for_each(|block| write(self, block, register.guard));
            }
            Statement::Memory(index) => self.writes(*index)?,
        }
        Ok(())
    }

    /// `attributes` are Verilog's.
    fn instance<'p>(
        &mut self,
        module: &str,
        label: &str,
        pins: impl Iterator<Item = (&'p str, &'p [Net])>,
        attributes: &str,
    ) {
        let connect = |(pin, nets): (&str, &[Net])| match self.syntax.0 {
            Hdl::Verilog => format!(".{pin}({})", self.word(nets)),
            Hdl::Vhdl => format!("{pin} => {}", self.named(nets, &format!("{label}_{pin}"))),
        };
        let pins: Vec<String> = pins.map(connect).collect();
        let pins = if attributes.is_empty() {
            format!("\n    {}\n  ", pins.join(",\n    "))
        } else {
            pins.join(", ")
        };
        let instance = self.syntax.pick(
            format!("{attributes}{module} {label} ({pins})"),
            format!("{label} : entity work.{module} port map ({pins})"),
        );
        put!(self.body, "  {instance};");
    }
}

fn range(bus: &Bus) -> Option<IndexRange> {
    bus.first.map(|first| IndexRange { left: first + bus.nets.len() as i64 - 1, right: first })
}

/// The factors of a product without the bits that only extend them, and whether they are signed then.
/// Synthesis sizes a multiplier by those.
pub fn factors(operands: &[Vec<Net>; 2]) -> ([&[Net]; 2], bool) {
    let is_signed = operands.iter().any(|word| matches!(word[..], [.., a, b] if a == b && a != Net::ZERO));
    let cut = |word: &[Net]| {
        let fill = if is_signed { word[word.len() - 1] } else { Net::ZERO };
        word.iter().rposition(|&net| net != fill).map_or(1, |top| top + 1 + usize::from(is_signed))
    };
    (operands.each_ref().map(|word| &word[..cut(word)]), is_signed)
}
