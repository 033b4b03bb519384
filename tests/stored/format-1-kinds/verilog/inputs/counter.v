// A counter in each of two generated lanes, a state machine with an asynchronous reset, and a small RAM.
module lane #(parameter STEP = 1) (input clk, input go, output reg [2:0] count = 0);
  always @(posedge clk) if (go) count <= count + STEP;
endmodule

module top(input clk, input rst_n, input go, input [1:0] address, output [2:0] sum, output [2:0] q, output busy);
  wire [2:0] counts [0:1];
  genvar i;
  generate for (i = 0; i < 2; i = i + 1) begin : lanes
    lane #(i + 1) unit(clk, go, counts[i]);
  end endgenerate
  reg [1:0] state;
  always @(posedge clk or negedge rst_n)
    if (!rst_n) state <= 0;
    else case (state)
      0: if (go) state <= 1;
      1: state <= 2;
      default: state <= 0;
    endcase
  reg [2:0] ram [0:3];
  always @(posedge clk) if (state == 1) ram[address] <= sum;
  assign sum = counts[0] ^ counts[1], q = ram[address], busy = state != 0;
endmodule
