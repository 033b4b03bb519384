//! What crosses between designer and vendor, and what a damaged payload does.

use std::sync::{Arc, Mutex};

use super::in_process::InProcess;
use flipsieve_campaign::{Bits, Campaign, Outcome, RuleOptions, Rules, Workload};
use flipsieve_diagnostics::Source;
use flipsieve_fault_sim::Simd;
use flipsieve_netlist::{Design, ReadOptions, StuckAtSites};
use flipsieve_protected::transport::{BadRequest, Service};
use flipsieve_protected::{Chip, ChipOptions, CoreService, Vendor};

use super::partitions::read;
use crate::support::{Dice, root};

/// The route, the request and the answer.
type Exchange = (String, Vec<u8>, Vec<u8>);

/// A service that keeps what passes, and can damage one answer.
struct Recorder {
    service: CoreService,
    exchanges: Mutex<Vec<Exchange>>,
    damage: Option<u64>,
}

fn damage(bytes: &mut Vec<u8>, dice: &mut Dice) {
    let at = dice.below(bytes.len());
    match dice.below(4) {
        0 => bytes.truncate(at),
        1 => drop(bytes.remove(at)),
        _ => bytes[at] = dice.next() as u8 >> dice.below(8),
    }
}

impl Service for Recorder {
    fn identity(&self) -> &str {
        self.service.identity()
    }

    fn cost(&self, route: &str, body: &[u8]) -> Result<u64, BadRequest> {
        self.service.cost(route, body)
    }

    fn answer(&self, route: &str, body: &[u8]) -> Result<Vec<u8>, BadRequest> {
        let (mut answer, mut exchanges) = (self.service.answer(route, body)?, self.exchanges.lock().unwrap());
        if let Some(seed) = self.damage.filter(|seed| seed % 5 == exchanges.len() as u64) {
            damage(&mut answer, &mut Dice(seed));
        }
        exchanges.push((route.to_owned(), body.to_vec(), answer.clone()));
        Ok(answer)
    }
}

const CORE: &str = "module vault(input clk, input [2:0] a, output [1:0] y);
    wire hidden_both, hidden_any, hidden_state;
    and (hidden_both, a[0], a[1]);
    or (hidden_any, hidden_both, hidden_state);
    \\$_DFF_P_ hidden_bit (.C(clk), .D(hidden_any), .Q(hidden_state));
    xor (y[0], hidden_any, a[1]);
    nand (y[1], hidden_any, a[2]);
endmodule";

/// The core's first output comes back into it. `outside` is logic that no core depends on.
fn top(outside: &str) -> String {
    format!(
        "module private_top(input private_clock, input [2:0] private_in, output private_out);
            wire [1:0] private_y;
            wire private_back;
            xor (private_back, private_y[0], private_in[2]);
            vault private_instance (.clk(private_clock), .a({{private_back, private_in[1:0]}}), .y(private_y));
            {outside}
        endmodule"
    )
}

const SEES_ALL: &str = "xor (private_out, private_y[1], private_y[0]);";
const SEES_LITTLE: &str =
    "wire never; xor (never, private_in[0], private_in[0]); and (private_out, private_y[1], never);";

fn service(secret: &[u8]) -> CoreService {
    CoreService::new(&read(CORE, Vec::new()), secret).unwrap()
}

/// Grades `top` over two packets, unless it meets an error.
fn record(top: &str, drops_at_vendors: bool, damage: Option<u64>) -> Option<Vec<Exchange>> {
    let recorder = Arc::new(Recorder { service: service(b"secret"), exchanges: Mutex::default(), damage });
    grade(top, recorder.clone(), drops_at_vendors)?;
    Some(recorder.exchanges.lock().unwrap().clone())
}

fn grade(top: &str, service: Arc<dyn Service + Send>, drops_at_vendors: bool) -> Option<Vec<Outcome>> {
    let mut vendors = [Vendor::new("private_instance", Box::new(InProcess::new(service))).ok()?];
    let options = ReadOptions { protected: vec![vendors[0].protected()], ..ReadOptions::default() };
    let sites = StuckAtSites::new(
        &flipsieve_frontends::from_sources(vec![Source::from_text("top.v", top)], &options).ok()?,
        true,
    )
    .ok()?;
    let design = &sites.design;
    let rules = Rules::new(&RuleOptions::default(), &design.output_names(), 600, &mut Vec::new()).unwrap();
    let options =
        ChipOptions { simd: Simd::chosen().unwrap(), observed: rules.compared().clone(), drops_at_vendors };
    let chip =
        Chip::new(&sites, &vendors, &(0..2 * sites.count() as u32).collect::<Vec<_>>(), options).ok()?;
    let workload = Workload::random(design, 600, 1).unwrap();
    let campaign = Campaign { design, initial: &Bits::zeros(0), workload: &workload, rules: &rules };
    let outcomes = chip.grade(&mut vendors, campaign, &|_| ()).ok()?;
    Some((0..chip.class_count() as u64).map(|class| outcomes.get(class)).collect())
}

#[test]
fn the_traffic_holds_no_name_but_the_cores_ports() {
    let exchanges = record(&top(SEES_LITTLE), true, None).unwrap();
    let routes: Vec<&str> = exchanges.iter().map(|(route, ..)| route.as_str()).collect();
    assert!(
        ["description", "responses", "tables", "probes"].iter().all(|route| routes.contains(route)),
        "{routes:?}"
    );
    let bytes: Vec<u8> =
        exchanges.iter().flat_map(|(_, request, answer)| [&request[..], answer].concat()).collect();
    let text = String::from_utf8_lossy(&bytes);
    assert!(text.contains("clk"));
    for word in ["hidden", "vault", "DFF", "private", "never"] {
        assert!(!text.contains(word), "{word}");
    }
}

#[test]
fn only_dropping_tells_the_vendor_what_was_detected() {
    let tables = |outside, drops| {
        let exchanges = record(&top(outside), drops, None).unwrap().into_iter();
        exchanges.filter(|(route, ..)| route == "tables").map(|(_, request, _)| request).collect::<Vec<_>>()
    };
    // With a fault that stays undetected, so that both runs go on to the end.
    let sees_all =
        "wire never; xor (never, private_in[0], private_in[0]); xor (private_out, private_y[1], never);";
    assert_eq!(tables(sees_all, false).len(), 2);
    assert_eq!(tables(sees_all, false), tables(SEES_LITTLE, false));
    assert_ne!(tables(sees_all, true), tables(SEES_LITTLE, true));
}

#[test]
fn logic_that_changes_nothing_at_the_pins_changes_no_request() {
    let other = "wire one, other, never; not (one, private_y[1]); xor (never, one, one);
        nor (other, one, never); and (private_out, other, never);";
    // Errors at the core's outputs are never seen in either, so the same faults stay open.
    let blind = "wire never; xor (never, private_y[1], private_y[1]); buf (private_out, never);";
    assert!(record(&top(other), false, None).unwrap() == record(&top(blind), false, None).unwrap());
}

#[test]
fn names_and_their_order_come_from_the_secret() {
    let adder = std::fs::read_to_string(root().join("examples/sum-of-squares/adder.v")).unwrap();
    let design = read(&adder, Vec::new());
    let map = |secret: &[u8]| {
        let mut map = Vec::new();
        CoreService::new(&design, secret).unwrap().write_map(&mut map).unwrap();
        let rows = String::from_utf8(map).unwrap();
        rows.lines().skip(1).map(|row| row.split(',').map(str::to_owned).collect()).collect::<Vec<Vec<_>>>()
    };
    let (ours, theirs) = (map(b"one secret"), map(b"two secret"));
    assert_eq!(ours, map(b"one secret"));
    assert!(ours.len() > 400 && ours.iter().all(|row| theirs.iter().all(|other| other[0] != row[0])));
    // By chance, about one in each of the two orders.
    assert!(ours.iter().zip(&theirs).filter(|(row, other)| row[2] == other[2]).count() < 10);
    assert!(ours.chunks(2).filter(|pair| pair[0][2] == pair[1][2]).count() < 10);
}

#[test]
fn answers_do_not_depend_on_earlier_requests() {
    for (route, request, answer) in record(&top(SEES_LITTLE), true, None).unwrap() {
        assert!(service(b"secret").answer(&route, &request).unwrap() == answer, "{route}");
    }
}

/// A server that restarts before each request, and counts those that it cannot answer for that.
struct Forgetful(Design, Mutex<usize>);

impl Service for Forgetful {
    fn identity(&self) -> &str {
        "forgetful"
    }

    fn cost(&self, _: &str, _: &[u8]) -> Result<u64, BadRequest> {
        Ok(0)
    }

    fn answer(&self, route: &str, body: &[u8]) -> Result<Vec<u8>, BadRequest> {
        let answer = CoreService::new(&self.0, b"secret").unwrap().answer(route, body)?;
        *self.1.lock().unwrap() += usize::from(answer.is_empty());
        Ok(answer)
    }
}

#[test]
fn a_large_packet_that_the_server_has_lost_is_sent_again() {
    let gates: String = (0..35).map(|bit| format!("and (y[{bit}], a[{bit}], a[{}]);", bit + 35)).collect();
    let core = read(&format!("module wide(input [69:0] a, output [34:0] y); {gates} endmodule"), Vec::new());
    let top = "module top(input [69:0] a, output [34:0] y); wide private_instance (.a(a), .y(y)); endmodule";
    let expected = grade(top, Arc::new(CoreService::new(&core, b"secret").unwrap()), true).unwrap();
    let forgetful = Arc::new(Forgetful(core, Mutex::default()));
    assert_eq!(grade(top, forgetful.clone(), true).unwrap(), expected);
    assert!(*forgetful.1.lock().unwrap() >= 2 && !expected.contains(&Outcome::Vanished));
}

#[test]
fn damaged_payloads_are_refused_without_a_panic() {
    let (exchanges, service, mut dice) =
        (record(&top(SEES_ALL), true, None).unwrap(), service(b"secret"), Dice(1));
    let mut refused = 0;
    for _ in 0..2000 {
        let (route, mut request, _) = dice.pick(&exchanges);
        damage(&mut request, &mut dice);
        refused += usize::from(service.cost(&route, &request).and(service.answer(&route, &request)).is_err());
    }
    assert!(refused > 800, "{refused}");
    // They leave nothing behind.
    assert!(
        exchanges.iter().all(|(route, request, answer)| service.answer(route, request).unwrap() == *answer)
    );
    let ended = (0..200).filter(|&seed| record(&top(SEES_ALL), true, Some(seed)).is_none()).count();
    assert!(ended > 80, "{ended}");
}

/// Answers `tables` with one well-formed row, this many times.
struct Flood(CoreService, usize);

impl Service for Flood {
    fn identity(&self) -> &str {
        "flood"
    }

    fn cost(&self, _: &str, _: &[u8]) -> Result<u64, BadRequest> {
        Ok(0)
    }

    fn answer(&self, route: &str, body: &[u8]) -> Result<Vec<u8>, BadRequest> {
        if route == "tables" {
            Ok([[1u8, 0, 0, 0].repeat(self.1), vec![0, 1]].concat())
        } else {
            self.0.answer(route, body)
        }
    }
}

#[test]
fn a_table_that_goes_on_after_it_is_full_is_refused() {
    let is_taken = |rows| grade(&top(SEES_ALL), Arc::new(Flood(service(b"secret"), rows)), true).is_some();
    assert!(is_taken(3) && !is_taken(300_000));
}
