//! The case studies in `examples/soc`, and their cores under Icarus.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::yardsticks::{root, succeed};

/// The keys of SP 800-67's example.
pub const TDES_KEY: &str = "0123456789abcdef23456789abcdef01456789abcdef0123";

pub fn file(name: &str) -> PathBuf {
    root().join("examples/soc").join(name)
}

/// `examples/soc/run` with the words of `arguments`, set to run in `folder` on the library of this build.
pub fn run(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(file("run"));
    command.current_dir(folder).args(arguments.split_whitespace());
    command.env("FLIPSIEVE_LIBRARY", std::env::current_exe().unwrap().parent().unwrap());
    command.env("CARGO_TARGET_DIR", env!("CARGO_TARGET_TMPDIR"));
    command
}

/// The ciphers' default input.
pub fn english() -> Vec<u8> {
    let header = std::fs::read_to_string(file("english.h")).unwrap();
    header.split_once("R\"(").unwrap().1.rsplit_once(")\"").unwrap().0.into()
}

pub fn from_hex(digits: &str) -> Vec<u8> {
    (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()).collect()
}

/// What OpenSSL makes of `plain`, filled with zeros to whole blocks.
pub fn openssl(folder: &Path, core: &str, key: &str, plain: &[u8]) -> Vec<u8> {
    let (cipher, block_bytes) = if core == "tdes" { ("-des-ede3", 8) } else { ("-aes-128-ecb", 16) };
    let mut blocks = plain.to_vec();
    blocks.resize(plain.len().next_multiple_of(block_bytes), 0);
    std::fs::write(folder.join("openssl.in"), blocks).unwrap();
    let arguments = ["enc", cipher, "-nopad", "-K", key, "-in", "openssl.in", "-out", "openssl.out"];
    succeed(Command::new("openssl").current_dir(folder).args(arguments));
    std::fs::read(folder.join("openssl.out")).unwrap()
}

/// A `script.hex` for `testbenches/cipher.v`, in which `command` must turn `input` into `output`.
pub fn cipher_script(core: &str, command: u8, key: &str, input: &[u8], output: &[u8]) -> String {
    let (block_bytes, cycles) = if core == "tdes" { (8, 12) } else { (16, 11) };
    let transfers = |step: u8, base: usize, bytes: &[u8]| {
        let mut rows = String::new();
        for (word, address) in bytes.rchunks(4).zip((base..).step_by(4)) {
            writeln!(rows, "{step} {address:x} {:x}", u32::from_be_bytes(word.try_into().unwrap())).unwrap();
        }
        rows
    };
    let mut script = transfers(1, 0x20, &from_hex(key));
    for (input, output) in input.chunks(block_bytes).zip(output.chunks(block_bytes)) {
        script += &transfers(1, 0x10, input);
        script += &format!("1 0 {command:x}\n3 0 {cycles:x}\n2 0 2\n");
        script += &transfers(2, 0x10, output);
    }
    script
}

/// Compiles the module `core` of the file `design` with its testbench, and returns the command that runs them.
pub fn icarus(folder: &Path, core: &str, design: &Path) -> Command {
    let testbench = file(if core == "dct" { "testbenches/dct.v" } else { "testbenches/cipher.v" });
    let mut compile = Command::new("iverilog");
    compile.current_dir(folder).args(["-g2012", &format!("-DCORE={core}"), "-o", "core.vvp"]);
    succeed(compile.arg(testbench).arg(design));
    let mut command = Command::new("vvp");
    command.current_dir(folder).arg("core.vvp");
    command
}
