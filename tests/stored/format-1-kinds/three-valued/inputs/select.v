// Nothing ever tells the select, which holds its first value.
module top(input clk, a, b, output y);
  wire s;
  DFF held(.CK(clk), .D(s), .Q(s));
  MUX2 pick(.A(a), .B(b), .S(s), .Y(y));
endmodule
