// Given an address with `start`, it reads a byte there, and writes its inverse to the next.
module core (
    input clk, rst, start, answered,
    input [7:0] given,
    output reg request, write,
    output reg [3:0] address,
    output reg [7:0] data
);
    always @(posedge clk) begin
        request <= !rst & (start | answered);
        write <= answered;
        if (start) address <= given[3:0];
        if (answered) {address, data} <= {address + 4'd1, ~given};
    end
endmodule
