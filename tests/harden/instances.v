// Instances in a generate loop, two levels deep, with operators of each kind and an output that only inputs lead to.
module counter #(parameter STEP = 1) (input clk, rst_n, en, output reg [3:0] q = 1);
  always @(posedge clk or negedge rst_n) if (!rst_n) q <= 1; else if (en) q <= q + STEP;
endmodule
module pair(input clk, rst_n, input [1:0] en, output [7:0] counts);
  genvar i;
  for (i = 0; i < 2; i = i + 1) begin : each
    counter #(3) unit(clk, rst_n, en[i], counts[4 * i +: 4]);
  end
endmodule
module top(input clk, rst_n, input [1:0] en, input signed [2:0] d, output reg signed [5:0] product = 0,
           output [3:0] gap, output is_less, output reg seen = 0, output odd);
  wire [7:0] counts;
  pair both(clk, rst_n, en, counts);
  always @(posedge clk) product <= $signed(counts[2:0]) * d;
  always @(posedge clk) if (counts[7:4] == 7) seen <= d[0];
  assign gap = counts[7:4] - counts[3:0], is_less = product < d, odd = ^{d, en};
endmodule
