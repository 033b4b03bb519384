// PicoRV32 with 2 KiB of RAM and an output port. A store to an address with bit 31 set is output.
module soc (
    input  wire        clock,
    input  wire        reset_n,
    output reg         out_valid,
    output reg  [31:0] out_data,
    output wire        trap
);
    wire        valid;
    reg         ready;
    wire [31:0] address, write_data, read_data;
    wire [3:0]  write_bytes;
    wire        starts = valid && !ready;

    picorv32 core (
        .clk(clock), .resetn(reset_n), .trap(trap),
        .mem_valid(valid), .mem_ready(ready), .mem_addr(address),
        .mem_wdata(write_data), .mem_wstrb(write_bytes), .mem_rdata(read_data),
        .pcpi_wr(1'b0), .pcpi_rd(32'd0), .pcpi_wait(1'b0), .pcpi_ready(1'b0), .irq(32'd0)
    );

    ram ram (
        .clock(clock), .address(address[10:2]), .write_data(write_data), .read_data(read_data),
        .write_bytes(starts && !address[31] ? write_bytes : 4'd0)
    );

    always @(posedge clock) begin
        ready <= reset_n && starts;
        out_valid <= starts && address[31] && write_bytes != 4'd0;
        if (starts && address[31]) out_data <= write_data;
    end
endmodule

module ram (
    input  wire        clock,
    input  wire [8:0]  address,
    input  wire [3:0]  write_bytes,
    input  wire [31:0] write_data,
    output reg  [31:0] read_data
);
    reg [31:0] words [0:511];
    initial $readmemh("firmware.hex", words);

    always @(posedge clock) begin
        if (write_bytes[0]) words[address][7:0] <= write_data[7:0];
        if (write_bytes[1]) words[address][15:8] <= write_data[15:8];
        if (write_bytes[2]) words[address][23:16] <= write_data[23:16];
        if (write_bytes[3]) words[address][31:24] <= write_data[31:24];
        read_data <= words[address];
    end
endmodule
