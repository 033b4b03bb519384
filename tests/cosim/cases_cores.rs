//! The case studies' cores and applications compute what the standards say.

use std::f64::consts::{FRAC_1_SQRT_2, PI};
use std::process::Command;

use crate::support::soc::{self, TDES_KEY, from_hex};
use crate::support::{Dice, Workspace, succeed};

const AES_KEY: &str = "000102030405060708090a0b0c0d0e0f";

/// A core, a key, the plain text and the cipher text.
const EXAMPLES: [[&str; 4]; 4] = [
    // SP 800-67, appendix B
    [
        "tdes",
        TDES_KEY,
        "54686520717566636b2062726f776e20666f78206a756d70",
        "a826fd8ce53b855fcce21c8112256fe668d5c05dd9b6b900",
    ],
    // Three equal keys are FIPS 46-3's single DES. This is the example of FIPS 81, table B1.
    [
        "tdes",
        "0123456789abcdef0123456789abcdef0123456789abcdef",
        "4e6f77206973207468652074696d6520666f7220616c6c20",
        "3fa40e8a984d48156a271787ab8883f9893d51ec4b563b53",
    ],
    // FIPS 197, appendices B and C.1
    [
        "aes",
        "2b7e151628aed2a6abf7158809cf4f3c",
        "3243f6a8885a308d313198a2e0370734",
        "3925841d02dc09fbdc118597196a0b32",
    ],
    ["aes", AES_KEY, "00112233445566778899aabbccddeeff", "69c4e0d86a7b0430d8cdb78070b4c55a"],
];

fn rtl(workspace: &Workspace, core: &str) -> Command {
    soc::icarus(workspace.path(), core, &soc::file(&format!("cores/{core}.v")))
}

/// What the fault-free system makes of the file `input`.
fn output(workspace: &Workspace, arguments: &str) -> Vec<u8> {
    succeed(&mut soc::run(workspace.path(), &format!("{arguments} --input input --sample 1 --save output")));
    std::fs::read(workspace.join("output")).unwrap()
}

#[test]
fn the_ciphers_rtl_gives_the_standards_examples() {
    for [core, key, plain, encrypted] in EXAMPLES {
        let (workspace, plain, encrypted) = (Workspace::new(), from_hex(plain), from_hex(encrypted));
        let mut script = soc::cipher_script(core, 1, key, &plain, &encrypted);
        if core == "tdes" {
            script += &soc::cipher_script(core, 3, key, &encrypted, &plain);
        }
        // The testbench must be able to fail: the core is not busy at the end.
        workspace.write("script.hex", format!("{script}2 0 1\n"));
        let printed = succeed(rtl(&workspace, core).arg("+stop"));
        assert_eq!(printed, format!("{} steps, 1 wrong\n", script.lines().count() + 1));
    }
}

#[test]
#[ignore = "slow: tests/run --all"]
fn the_ciphers_gates_give_the_standards_examples_and_agree_with_openssl() {
    let workspace = Workspace::new();
    for [core, key, plain, encrypted] in EXAMPLES {
        workspace.write("input", from_hex(plain));
        assert_eq!(output(&workspace, &format!("{core} --key {key}")), from_hex(encrypted));
    }
    workspace.write("input", soc::english());
    for (case, core, key) in [("tdes", "tdes", TDES_KEY), ("aes-bist", "aes", AES_KEY)] {
        let expected = soc::openssl(workspace.path(), core, key, &soc::english());
        assert_eq!(output(&workspace, &format!("{case} --key {key}")), expected);
    }
}

fn exact_coefficient(pixels: &[u8], index: usize) -> f64 {
    let weight = |position: usize, frequency: usize| match frequency {
        0 => FRAC_1_SQRT_2 / 2.0,
        _ => (((2 * position + 1) * frequency) as f64 * PI / 16.0).cos() / 2.0,
    };
    let term =
        |at: usize| (f64::from(pixels[at]) - 128.0) * weight(at / 8, index / 8) * weight(at % 8, index % 8);
    (0..64).map(term).sum()
}

/// For each block, how far each of the RTL's coefficients is from the nearest integer to the exact one.
fn dct_errors(pixels: &[u8]) -> Vec<[f64; 64]> {
    let workspace = Workspace::new();
    workspace
        .write("pixels.hex", pixels.iter().map(|pixel| format!("{pixel:x}\n")).collect::<Vec<_>>().concat());
    let printed = succeed(&mut rtl(&workspace, "dct"));
    assert_eq!(printed.lines().count(), pixels.len());
    let mut errors = vec![[f64::NAN; 64]; pixels.len() / 64];
    for (number, line) in printed.lines().enumerate() {
        let (address, value) = line.split_once(' ').unwrap();
        let (block, index) = (number / 64, address.parse::<usize>().unwrap() / 2);
        let distance = value.parse::<f64>().unwrap() - exact_coefficient(&pixels[64 * block..], index);
        // Either neighbour of a tie is right.
        errors[block][index] = (distance * (1.0 - 1e-9)).round();
    }
    assert!(errors.as_flattened().iter().all(|error| error.abs() <= 1.0), "{errors:?}");
    errors
}

fn noise(length: usize) -> Vec<u8> {
    let mut dice = Dice(1180);
    (0..length).map(|_| dice.next() as u8).collect()
}

/// The mean's magnitude, and the mean square.
fn moments(errors: &[f64]) -> [f64; 2] {
    [1, 2].map(|power| errors.iter().map(|error| error.powi(power)).sum::<f64>().abs() / errors.len() as f64)
}

#[test]
fn the_dcts_rtl_is_within_one_of_the_exact_transform() {
    let chequered = (0..64).map(|at| 255 * ((at / 8 + at) % 2)).collect();
    let errors = dct_errors(&[vec![0; 64], vec![128; 64], vec![255; 64], chequered, noise(4 * 64)].concat());
    assert_eq!(errors[..3], [[0.0; 64]; 3]);
    assert!(moments(errors.as_flattened())[1] < 0.06);
}

/// IEEE 1180 sets these bounds for the inverse transform.
#[test]
#[ignore = "slow: tests/run --all"]
fn the_dcts_rtl_keeps_the_bounds_of_ieee_1180() {
    let errors = dct_errors(&noise(2000 * 64));
    for index in 0..64 {
        let [mean, square] = moments(&errors.iter().map(|block| block[index]).collect::<Vec<_>>());
        assert!(mean <= 0.015 && square <= 0.06, "coefficient {index}: {mean}, {square}");
    }
    let [mean, square] = moments(errors.as_flattened());
    assert!(mean <= 0.0015 && square <= 0.02, "{mean}, {square}");
}

#[test]
#[ignore = "slow: tests/run --all"]
fn the_gates_jpeg_file_decodes_as_faithfully_as_libjpegs_own() {
    let (workspace, header) = (Workspace::new(), b"P5\n64 48\n255\n");
    // The noise grows from none at the left to all at the right.
    let shade =
        |(at, noise): (usize, u8)| ((at / 64 * 5) * (63 - at % 64) + usize::from(noise) * (at % 64)) / 63;
    let pixels = noise(64 * 48).into_iter().enumerate().map(|pixel| shade(pixel) as u8);
    workspace.write("input", header.iter().copied().chain(pixels).collect::<Vec<_>>());
    output(&workspace, "jpeg");
    succeed(workspace.tool("cjpeg").args(["-quality", "50", "-dct", "float", "-outfile", "theirs", "input"]));
    let [ours, theirs] = ["output", "theirs"].map(|name| {
        succeed(workspace.tool("djpeg").args(["-outfile", "decoded", name]));
        std::fs::read(workspace.join("decoded")).unwrap().strip_prefix(header).unwrap().to_vec()
    });
    let input = std::fs::read(workspace.join("input")).unwrap();
    let [ours, theirs] = [ours, theirs].map(|decoded| {
        let pairs = decoded.iter().zip(&input[header.len()..]);
        moments(&pairs.map(|(&a, &b)| f64::from(a) - f64::from(b)).collect::<Vec<_>>())[1]
    });
    assert!((ours / theirs - 1.0).abs() < 0.01, "mean square errors: {ours} and {theirs}");
}
