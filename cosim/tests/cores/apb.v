// Three words of memory, and at address 6 a status: `busy` for some cycles after a write, and a signature.
module core (
    input clk, rst, psel, penable, pwrite,
    input [2:0] paddr,
    input [15:0] pwdata,
`ifdef OPTIONAL
    input [1:0] pstrb,
    output pready, pslverr,
`endif
    output [15:0] prdata
);
    reg [15:0] words [0:3];
    reg [7:0] state;
    reg [1:0] busy;
    wire [7:0] mixed;
    mix mix ({state, pwdata[7:0]}, mixed);
`ifdef OPTIONAL
    reg [1:0] waits;
    reg broken;
    assign pready = waits == 0, pslverr = broken | paddr[0];
    always @(posedge clk) begin
        waits <= penable ? waits - !pready : {mixed[0] & mixed[1], mixed[2]};
        broken <= broken & !rst;
    end
`else
    wire [1:0] pstrb = 3;
    wire pready = 1;
`endif
    wire writes = psel & penable & pwrite & pready;
    assign prdata = paddr[2:1] == 3 ? {state, 7'd0, busy != 0} : words[paddr[2:1]];
    always @(posedge clk) begin
        if (writes & pstrb[0]) words[paddr[2:1]][7:0] <= pwdata[7:0];
        if (writes & pstrb[1]) words[paddr[2:1]][15:8] <= pwdata[15:8];
        if (writes) state <= mixed;
        busy <= writes ? 2'd3 : busy - (busy != 0);
        if (rst) {state, busy} <= 0;
    end
endmodule
