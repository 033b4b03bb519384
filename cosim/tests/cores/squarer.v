module squarer (
    input clk, rst, start,
    input [7:0] operand,
    output reg done,
    output reg [15:0] square
);
    always @(posedge clk) begin
        if (start) square <= operand * operand;
        done <= !rst & (start | done);
    end
endmodule
