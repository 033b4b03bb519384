// Asynchronous pins of every kind: straight from an input, through gates, behind a synchroniser, and
// gated by state.
module pulsed(input clk, d, rst_n, set, x, y, go, output [3:0] out);
  wire rst, both, ready, waiting, armed, clear, n3, n5, n7;
  wire [7:0] q;
  not (rst, rst_n);
  and (both, x, y);
  not (waiting, ready);
  and (clear, go, armed);
  xor (n3, q[2], d);
  xor (n5, q[4], q[5]);
  xor (n7, q[7], d);
  ff f0(clk, 1'b1, 1'b0, rst, q[0]);
  ff f1(clk, q[0], 1'b0, rst, q[1]);
  ff f2(clk, d, 1'b0, waiting, q[2]);
  ff f3(clk, n3, 1'b0, waiting, q[3]);
  ff f4(clk, d, set, 1'b0, q[4]);
  ff f5(clk, n5, set, both, q[5]);
  ff f6(clk, q[5], 1'b0, both, q[6]);
  ff f7(clk, n7, 1'b0, clear, q[7]);
  ff f8(clk, n5, 1'b0, 1'b0, armed);
  buf (ready, q[1]);
  buf (out[0], q[3]);
  buf (out[1], q[5]);
  buf (out[2], q[6]);
  buf (out[3], q[7]);
endmodule

module ff(input clk, d, set, reset, output reg q);
`ifdef BY_LEVEL
  // A real flip-flop obeys the levels of these pins, where the usual Verilog sees only their edges.
  initial q = `START;
  always @(posedge clk) if (!reset && !set) q <= d;
  always @(q, set, reset) if (reset) q = 0; else if (set) q = 1;
`else
  always @(posedge clk or posedge set or posedge reset)
    if (reset) q <= 0;
    else if (set) q <= 1;
    else q <= d;
`endif
endmodule
