//! The state machine that runs a batch's commands on the circuit.

use flipsieve_hdl_templates::registers::Status;
use flipsieve_hdl_templates::{Command, Opcode};

use super::mailbox::{LENGTH_BITS, Mailbox, Traffic};
use crate::Instrumented;
use crate::block_ram::index_bits;
use crate::rtl::{Expr, Module, Statement, any, concat, number, when};

/// Adds the sequencer to `module`, and returns what it does on a clock and with the buffers.
pub fn describe(module: &mut Module, mailbox: &Mailbox, circuit: &Instrumented) -> (Vec<Statement>, Traffic) {
    let mut sequencer = Sequencer::new(module, mailbox, circuit);
    let arm_injection = sequencer.reset_and_step();
    sequencer.command(Opcode::Inject, vec![arm_injection]);
    sequencer.chain();
    sequencer.vectors();
    sequencer.outputs();
    sequencer.memories();
    sequencer.finish()
}

const STATE_BITS: u32 = 5;

struct Sequencer<'a> {
    module: &'a mut Module,
    mailbox: &'a Mailbox,
    circuit: &'a Instrumented,
    state: Expr,
    idle: Expr,
    decode: Expr,
    /// The fields of the command in `mailbox.word`.
    flag: Expr,
    count: Expr,
    /// What is left of the running command's count.
    remaining: Expr,
    state_count: u64,
    /// What each state does, and what decoding each command does.
    states: Vec<(Expr, Vec<Statement>)>,
    commands: Vec<(Expr, Vec<Statement>)>,
    /// When a word of the request is used up, and when which word goes to the reply.
    consumers: Vec<Expr>,
    replies: Vec<(Expr, Expr)>,
    /// When the design's memories are being written.
    writers: Vec<Expr>,
}

impl<'a> Sequencer<'a> {
    fn new(module: &'a mut Module, mailbox: &'a Mailbox, circuit: &'a Instrumented) -> Self {
        Self {
            idle: module.constant("IN_IDLE", STATE_BITS, 0),
            decode: module.constant("IN_DECODE", STATE_BITS, 1),
            state_count: 2,
            state: module.register("state", STATE_BITS, ""),
            flag: module.wire("flag", mailbox.word.bits(Command::FLAG_SHIFT, 1)),
            count: module.wire("count", mailbox.word.bits(0, 16)),
            remaining: module.register("remaining", 16, "words or bits that the command has left"),
            states: Vec::new(),
            commands: Vec::new(),
            consumers: Vec::new(),
            replies: Vec::new(),
            writers: Vec::new(),
            module,
            mailbox,
            circuit,
        }
    }

    fn new_state(&mut self, name: &str) -> Expr {
        self.state_count += 1;
        self.module.constant(&format!("IN_{name}"), STATE_BITS, self.state_count - 1)
    }

    fn is_in(&self, state: &Expr) -> Expr {
        self.state.equals(state)
    }

    fn go(&self, state: &Expr) -> Statement {
        self.state.takes(state)
    }

    fn done(&self) -> Statement {
        self.go(&self.decode)
    }

    fn command(&mut self, opcode: Opcode, statements: Vec<Statement>) {
        self.commands
            .push((self.module.constant(&format!("OP_{}", opcode.name()), 8, opcode as u64), statements));
    }

    /// Starts a command that has nothing to do if its count is 0.
    fn start_counted(&self, state: &Expr) -> Statement {
        when(self.count.is_not(0), [self.go(state)])
    }

    /// `statements`, then on to the next command if this was the last of the count.
    fn counting(&self, mut statements: Vec<Statement>) -> Vec<Statement> {
        statements.extend([self.remaining.count_down(), when(self.remaining.is(1), [self.done()])]);
        statements
    }

    /// A state that waits for the memories' reads to settle and then goes to `state`; or `state`
    /// itself, if there is nothing to wait for.
    fn after_settling(&mut self, name: &str, state: &Expr) -> Expr {
        let clocks = self.circuit.timing.settle_clocks;
        if clocks == 0 {
            return state.clone();
        }
        let settle = self.new_state(&format!("SETTLE_{name}"));
        let waited = self.module.register(
            &format!("waited_for_{}", name.to_lowercase()),
            index_bits(clocks as usize) as u32,
            "",
        );
        let wait = when(waited.is((clocks - 1).into()), [waited.set(0), self.go(state)])
            .otherwise([waited.count_up()]);
        self.states.push((settle.clone(), vec![wait]));
        settle
    }

    /// Returns the statement that arms an injection.
    fn reset_and_step(&mut self) -> Statement {
        let inject = self.module.register("inject", 1, "the next step inverts the masked flip-flops");
        self.module.output("circuit_inject", [inject.clone()]);
        let (reset, restore) = (self.new_state("RESET"), self.new_state("RESTORE"));
        self.command(
            Opcode::Reset,
            vec![when(self.flag.clone(), [self.go(&restore)]).otherwise([self.go(&reset)])],
        );
        for (port, state) in [("circuit_reset", reset), ("circuit_restore", restore)] {
            self.module.output(port, [self.is_in(&state)]);
            self.states.push((state, vec![inject.set(0), self.done()]));
        }

        let step = self.new_state("STEP");
        let start = self.after_settling("STEP", &step);
        self.command(Opcode::Step, vec![self.go(&start)]);
        let finish = vec![inject.set(0), self.done()];
        let (mut turns, mut statements) = (vec![self.is_in(&step)], finish.clone());
        let clocks = u64::from(self.circuit.timing.step_clocks);
        if clocks > 1 {
            let turn = self.module.register(
                "turn",
                index_bits(clocks as usize) as u32,
                "which write port may write",
            );
            turns = (0..clocks).map(|number| self.is_in(&step).and(&turn.is(number))).collect();
            statements = vec![
                when(turn.is(clocks - 1), [vec![turn.set(0)], finish].concat()).otherwise([turn.count_up()]),
            ];
        }
        // The flip-flops advance last, so that every write port sees the same cycle.
        self.module.output("circuit_step", [turns[turns.len() - 1].clone()]);
        if self.circuit.input_width("memory_turn").is_some() {
            self.module.output("memory_turn", turns);
        }
        self.writers.push(self.is_in(&step));
        self.states.push((step, statements));
        inject.set(1)
    }

    /// Loading and reading share one shift register, which always moves by a whole word.
    fn chain(&mut self) {
        let scan_out = self.module.input("circuit_scan_out", 1);
        let loading = self.module.register("loading", 1, "the chain is being loaded, not read");
        let shifter = self.module.register("shifter", 32, "");
        let shifted = self.module.register("shifted", 5, "bits of this word so far");
        let [capture, next_word, shift, store] =
            ["CAPTURE", "CHAIN_WORD", "CHAIN_SHIFT", "CHAIN_STORE"].map(|name| self.new_state(name));
        let has_more = self.remaining.is_not(0);
        let moves = self.module.wire("chain_moves", self.is_in(&shift).and(&has_more));
        self.module.output("circuit_capture", [self.is_in(&capture)]);
        self.module.output("circuit_shift", [moves.clone()]);
        self.module.output("circuit_scan_in", [loading.and(&shifter.bits(0, 1))]);
        self.consumers.push(self.is_in(&next_word).and(&loading).and(&has_more));
        self.replies.push((self.is_in(&store), shifter.clone()));

        self.command(Opcode::LoadMask, vec![loading.set(1), self.go(&next_word)]);
        let start = when(self.flag.clone(), [self.go(&capture)]).otherwise([self.go(&next_word)]);
        self.command(Opcode::ReadState, vec![loading.set(0), start]);
        let start_word = [shifter.takes(&self.mailbox.word), shifted.set(0), self.go(&shift)];
        let one_bit = vec![
            shifter.takes(&concat([scan_out.and(&moves), shifter.bits(1, 31)])),
            shifted.count_up(),
            when(moves, [self.remaining.count_down()]),
            when(shifted.is(31), [when(loading, [self.go(&next_word)]).otherwise([self.go(&store)])]),
        ];
        self.states.extend([
            (capture, vec![self.go(&next_word)]),
            (next_word.clone(), vec![when(has_more, start_word).otherwise([self.done()])]),
            (shift, one_bit),
            (store, vec![self.go(&next_word)]),
        ]);
    }

    /// The inputs are a shift register of words, which needs no address decoder.
    fn vectors(&mut self) {
        let count = self.circuit.inputs[0].nets.len().div_ceil(32).max(1);
        let words: Vec<Expr> =
            (0..count).map(|index| self.module.register(&format!("vector_{index}"), 32, "")).collect();
        self.module.output("circuit_inputs", words.clone());
        let apply = self.new_state("APPLY");
        self.command(Opcode::ApplyVector, vec![self.start_counted(&apply)]);
        self.consumers.push(self.is_in(&apply));
        let sources = words[1..].iter().chain([&self.mailbox.word]);
        let shift = words.iter().zip(sources).map(|(word, source)| word.takes(source)).collect();
        self.states.push((apply, self.counting(shift)));
    }

    fn outputs(&mut self) {
        let count = self.circuit.outputs[0].nets.len().div_ceil(32).max(1);
        let words = self.module.wide_input("circuit_outputs", count, 32);
        let index = self.module.register("output_index", index_bits(count) as u32, "");
        let choices = words.into_iter().zip(0..).map(|(word, number)| (index.is(number), word)).collect();
        let word = self.module.select("output_word", choices, number(32, 0));
        let observe = self.new_state("OBSERVE");
        let start = self.after_settling("OUTPUTS", &observe);
        self.command(
            Opcode::ReadOutputs,
            vec![when(self.flag.clone(), [index.set(0)]), self.start_counted(&start)],
        );
        self.replies.push((self.is_in(&observe), word));
        self.states.push((observe, self.counting(vec![index.count_up()])));
    }

    fn memories(&mut self) {
        let width = |name| self.circuit.input_width(name).map(|width| width as u32);
        let (Some(bank_bits), Some(address_bits)) = (width("memory_bank"), width("memory_address")) else {
            return;
        };
        let read_data = self.module.input("memory_read_data", 32);
        let bank = self.module.register("bank", bank_bits, "32 bits of the width of one memory");
        let address = self.module.register("address", address_bits, "");
        let [select, write, fetch, store] =
            ["SELECT", "WRITE", "FETCH", "STORE"].map(|name| self.new_state(&format!("MEMORY_{name}")));
        self.writers.push(self.is_in(&write));
        for (port, value) in [
            ("memory_reading", any(self.writers.clone()).inverse()),
            ("memory_access", self.is_in(&fetch).or(&self.is_in(&store))),
            ("memory_write", self.is_in(&write)),
            ("memory_bank", bank.clone()),
            ("memory_address", address.clone()),
            ("memory_write_data", self.mailbox.word.clone()),
        ] {
            self.module.output(port, [value]);
        }
        self.consumers.extend([self.is_in(&select), self.is_in(&write)]);
        self.replies.push((self.is_in(&store), read_data));

        self.command(
            Opcode::SelectMemory,
            vec![bank.takes(&self.count.bits(0, bank_bits)), self.go(&select)],
        );
        self.command(Opcode::WriteMemory, vec![self.start_counted(&write)]);
        self.command(Opcode::ReadMemory, vec![self.start_counted(&fetch)]);
        self.states.extend([
            (select, vec![address.takes(&self.mailbox.word.bits(0, address_bits)), self.done()]),
            (write, self.counting(vec![address.count_up()])),
            (fetch.clone(), vec![self.go(&store)]),
            (store, self.counting(vec![address.count_up(), self.go(&fetch)])),
        ]);
    }

    /// Adds the start and the end of a batch, and the decoding of its commands.
    fn finish(mut self) -> (Vec<Statement>, Traffic) {
        let Mailbox {
            doorbell,
            acknowledge,
            status,
            request_length,
            reply_length,
            clocks,
            buffer_words,
            word,
            ..
        } = self.mailbox;
        let pointer = self.module.register("pointer", LENGTH_BITS, "the next word of the request");
        let opcode = self.module.wire("opcode", word.bits(Command::OPCODE_SHIFT, 8));
        self.consumers.push(self.is_in(&self.decode));
        let consume = self.module.wire("consume", any(self.consumers.clone()));
        let advanced =
            self.module.select("next_pointer", vec![(consume, pointer.plus_one())], pointer.clone());
        let reply =
            self.module.wire("reply", any(self.replies.iter().map(|(condition, _)| condition.clone())));
        let (_, otherwise) = self.replies.pop().expect("outputs are always read");
        let reply_word = self.module.select("reply_word", self.replies.clone(), otherwise);

        let [finished, unknown, bad_length, too_long] = [
            ("DONE", Status::Done),
            ("UNKNOWN_COMMAND", Status::UnknownCommand),
            ("BAD_LENGTH", Status::BadLength),
            ("REPLY_TOO_LONG", Status::ReplyTooLong),
        ]
        .map(|(name, value)| {
            let code = self.module.constant(&format!("STATUS_{name}"), status.width(), value as u64);
            vec![status.takes(&code), acknowledge.takes(doorbell), pointer.set(0), self.go(&self.idle)]
        });
        let next_command =
            vec![self.remaining.takes(&self.count), Statement::Case(opcode, self.commands.clone(), unknown)];
        let decode = when(pointer.equals(request_length), finished).otherwise(next_command);
        let states = [vec![(self.decode.clone(), vec![decode])], self.states.clone()].concat();
        let busy = vec![
            clocks.count_up(),
            pointer.takes(&advanced),
            when(reply.clone(), [reply_length.count_up()]),
            when(pointer.exceeds(request_length).or(&request_length.exceeds(buffer_words)), bad_length)
                .or_when(reply_length.exceeds(buffer_words), too_long)
                .otherwise([Statement::Case(self.state.clone(), states, vec![self.go(&self.idle)])]),
        ];
        let start = when(doorbell.differs_from(acknowledge), [reply_length.set(0), self.done()]);
        let statements = vec![when(self.is_in(&self.idle), [start]).otherwise(busy)];
        (statements, Traffic { fetch_address: advanced, reply, reply_word })
    }
}
