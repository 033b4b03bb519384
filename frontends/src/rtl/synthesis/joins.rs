//! Nets that `inout` ports, `alias` and `tran` make one.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use super::declare::Drive;
use super::{Step, Synthesis};
use crate::rtl::tree::Tree;

impl<'a> Synthesis<'a> {
    /// Makes one net of `nets`.
    pub(super) fn alias(&mut self, nets: impl Iterator<Item = Tree<'a>>) -> Step {
        let each: Vec<Vec<usize>> =
            nets.map(|net| self.slots(net["left"].present().unwrap_or(net))).collect::<Step<_>>()?;
        self.joins
            .extend(each.windows(2).flat_map(|pair| pair[0].iter().copied().zip(pair[1].iter().copied())));
        Ok(())
    }

    /// Gives all drivers, pulls and cells of joined nets to one of them, which the others then copy.
    pub(super) fn drive_joins(&mut self) {
        let (mut neighbours, mut heads) = (BTreeMap::<usize, Vec<usize>>::new(), HashMap::default());
        for (a, b) in std::mem::take(&mut self.joins) {
            neighbours.entry(a).or_default().push(b);
            neighbours.entry(b).or_default().push(a);
        }
        while let Some((first, mut pending)) = neighbours.pop_first() {
            let mut members = BTreeSet::from([first]);
            while let Some(slot) = pending.pop() {
                members.insert(slot);
                pending.extend(neighbours.remove(&slot).unwrap_or_default());
            }
            let rank =
                |&slot: &usize| (!self.is_top_port(self.owner(slot)), self.drives[slot] == Drive::None);
            let head = members.iter().copied().min_by_key(rank).expect("it has the first");
            for slot in members.into_iter().filter(|&slot| slot != head) {
                heads.insert(self.nets[slot], head);
                let drivers = match self.drives[slot] {
                    Drive::None => Vec::new(),
                    Drive::Logic(value) => vec![value],
                    Drive::Bus(bus) => self.buses[bus].clone(),
                    // A variable behind a `ref` port keeps its storage.
                    _ => {
                        self.drive(head, Drive::Logic(self.nets[slot]));
                        continue;
                    }
                };
                drivers.into_iter().for_each(|value| self.drive(head, Drive::Logic(value)));
                self.drives[slot] = Drive::Logic(self.nets[head]);
            }
        }
        for (slot, _) in &mut self.pulls {
            *slot = heads.get(&self.nets[*slot]).copied().unwrap_or(*slot);
        }
        let pins =
            self.instances.iter_mut().flat_map(|instance| &mut instance.cell).flat_map(|cell| &mut cell.pins);
        for net in pins.flat_map(|(_, nets)| nets) {
            *net = heads.get(net).map_or(*net, |&head| self.nets[head]);
        }
    }
}
