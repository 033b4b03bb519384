//! Copying a module's flip-flops, latches and memories, and naming them.

use flipsieve_diagnostics::{Result, listed};
use foldhash::HashSet;

use super::{Flattener, Site};
use crate::hierarchy::{Direction, Module};
use crate::{
    Circuit, Clock, Driver, FlipFlop, GateKind, Latch, Memory, MemoryWrite, Net, ReadPort, WritePort,
};

const LONGEST_BUFFER_CHAIN: usize = 64;

/// Whether synthesis made the instance name up.
fn is_made_up(name: &str) -> bool {
    let is_number = |digits: &str| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    name.is_empty()
        || name.starts_with('$')
        || name.strip_prefix('_').and_then(|name| name.strip_suffix('_')).is_some_and(is_number)
}

fn storage_parts(module: &Module) -> usize {
    module.flip_flops.len() + module.latches.len() + module.memories.len()
}

/// How much of a module's storage is in the circuit.
#[derive(Default)]
pub(super) struct Copied {
    flip_flops: usize,
    latches: usize,
    /// The index that each has there.
    memories: Vec<usize>,
}

impl Flattener<'_> {
    /// Goes on until this many `flip_flops` and `memories` are `copied`.
    pub(super) fn copy_storage(
        &mut self,
        module: &Module,
        nets: &[Net],
        cell: Option<Site<'_>>,
        copied: &mut Copied,
        [flip_flops, memories]: [usize; 2],
    ) -> Result<()> {
        let of = |net: Net| nets[net.index()];
        let all = |list: &[Net]| list.iter().map(|&net| of(net)).collect::<Vec<_>>();
        let clock =
            |clock: Clock| if let Clock::Net(net, edge) = clock { Clock::Net(of(net), edge) } else { clock };
        let parts = storage_parts(module);
        for (index, flip_flop) in
            module.flip_flops.iter().enumerate().take(flip_flops).skip(copied.flip_flops)
        {
            self.copy_latches(module, nets, cell, copied, index)?;
            let (name, alias) =
                self.storage_names(module, nets, cell.filter(|_| parts == 1), &flip_flop.name);
            let FlipFlop { output, data, enable, set, reset, init, is_early, .. } = *flip_flop;
            let [output, data, enable, set, reset] = [output, data, enable, set, reset].map(of);
            let alias =
                alias.or_else(|| flip_flop.alias.as_ref().map(|alias| format!("{}{alias}", self.path)));
            self.claim(output, self.builder.circuit().net_span(output))?;
            self.builder.flip_flop(FlipFlop {
                name,
                alias,
                output,
                clock: clock(flip_flop.clock),
                data,
                enable,
                set,
                reset,
                init,
                is_early,
            });
        }
        for memory in &module.memories[copied.memories.len()..memories] {
            let write = |MemoryWrite { clock: on, port }: &MemoryWrite| MemoryWrite {
                clock: clock(*on),
                port: WritePort {
                    address: all(&port.address),
                    data: all(&port.data),
                    enable: all(&port.enable),
                },
            };
            let (name, _) = self.storage_names(module, nets, cell.filter(|_| parts == 1), &memory.name);
            let span = cell.map_or(memory.span, |site| site.span);
            copied.memories.push(self.builder.memory(Memory {
                name,
                span,
                writes: memory.writes.iter().map(write).collect(),
                ..memory.clone()
            }));
        }
        copied.flip_flops = flip_flops;
        self.copy_latches(module, nets, cell, copied, flip_flops)
    }

    /// Goes on with the latches that come after at most this many `flip_flops`.
    fn copy_latches(
        &mut self,
        module: &Module,
        nets: &[Net],
        cell: Option<Site<'_>>,
        copied: &mut Copied,
        flip_flops: usize,
    ) -> Result<()> {
        while let Some(latch) =
            module.latches.get(copied.latches).filter(|latch| latch.place[0] <= flip_flops)
        {
            let (name, alias) =
                self.storage_names(module, nets, cell.filter(|_| storage_parts(module) == 1), &latch.name);
            let alias = alias.or_else(|| latch.alias.as_ref().map(|alias| format!("{}{alias}", self.path)));
            let [output, data, open, set, reset] =
                [latch.output, latch.data, latch.open, latch.set, latch.reset].map(|net| nets[net.index()]);
            self.claim(output, cell.map_or(module.net_spans[latch.output.index()], |site| site.span))?;
            let place = [self.builder.0.flip_flops.len(), self.builder.0.latches.len()];
            self.builder.latch(Latch {
                name,
                alias,
                output,
                data,
                open,
                set,
                reset,
                init: latch.init,
                place,
            });
            copied.latches += 1;
        }
        Ok(())
    }

    pub(super) fn copy_reads(&mut self, module: &Module, nets: &[Net], copied: &Copied) -> Result<()> {
        let all = |list: &[Net]| list.iter().map(|net| nets[net.index()]).collect::<Vec<_>>();
        for port in &module.reads {
            let data = all(&port.data);
            let mut seen = HashSet::default();
            if let Some(&net) = data.iter().find(|&&net| self.builder.is_driven(net) || !seen.insert(net)) {
                return Err(self.driven_twice(net, self.builder.circuit().net_span(net)));
            }
            self.builder.read_port(ReadPort {
                memory: copied.memories[port.memory],
                address: all(&port.address),
                data,
            });
        }
        Ok(())
    }

    /// The name and the alias of some storage. The only storage of a `cell` is named after the
    /// instance or, where synthesis made that name up, after the net that it drives.
    fn storage_names(
        &self,
        module: &Module,
        nets: &[Net],
        cell: Option<Site<'_>>,
        own: &str,
    ) -> (String, Option<String>) {
        // Spaces separate the names in a fault list.
        let tidy = |name: &str| name.replace(char::is_whitespace, "_");
        let Some(site) = cell else { return (tidy(&format!("{}{own}", self.path)), None) };
        let instance = tidy(&format!("{}{}", &self.path[..site.parent_path], site.name));
        let outputs = module
            .ports
            .iter()
            .filter(|(direction, _)| *direction == Direction::Output)
            .flat_map(|(_, port)| &port.nets);
        let mut names = outputs.map(|net| self.builder.circuit().net_name(nets[net.index()]));
        match names.find(|name| !name.is_empty() && !name.starts_with(self.path.as_str())).map(tidy) {
            Some(net) if is_made_up(site.name) => (net, (!site.name.is_empty()).then_some(instance)),
            net => (instance, net),
        }
    }

    /// Gives each initial value to the flip-flop behind its net.
    pub(super) fn apply_initial_values(&mut self) {
        let mut unused = Vec::new();
        if !self.initial_values.is_empty() {
            self.warn("the netlist's `init` attributes are taken as initial values, which a chip's cells do not have".to_owned());
        }
        for (start, mut value) in std::mem::take(&mut self.initial_values) {
            let Circuit { logic, flip_flops, latches, .. } = &mut self.builder.0;
            let mut net = start;
            // A bound, since loops have not been ruled out yet.
            for _ in 0..LONGEST_BUFFER_CHAIN {
                let Driver::Gate(kind @ (GateKind::Buf | GateKind::Not), &[source]) = logic.driver(net)
                else {
                    break;
                };
                (net, value) = (source, value ^ kind.inverts());
            }
            let init = match logic.driver(net) {
                Driver::State(index) => Some(&mut flip_flops[index as usize].init),
                _ => latches.get_mut(&net).map(|latch| &mut latch.init),
            };
            let is_new = matches!(init, Some(None));
            if init.is_none_or(|init| *init.get_or_insert(value) != value) {
                unused.push(start);
            } else if is_new {
                self.note_initial_value(net);
            }
        }
        if !unused.is_empty() {
            let names = listed(unused.iter().map(|&net| self.builder.circuit().net_name(net)));
            self.warn(format!("the `init` attribute of {names} is not used: no flip-flop drives it, or its cell starts otherwise"));
        }
    }
}
