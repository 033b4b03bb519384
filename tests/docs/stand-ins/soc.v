module ram (input clk, write, input [3:0] address, input [7:0] data, output reg [7:0] word);
    reg [7:0] words [0:15];
    always @(posedge clk) begin
        if (write) words[address] <= data;
        word <= words[address];
    end
endmodule

module soc (input clk, input [7:0] data, output [7:0] word);
    wire [7:0] pc;
    wire write;
    core core (.clk(clk), .offset(data), .pc(pc), .state(write));
    ram ram (.clk(clk), .write(write), .address(pc[3:0]), .data(data), .word(word));
endmodule
