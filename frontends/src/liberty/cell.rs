//! A cell's pins, and the gates of their functions.

use flipsieve_diagnostics::{Span, grouped, quoted};
use flipsieve_netlist::hierarchy::{Direction, Module, Pull, Role, is_power_pin};
use flipsieve_netlist::{GateKind, IndexRange, Net, Port};
use foldhash::HashMap;

use super::function::Function;
use super::syntax::Group;

/// Of pins and stored bits, together.
const MOST_BITS: usize = 1 << 14;
const MOST_NETS: usize = 1 << 20;

/// The reason why a cell cannot be modelled.
pub type Modelled<T = ()> = Result<T, String>;

/// Which bit of a bus, bundle or bank a function is being applied for.
#[derive(Clone, Copy)]
pub struct Lane {
    pub position: usize,
    pub width: usize,
}

impl Lane {
    pub const ONLY: Self = Self { position: 0, width: 1 };
}

/// One bit of a pin, bus or bundle.
#[derive(Clone)]
pub struct PinBit<'a> {
    pub name: String,
    pub net: Net,
    pub lane: Lane,
    /// Its own group, then the one that it is a member of.
    groups: [&'a Group; 2],
}

impl<'a> PinBit<'a> {
    pub fn get(&self, attribute: &str) -> Option<&'a str> {
        self.groups.iter().find_map(|group| group.get(attribute))
    }

    fn function(&self) -> Option<&'a str> {
        self.get("state_function").or(self.get("function"))
    }

    /// `None` for a pin inside the cell.
    pub fn direction(&self) -> Option<Direction> {
        match self.get("direction") {
            Some("internal") => None,
            Some("input") => Some(Direction::Input),
            Some("output") => Some(Direction::Output),
            _ if is_power_pin(&self.name) => Some(Direction::Input),
            _ => Some(Direction::Inout),
        }
    }
}

pub struct CellBuilder<'a> {
    pub cell: &'a Group,
    pub module: Module,
    pub pins: Vec<PinBit<'a>>,
    /// What the names in functions stand for.
    pub signals: HashMap<String, Vec<Net>>,
    /// The pins that storage drives directly.
    pub driven: Vec<Net>,
}

/// The module for `cell`. `types` are the bus types of its library.
pub fn build(cell: &Group, types: &[Group], span: Span) -> Modelled<Module> {
    let module = Module::new(cell.name(), Role::Cell, span);
    let mut builder =
        CellBuilder { cell, module, pins: Vec::new(), signals: HashMap::default(), driven: Vec::new() };
    for group in &cell.groups {
        match group.kind {
            "pin" => group
                .names
                .iter()
                .try_for_each(|name| builder.scalar(name, [group; 2], Lane::ONLY).map(drop))?,
            "bundle" => builder.bundle(group)?,
            "bus" => builder.bus(group, types)?,
            "memory" => return Err("it is a memory macro".to_owned()),
            _ => {}
        }
    }
    for supply in cell.groups_of(&["pg_pin"]).map(Group::name).filter(|name| !is_power_pin(name)) {
        builder.module.pin(Direction::Input, supply);
    }
    builder.storage()?;
    builder.outputs()?;
    Ok(builder.module)
}

/// Whether `pin`, a group in a bus, is for the bit `index`: it is named `D[2]` or `D[3:0]`.
fn covers(pin: &Group, index: i64) -> bool {
    let range = |name: &String| {
        let indices = name.strip_suffix(']')?.rsplit_once('[')?.1;
        let (left, right) = indices.split_once(':').unwrap_or((indices, indices));
        Some(IndexRange { left: left.parse().ok()?, right: right.parse().ok()? })
    };
    pin.names.iter().filter_map(range).any(|range| range.position_of(index).is_some())
}

impl<'a> CellBuilder<'a> {
    pub fn check_size(&self, more_bits: usize) -> Modelled {
        if self.signals.len().saturating_add(more_bits) > MOST_BITS || self.module.net_count() > MOST_NETS {
            return Err(format!("it has over {} pins or {} gates", grouped(MOST_BITS), grouped(MOST_NETS)));
        }
        Ok(())
    }

    fn bit(&mut self, name: String, groups: [&'a Group; 2], lane: Lane) -> Modelled<&PinBit<'a>> {
        self.check_size(1)?;
        let net = self.module.net(&name, self.module.span);
        if self.signals.insert(name.clone(), vec![net]).is_some() {
            return Err(format!("it has two pins named {}", quoted(&name)));
        }
        self.pins.push(PinBit { name, net, lane, groups });
        Ok(&self.pins[self.pins.len() - 1])
    }

    fn scalar(&mut self, name: &str, groups: [&'a Group; 2], lane: Lane) -> Modelled<Net> {
        let bit = self.bit(name.to_owned(), groups, lane)?;
        let net = bit.net;
        if let Some(direction) = bit.direction() {
            self.module.port(direction, Port::scalar(name, net));
        }
        Ok(net)
    }

    fn bundle(&mut self, bundle: &'a Group) -> Modelled {
        let members: Vec<&str> = bundle.get("members").unwrap_or("").split_whitespace().collect();
        let mut nets = Vec::new();
        for (position, member) in members.iter().enumerate() {
            let own = bundle.groups_of(&["pin"]).find(|pin| pin.names.iter().any(|name| name == member));
            let lane = Lane { position, width: members.len() };
            nets.push(self.scalar(member, [own.unwrap_or(bundle), bundle], lane)?);
        }
        self.signals.insert(bundle.name().to_owned(), nets);
        Ok(())
    }

    fn bus(&mut self, bus: &'a Group, types: &[Group]) -> Modelled {
        let name = bus.name();
        let kind =
            self.cell.groups_of(&["type"]).chain(types).find(|kind| Some(kind.name()) == bus.get("bus_type"));
        let end = |attribute| kind?.get(attribute)?.parse::<i32>().ok().map(i64::from);
        let (left, right) = (end("bit_from").zip(end("bit_to")))
            .ok_or_else(|| format!("the type of its bus {} gives no range", quoted(name)))?;
        let range = IndexRange { left, right };
        self.check_size(range.width())?;
        let (mut nets, mut directions) = (Vec::new(), Vec::new());
        for position in 0..range.width() {
            let index = range.index_at(position);
            let own = bus.groups_of(&["pin"]).filter(|pin| covers(pin, index)).last().unwrap_or(bus);
            let bit =
                self.bit(format!("{name}[{index}]"), [own, bus], Lane { position, width: range.width() })?;
            nets.push(bit.net);
            directions.push(bit.direction());
        }
        directions.dedup();
        match directions[..] {
            [Some(direction)] => {
                self.module
                    .port(direction, Port { name: name.to_owned(), range: Some(range), nets: nets.clone() });
            }
            [None] => {}
            _ => return Err(format!("the bits of its bus {} differ in direction", quoted(name))),
        }
        self.signals.insert(name.to_owned(), nets);
        Ok(())
    }

    fn outputs(&mut self) -> Modelled {
        let span = self.module.span;
        for pin in std::mem::take(&mut self.pins) {
            let kinds: Vec<&str> = pin.get("driver_type").unwrap_or("").split_whitespace().collect();
            let pulls = [("pull_up", Pull::Up), ("pull_down", Pull::Down), ("bus_hold", Pull::Keep)];
            let pull = pulls.into_iter().find(|(name, _)| kinds.contains(name));
            pull.inspect(|&(_, pull)| self.module.pull(pin.net, pull));
            let only_pulls = pull.is_some() && pin.function().is_none();
            if pin.direction() == Some(Direction::Input) || self.driven.contains(&pin.net) || only_pulls {
                continue;
            }
            let Some(text) =
                pin.function().or(pin.get("internal_node").filter(|_| pin.get("three_state").is_some()))
            else {
                match pin.direction() {
                    None => continue,
                    Some(_) => {
                        return Err(format!("the library gives its pin {} no function", quoted(&pin.name)));
                    }
                }
            };
            let level = ["open_drain", "open_source"].iter().position(|name| kinds.contains(name));
            // Libraries mark their tie cells so, for the one transistor that they have.
            let level = level.filter(|_| !matches!(Function::parse(text), Ok(Function::Constant(_))));
            if level.is_some() || pin.get("three_state").is_some() {
                let data = self.net_of(&Function::parse(text)?, pin.lane)?;
                let off = self.net_of(&Function::parse(pin.get("three_state").unwrap_or("0"))?, pin.lane)?;
                let enable = self.module.build(span, |logic| {
                    let is_other =
                        level.map_or(Net::ZERO, |level| logic.differ(data, Net::constant(level == 1)));
                    let lets_go = logic.either(off, is_other);
                    logic.invert(lets_go)
                });
                self.module.tri_state(pin.net, data, enable, span);
                continue;
            }
            match Function::parse(text)? {
                Function::Gate(kind, operands) => {
                    let inputs = self.nets_of(&operands, pin.lane)?;
                    self.module.drive(pin.net, kind, &inputs, span);
                }
                plain => {
                    let source = self.net_of(&plain, pin.lane)?;
                    self.module.assign(pin.net, source, span);
                }
            }
        }
        Ok(())
    }

    pub fn gate(&mut self, kind: GateKind, pins: &[Net]) -> Net {
        self.module.gate(kind, pins, self.module.span)
    }

    /// The value of the function that `group` has as `attribute`, if it has one.
    pub fn evaluate(&mut self, group: &Group, attribute: &str, lane: Lane) -> Modelled<Option<Net>> {
        group.get(attribute).map(|text| self.net_of(&Function::parse(text)?, lane)).transpose()
    }

    fn nets_of(&mut self, functions: &[Function<'_>], lane: Lane) -> Modelled<Vec<Net>> {
        functions.iter().map(|function| self.net_of(function, lane)).collect()
    }

    pub fn net_of(&mut self, function: &Function<'_>, lane: Lane) -> Modelled<Net> {
        match function {
            Function::Constant(value) => Ok(Net::constant(*value)),
            Function::Name(name) => match self.signals.get(*name).map(Vec::as_slice) {
                Some(&[net]) => Ok(net),
                Some(nets) if nets.len() == lane.width => Ok(nets[lane.position]),
                Some(_) => Err(format!("a function reads {}, which has another width", quoted(name))),
                None => Err(format!("a function reads {}, which is none of its pins", quoted(name))),
            },
            Function::Gate(kind, operands) => {
                self.check_size(0)?;
                let pins = self.nets_of(operands, lane)?;
                Ok(self.gate(*kind, &pins))
            }
        }
    }
}
