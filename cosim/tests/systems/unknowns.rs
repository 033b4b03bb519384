//! Three-valued runs, on a core that echoes a byte, or unknown bits if `leak` is high.

use flipsieve_cosim::{Class, Core, Transaction};

use crate::rows;

const CORE: &str = "module core (input clk, leak, in_valid, out_ready, input [7:0] in_data, output out_valid, output [7:0] out_data);
    reg unknown;
    reg [7:0] held;
    always @(posedge clk) {unknown, held} <= {~unknown, in_data};
    assign out_valid = out_ready, out_data = held ^ {8{unknown & leak}};
endmodule\n";
const SENT: u8 = 0x0f;

/// The row of `fault`, in a system whose output is whether the echo `is_fatal`.
fn row(fault: &str, options: &str, is_fatal: fn(u8) -> bool) -> Result<String, flipsieve_cosim::Error> {
    std::fs::write("core.v", CORE).unwrap();
    std::fs::write("faults.csv", format!("site,stuck\n{fault}\n")).unwrap();
    let mut core =
        Core::open(format!("core.v --faults faults.csv --three-valued {options}").split_whitespace())?;
    core.use_stream("in_", "out_")?;
    core.start()?;
    core.transport(&Transaction::write(0, &[SENT]))?;
    let echo = core.transport(&Transaction::read(0, 1))?.data()[0];
    core.full_checkpoint(&[is_fatal(echo).into()])?;
    let report = core.finish()?;
    let row = rows(report.folder()).remove(0);
    assert_eq!(report.count(Class::PossiblyDetected), u64::from(row.contains("possibly-detected")));
    Ok(row)
}

pub fn each_fill_is_tried() {
    let fills: [fn(u8) -> bool; 4] = [
        |echo| echo == 0,
        |echo| echo == 0xff,
        |echo| echo == !SENT,
        |echo| ![0, 0xff, SENT, !SENT].contains(&echo),
    ];
    for is_fatal in fills {
        assert_eq!(row("leak,1", "", is_fatal).unwrap(), "leak,1,possibly-detected,1,data,checkpoint");
    }
    assert_eq!(row("leak,1", "", |_| false).unwrap(), "leak,1,benign,1,data,");
    let is_wrong = |echo| echo != SENT;
    assert_eq!(row("in_data[0],0", "", is_wrong).unwrap(), "in_data[0],0,corruption,1,data,checkpoint");
    assert_eq!(row("leak,1", "--init zero", is_wrong).unwrap(), "leak,1,corruption,1,data,checkpoint");
}

pub fn the_fault_free_core_must_give_none() {
    let error = row("leak,0", "--hold leak=1", |_| false).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("unknown in the fault-free core"), "{error}");
}
