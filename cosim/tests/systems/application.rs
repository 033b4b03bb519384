//! Applications that react to what they get: they poll, check, reset the core and try again.

use flipsieve_cosim::{Command, Core, Response, Transaction};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Bus {
    Apb,
    Stream,
    Mover,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Got {
    pub response: Response,
    pub cycles: u64,
    pub data: Vec<u8>,
    pub issued: Vec<Transaction>,
}

/// The class and the event of a run that ends early.
pub type Step<T = ()> = Result<T, (&'static str, &'static str)>;

/// The library, or the serial run.
pub trait Platform {
    fn transport(&mut self, request: Transaction) -> Step<Got>;
    fn hold_reset(&mut self, is_asserted: bool);
    fn checkpoint(&mut self, output: &[u8]) -> Step;
    fn recovered(&mut self);
    fn detected(&mut self) -> Step;
}

pub struct Library {
    pub core: Core,
    pub checkpoints_are_full: bool,
}

impl Platform for Library {
    fn transport(&mut self, request: Transaction) -> Step<Got> {
        let reply = self.core.transport(&request).unwrap();
        let (data, issued) = (reply.data().to_vec(), reply.issued().to_vec());
        Ok(Got { response: reply.response(), cycles: reply.cycles(), data, issued })
    }

    fn hold_reset(&mut self, is_asserted: bool) {
        self.core.hold("rst", is_asserted.into()).unwrap();
    }

    fn checkpoint(&mut self, output: &[u8]) -> Step {
        let checkpoint = if self.checkpoints_are_full { Core::full_checkpoint } else { Core::checkpoint };
        checkpoint(&mut self.core, output).unwrap();
        Ok(())
    }

    fn recovered(&mut self) {
        self.core.recovered().unwrap();
    }

    fn detected(&mut self) -> Step {
        panic!("{:?}", self.core.detected())
    }
}

pub struct Dice(pub u64);

impl Dice {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }

    fn bytes(&mut self, count: usize) -> Vec<u8> {
        (0..count).map(|_| self.below(256) as u8).collect()
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Application {
    pub bus: Bus,
    pub has_optional_pins: bool,
    pub seed: u64,
}

/// A round's output, unless the application has noticed an error.
type Attempt = Step<Option<Vec<u8>>>;

impl Application {
    pub fn run(self, platform: &mut dyn Platform) -> Step {
        for round in 0..4 {
            for attempt in 0..2 {
                let dice = &mut Dice(self.seed << 8 | round);
                let output = match self.bus {
                    Bus::Apb => self.store_and_load(platform, dice)?,
                    Bus::Stream => self.pass_through(platform, dice)?,
                    Bus::Mover => move_byte(platform, dice)?,
                };
                if let Some(output) = output {
                    platform.checkpoint(&output)?;
                    break;
                }
                if attempt == 1 {
                    return platform.detected();
                }
                platform.recovered();
                platform.hold_reset(true);
                platform.transport(Transaction::idle(1))?;
                platform.hold_reset(false);
            }
        }
        Ok(())
    }

    fn store_and_load(self, platform: &mut dyn Platform, dice: &mut Dice) -> Attempt {
        let grain = if self.has_optional_pins { 1 } else { 2 };
        let (address, length) = (dice.below(3) / grain * grain, (2 + dice.below(3)) / grain * grain);
        let bytes = dice.bytes(length);
        if platform.transport(Transaction::write(address as u64, &bytes))?.response != Response::Ok {
            return Ok(None);
        }
        let signature = loop {
            match platform.transport(Transaction::read(6, 2))? {
                Got { response: Response::Ok, data, .. } if data[0] & 1 == 0 => break data[1],
                Got { response: Response::Ok, .. } => {}
                _ => return Ok(None),
            }
        };
        let Got { response, data, .. } = platform.transport(Transaction::read(1, 4))?;
        let is_sound = response == Response::Ok && data[address] == bytes[1];
        Ok(is_sound.then(|| vec![signature & 3, data[0] & 15, data[3] >> 4]))
    }

    fn pass_through(self, platform: &mut dyn Platform, dice: &mut Dice) -> Attempt {
        let count = 1 + dice.below(3);
        let mut got = vec![platform.transport(Transaction::write(0, &dice.bytes(count)))?];
        let fetch =
            if self.has_optional_pins { Transaction::read(0, 2 * count) } else { Transaction::idle(7) };
        got.push(platform.transport(fetch)?);
        let issued = || got.iter().flat_map(|got| &got.issued);
        if issued().any(|beat| beat.address() > 3) {
            platform.detected()?;
        }
        let beats: Vec<u8> = issued().flat_map(Transaction::data).chain(&got[1].data).copied().collect();
        let is_sound = got.iter().all(|got| got.response == Response::Ok) && beats.len() == 2 * count;
        Ok(is_sound.then(|| beats.iter().map(|byte| byte & 0x33).collect()))
    }
}

fn move_byte(platform: &mut dyn Platform, dice: &mut Dice) -> Attempt {
    let (mut memory, address) = (dice.bytes(16), dice.below(15) as u8);
    let mut pending = platform.transport(Transaction::write(0, &[address]))?.issued;
    let mut has_written = false;
    for _ in 0..2 {
        pending.extend(platform.transport(Transaction::idle(3))?.issued);
        for issued in std::mem::take(&mut pending) {
            let byte = &mut memory[issued.address() as usize];
            if issued.command() == Command::Read {
                pending.extend(platform.transport(Transaction::answer(issued.address(), &[*byte]))?.issued);
            } else {
                (*byte, has_written) = (issued.data()[0], true);
            }
        }
    }
    Ok(has_written.then_some(memory))
}
