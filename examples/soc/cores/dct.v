// JPEG's 8x8 forward DCT on a stream. A block takes 192 cycles.
//
// It takes 64 pixels, row by row, and transforms each row as it arrives. Then it transforms the columns, and
// writes a signed coefficient in each cycle, to the address 2 * (8 * vertical + horizontal frequency).
module dct (
    input  wire        clock,
    input  wire        reset,
    input  wire        in_valid,
    input  wire [ 7:0] in_data,
    output wire        in_ready,
    output reg         out_valid,
    output reg  [11:0] out_data,
    output reg  [ 7:0] out_address
);
    localparam [1:0] PIXELS = 0, ROW = 1, COLUMNS = 2;
    localparam WIDTH = 14;  // between the passes, with four bits of fraction

    reg [1:0] phase;
    reg [2:0] line, step;
    reg [8*8-1:0] pixels;
    reg [64*WIDTH-1:0] rows;  // a shift register, in which every eighth word makes a column

    wire [8*WIDTH-1:0] column;
    wire [WIDTH-1:0] row_result;
    wire [11:0] column_result;
    genvar i;
    generate
        for (i = 0; i < 8; i = i + 1) begin : taps
            assign column[WIDTH*i+:WIDTH] = rows[8*WIDTH*i+:WIDTH];
        end
    endgenerate
    dct_line #(.IN(8), .OUT(WIDTH), .GAIN(4)) across (.samples(pixels), .frequency(step), .result(row_result));
    dct_line #(.IN(WIDTH), .OUT(12), .GAIN(-4)) down (.samples(column), .frequency(step), .result(column_result));

    assign in_ready = phase == PIXELS;

    always @(posedge clock) begin
        if (in_valid && in_ready) pixels <= {in_data ^ 8'h80, pixels[63:8]};  // less 128
        if (phase == ROW || phase == COLUMNS && &step) rows <= {row_result, rows[64*WIDTH-1:WIDTH]};
        if (in_valid || !in_ready) begin
            step <= step + 1;
            if (&step && !in_ready) line <= line + 1;
            if (&step)
                case (phase)
                    PIXELS: phase <= ROW;
                    ROW: phase <= &line ? COLUMNS : PIXELS;
                    default: phase <= &line ? PIXELS : COLUMNS;
                endcase
        end
        out_valid <= phase == COLUMNS;
        out_data <= column_result;
        out_address <= {1'b0, step, line, 1'b0};
        if (reset) {phase, line, step, out_valid} <= 0;
    end
endmodule

// One coefficient of eight signed samples, times 2^GAIN and rounded.
module dct_line #(
    parameter IN = 8,
    parameter OUT = 14,
    parameter integer GAIN = 0
) (
    input  wire [8*IN-1:0] samples,
    input  wire [     2:0] frequency,
    output wire [ OUT-1:0] result
);
    localparam DROPPED = 14 - GAIN;

    // 2^13 cos(angle * pi / 16), for an angle up to a quarter turn
    function signed [13:0] cosine(input integer angle);
        case (angle)
            1: cosine = 8035;
            2: cosine = 7568;
            3: cosine = 6811;
            4: cosine = 5793;
            5: cosine = 4551;
            6: cosine = 3135;
            7: cosine = 1598;
            default: cosine = 0;
        endcase
    endfunction

    function signed [13:0] weight(input integer position, input integer of_frequency);
        integer angle;
        begin
            angle = of_frequency == 0 ? 4 : (2 * position + 1) * of_frequency % 32;
            if (angle > 16) angle = 32 - angle;
            weight = angle > 8 ? -cosine(16 - angle) : cosine(angle);
        end
    endfunction

    // The weights are even or odd about the middle, so four products do for eight samples.
    wire signed [IN+14:0] products[0:3];
    genvar i, f;
    generate
        for (i = 0; i < 4; i = i + 1) begin : pairs
            wire signed [13:0] weights[0:7];
            for (f = 0; f < 8; f = f + 1) begin : frequencies
                assign weights[f] = weight(i, f);
            end
            wire signed [IN-1:0] near = samples[IN*i+:IN], far = samples[IN*(7-i)+:IN];
            wire signed [IN:0] folded = frequency[0] ? near - far : near + far;
            assign products[i] = folded * weights[frequency];
        end
    endgenerate

    // Ties go to the even neighbour, which leaves no bias.
    wire signed [DROPPED+OUT-1:0] sum = products[0] + products[1] + products[2] + products[3];
    assign result = sum[DROPPED+:OUT] + (sum[DROPPED-1] && (sum[DROPPED] || sum[DROPPED-2:0] != 0));
endmodule
