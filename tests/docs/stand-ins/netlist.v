module netlist (input clk, d, output q);
    DFF stored (.CK(clk), .D(d), .Q(q));
endmodule
