`timescale 1ns / 1ps
`default_nettype wire
/* Every construct of a netlist,
   for comparison with a simulator. */
`celldefine
module half (sum, carry, a, b);
  output sum, carry;
  input a, b;
  xor (sum, a, b);
  and both (carry, a, b);
  specify
    (a => sum) = (0, 0);
  endspecify
endmodule
`endcelldefine

module swap (input wire [0:3] in, output [3:0] out, spare);
  assign {out[1:0], out[3:2]} = in, spare = {2{in[1:2]}};
endmodule

(* top = 1, src = "a *) in a string" *)
module tour (a, \K[12] , \a.b , .pair({high, low}), y, z, \wire , wide);
  input [3:0] a;
  input \K[12] ;
  input [1:-1] \a.b ;
  input high, low;
  output [0:3] y;
  output [5:0] z;
  output \wire ;
  output [39:0] wide;
  wire [3:0] a;
  supply0 ground;
  supply1 power;
  wire [1:0] both = {\K[12] , \a.b [-1]} & ~a[3:2];

  half first (z[0], implicit, a[0], \a.b [0]), second (.a(implicit), .b(both[1]), .sum(z[1]), .carry());
  half third (, z[2], high, both[0]);
  (* keep *) swap \s[0] (.in({a[1:0], low, power}), .out(y));
  not #0 (z[3], z[4], \a.b [1]);
  nor n1 (z[5], ground, a[1], 1'b0), n2 (\wire , low, high);
  assign wide = {8 'h a5, 4'd9, 6'o7_1, 3'b1, 2'hf, a} ^ 'hf0 ^ 12;
endmodule
