// A queue of four mixed bytes. Beats leave with the state's low bits on top.
module core (
    input clk, rst, in_valid,
    input [7:0] in_data,
`ifdef OPTIONAL
    input in_last, out_ready,
    output in_ready,
`else
    output [2:0] out_address,
`endif
    output out_valid,
    output [11:0] out_data
);
    reg [7:0] queue [0:3];
    reg [7:0] state;
    reg [2:0] head, tail;
    reg rests;
    wire [7:0] mixed;
    mix mix ({state, in_data}, mixed);
`ifdef OPTIONAL
    assign in_ready = !rests;
`else
    wire in_last = 0, out_ready = 1, in_ready = 1;
    assign out_address = {1'b0, ~head[1:0]};
`endif
    assign out_valid = head != tail & !rests, out_data = {state[3:0], queue[head[1:0]]};
    always @(posedge clk) begin
        rests <= !rests & mixed[3];
        if (in_valid & in_ready) begin
            queue[tail[1:0]] <= mixed;
            tail <= tail + 3'd1;
            state <= in_last ? 8'd0 : mixed;
        end
        if (out_valid & out_ready) head <= head + 3'd1;
        if (rst) {state, head, tail, rests} <= 0;
    end
endmodule
