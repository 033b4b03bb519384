// Every kind of register and memory, each with a known first value.
module top #(parameter START = 5, parameter FIRST = 1) (input clk, input [31:0] in, output [71:0] out);
  wire [3:0] d = in[3:0], e = in[7:4];
  wire [2:0] a = in[10:8], b = in[13:11];
  wire en = in[14], we = in[15], clear = &in[17:16], rst_n = |in[20:18], set = &in[23:21];

  reg [3:0] plain = START + 1, enabled = -1, cleared = 0, gated = 0, reset = 0, left_out = 0, falling = 0;
  reg [3:0] picked = 0, total = 0;
  integer i, j;
  reg [0:3] scattered = 4'b0011;
  always @(posedge clk) begin
    plain <= d;
    if (!en) enabled <= e;
    if (clear) cleared <= 4'd9; else if (en) cleared <= d;
    if (en) gated <= clear ? 4'd6 : e;
    scattered[a[1:0]] <= d[0];
    for (i = 0; i < 2; i = i + 1) total = total + d;
    (* parallel_case *)
    casez (d)
      4'b1???: ;
      4'b?1??: picked <= e;
      4'b??1?: picked <= total;
    endcase
    case (e) 4'b1x00: picked <= 0; endcase
  end
  always @(posedge clk or negedge rst_n)
    if (rst_n == 0) {reset, left_out[0]} <= START * 3; else if (en) {reset, left_out} <= {d, e};
  always @(negedge clk) falling <= plain ^ enabled;

  reg [3:0] twice [2:6];
  reg [8:1] lanes [0:7];
  reg [0:3] mirrored [0:7];
  reg [3:0] wide [0:7];
  reg [7:0] lanes_out = 0;
  reg [3:0] mirrored_out = 3;
  reg [2:0] address = 0;
    
  initial for (i = 0; i < 8; i = i + 1) begin lanes[i] = i * 37; mirrored[i] = i + 3; wide[i] = ~i; end
  initial if (FIRST) for (j = 2; j < 7; j = j + 1) twice[j] = j;
  always @(posedge clk) begin
    if (we) twice[a] <= d;
    if (en) twice[b] <= e;
    if (we) lanes[a][4:1] <= d;
    if (en) lanes[a][8:5] <= e;
    if (we) mirrored[b] <= d;
    if (we) wide[{a[1:0], 1'b0}] <= d;
    if (we) wide[{a[1:0], 1'b1}] <= e;
    if (clear) lanes_out <= 8'h5a; else if (set) lanes_out <= lanes[b];
    address <= a;
  end
  always @(posedge clk or negedge rst_n) if (!rst_n) mirrored_out <= 3; else mirrored_out <= mirrored[a];

  assign out = {plain, enabled, cleared, gated, reset, left_out, falling, picked, scattered, twice[in[26:24]],
                lanes_out, lanes[a][6:3], mirrored_out, mirrored[b][0:1], mirrored[a][3], d === 4'bx, wide[address],
                wide[{b[1:0], 1'b1}], wide[{b[1:0], 1'b0}]};
endmodule
