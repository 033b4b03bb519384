module core #(parameter WIDTH = 8) (input clk, input [WIDTH-1:0] offset, output reg [WIDTH-1:0] pc, output reg state);
    always @(posedge clk) {state, pc} <= pc + offset;
endmodule
