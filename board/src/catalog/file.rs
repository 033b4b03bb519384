//! Reading a board file. Whatever goes into a script or a constraint must be a plain word.

use std::ops::RangeInclusive;

use flipsieve_diagnostics::{Diagnostic, Result, Source, diagnostic, did_you_mean, grouped, listed, quoted};
use flipsieve_hdl_templates::board_templates::Part;
use flipsieve_hdl_templates::{LoadInto, Loader, UsbPort};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::Spanned;

use super::{BoardSpec, Family, Pins, Standalone};

const FORMAT: u32 = 1;
const SEE_DOCS: &str = "docs/boards.md describes board files";
const ICE40_PARTS: &[&str] =
    &["lp1k", "lp4k", "lp8k", "hx1k", "hx4k", "hx8k", "up3k", "up5k", "u1k", "u2k", "u4k"];
const ECP5_PARTS: &[&str] =
    &["12k", "25k", "45k", "85k", "um-25k", "um-45k", "um-85k", "um5g-25k", "um5g-45k", "um5g-85k"];

type Word = Spanned<String>;

/// Read first, since a later format may have any other keys.
#[derive(Deserialize)]
struct Header {
    format: Option<Spanned<u32>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: u32,
    name: Word,
    #[serde(default)]
    aliases: Vec<Word>,
    #[serde(default)]
    description: String,
    #[serde(default)]
    bridge: BridgeName,
    fpga: Spanned<Fpga>,
    clock: Clock,
    pins: Option<Spanned<PinTable>>,
    uart: Option<Spanned<Uart>>,
    load: Option<Spanned<Load>>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum BridgeName {
    #[default]
    Uart,
    Axi,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Fpga {
    family: Family,
    part: Option<Word>,
    package: Option<Word>,
    speed: Option<Spanned<u64>>,
    logic_cells: Option<Spanned<u64>>,
    block_rams: Spanned<u64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Clock {
    mhz: Spanned<f64>,
    default_mhz: Option<Spanned<f64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct PinTable {
    clock: Spanned<Pin>,
    rx: Spanned<Pin>,
    tx: Spanned<Pin>,
    #[serde(default)]
    hold_high: Vec<Spanned<Pin>>,
    io_standard: Option<Word>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a pin is a name in quotes, or a number")]
enum Pin {
    Ball(String),
    Lead(u32),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Uart {
    baud: Option<Spanned<u64>>,
    usb: Option<Usb>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Usb {
    vendor: u16,
    product: u16,
    interface: Spanned<u64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Load {
    board: Option<Word>,
    cable: Option<Word>,
    memory: LoadInto,
}

pub fn parse(source: &Source) -> Result<BoardSpec> {
    let reader = Reader(source);
    match reader.table::<Header>()?.format {
        Some(format) if *format.get_ref() == FORMAT => reader.board(&reader.table()?),
        Some(format) => Err(reader
            .error(&format, format!("this flipsieve reads board files of format {FORMAT}"))
            .help("use the flipsieve that the file was written for")),
        None => Err(Diagnostic::new("this board file has no `format`")
            .at(source, 0..0)
            .help(format!("start it with `format = {FORMAT}`; {SEE_DOCS}"))),
    }
}

struct Reader<'a>(&'a Source);

impl Reader<'_> {
    fn error<T>(&self, value: &Spanned<T>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self.0, value.span()).help(SEE_DOCS)
    }

    fn table<T: DeserializeOwned>(&self) -> Result<T> {
        toml::from_str(self.0.text()).map_err(|error| {
            // Serde quotes an unknown name first, and then those that it knows.
            let mut names = error.message().split('`').skip(1).step_by(2);
            let unknown = names.next().filter(|_| error.message().starts_with("unknown"));
            let guess = unknown.map(|name| did_you_mean(name, names)).unwrap_or_default();
            diagnostic!("this board file is not valid: {}", error.message())
                .at(self.0, error.span().unwrap_or(0..0))
                .help(format!("{guess}{SEE_DOCS}"))
        })
    }

    fn board(&self, file: &File) -> Result<BoardSpec> {
        let oscillator_hz = self.hertz(&file.clock.mhz)?;
        let default_hz = file.clock.default_mhz.as_ref().map(|mhz| self.hertz(mhz)).transpose()?;
        Ok(BoardSpec {
            name: self.word(&file.name)?,
            aliases: file.aliases.iter().map(|alias| self.word(alias)).collect::<Result<_>>()?,
            description: file.description.split_whitespace().collect::<Vec<_>>().join(" "),
            family: file.fpga.get_ref().family,
            block_rams: self.number(&file.fpga.get_ref().block_rams, 1..=100_000)?,
            oscillator_hz,
            default_hz: default_hz.unwrap_or(oscillator_hz),
            standalone: match file.bridge {
                BridgeName::Uart => Some(self.standalone(file)?),
                BridgeName::Axi => {
                    self.refuse(&file.pins, "an AXI4-Lite core has no pins")?;
                    self.refuse(&file.uart, "an AXI4-Lite core has no UART")?;
                    self.refuse(&file.load, "an AXI4-Lite core has no bitstream to load")?;
                    None
                }
            },
        })
    }

    fn standalone(&self, file: &File) -> Result<Standalone> {
        let pins = file.pins.as_ref().ok_or_else(|| self.error(&file.name, "this board has no `[pins]`"))?;
        let uart = file.uart.as_ref().map(Spanned::get_ref);
        let baud = uart.and_then(|uart| uart.baud.as_ref());
        let usb = uart.and_then(|uart| uart.usb.as_ref()).map(|Usb { vendor, product, interface }| {
            Ok(UsbPort {
                vendor: *vendor,
                product: *product,
                interface: self.number(interface, 0..=3)? as u8,
            })
        });
        let logic_cells = self.needed(&file.fpga, &file.fpga.get_ref().logic_cells, "logic-cells")?;
        Ok(Standalone {
            part: self.part(&file.fpga)?,
            logic_cells: self.number(logic_cells, 1..=100_000_000)?,
            pins: self.pins(pins.get_ref(), file.fpga.get_ref().family)?,
            baud: baud.map_or(Ok(1_000_000), |baud| self.number(baud, 9600..=12_000_000))? as u32,
            usb: usb.transpose()?,
            loader: file.load.as_ref().map(|load| self.loader(load)).transpose()?,
        })
    }

    fn part(&self, table: &Spanned<Fpga>) -> Result<Part> {
        let fpga = table.get_ref();
        let part = self.needed(table, &fpga.part, "part")?;
        let package = || self.word(self.needed(table, &fpga.package, "package")?);
        // The name becomes an option of nextpnr.
        let device = |known: &[&str]| match part.get_ref().to_lowercase() {
            name if known.contains(&name.as_str()) => Ok(name),
            name => Err(self
                .error(part, format!("nextpnr has no part {} in this family", quoted(&name)))
                .help(format!(
                    "{}use nextpnr's name for it, such as {}",
                    did_you_mean(&name, known),
                    listed(known)
                ))),
        };
        if fpga.family != Family::Ecp5 {
            self.refuse(&fpga.speed, "only ECP5 parts have a `speed`")?;
        }
        Ok(match fpga.family {
            Family::Ice40 => Part::Ice40 { device: device(ICE40_PARTS)?, package: package()?.to_lowercase() },
            Family::Ecp5 => Part::Ecp5 {
                device: device(ECP5_PARTS)?,
                package: package()?.to_uppercase(),
                speed: self.number(self.needed(table, &fpga.speed, "speed")?, 6..=8)? as u8,
            },
            Family::Xilinx7 => {
                self.refuse(&fpga.package, "the name of a Xilinx `part` includes its package")?;
                Part::Xilinx7 { part: self.word(part)? }
            }
        })
    }

    fn pins(&self, table: &PinTable, family: Family) -> Result<Pins> {
        let mut taken = Vec::new();
        let mut pin = |pin: &Spanned<Pin>| {
            let name = match pin.get_ref() {
                Pin::Ball(name) => self.word(&Spanned::new(pin.span(), name.to_uppercase()))?,
                Pin::Lead(number) => number.to_string(),
            };
            if taken.contains(&name) {
                return Err(self.error(pin, format!("pin {name} is used twice")));
            }
            taken.push(name.clone());
            Ok(name)
        };
        if family == Family::Ice40 {
            self.refuse(&table.io_standard, "the pins of an iCE40 take no `io-standard`")?;
        }
        Ok(Pins {
            clock: pin(&table.clock)?,
            rx: pin(&table.rx)?,
            tx: pin(&table.tx)?,
            hold_high: table.hold_high.iter().map(pin).collect::<Result<_>>()?,
            io_standard: self.optional_word(&table.io_standard)?.unwrap_or("LVCMOS33".into()),
        })
    }

    fn loader(&self, table: &Spanned<Load>) -> Result<Loader> {
        let Load { board, cable, memory } = table.get_ref();
        if board.is_none() && cable.is_none() {
            return Err(
                self.error(table, "`[load]` needs openFPGALoader's name for the `board` or the `cable`")
            );
        }
        Ok(Loader { board: self.optional_word(board)?, cable: self.optional_word(cable)?, memory: *memory })
    }

    fn needed<'v, T>(&self, table: &Spanned<Fpga>, value: &'v Option<T>, key: &str) -> Result<&'v T> {
        value.as_ref().ok_or_else(|| self.error(table, format!("`[fpga]` needs `{key}`")))
    }

    fn refuse<T>(&self, value: &Option<Spanned<T>>, reason: &str) -> Result<()> {
        value.as_ref().map_or(Ok(()), |value| Err(self.error(value, reason).help("take it out")))
    }

    fn word(&self, word: &Word) -> Result<String> {
        let text = word.get_ref();
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_:".contains(c);
        if text.starts_with(|c: char| c.is_ascii_alphanumeric()) && text.chars().all(is_plain) {
            return Ok(text.clone());
        }
        Err(self
            .error(word, format!("{} is not a plain name", quoted(text)))
            .help("use letters and digits, with only `-`, `_` or `:` between them"))
    }

    fn optional_word(&self, word: &Option<Word>) -> Result<Option<String>> {
        word.as_ref().map(|word| self.word(word)).transpose()
    }

    fn number(&self, number: &Spanned<u64>, range: RangeInclusive<u64>) -> Result<u64> {
        Some(*number.get_ref()).filter(|number| range.contains(number)).ok_or_else(|| {
            self.error(
                number,
                format!("this must be from {} to {}", grouped(range.start()), grouped(range.end())),
            )
        })
    }

    fn hertz(&self, mhz: &Spanned<f64>) -> Result<u64> {
        match *mhz.get_ref() {
            mhz @ 1.0..=1000.0 => Ok((mhz * 1e6).round() as u64),
            _ => Err(self.error(mhz, "a clock rate is in MHz, from 1 to 1,000")),
        }
    }
}
