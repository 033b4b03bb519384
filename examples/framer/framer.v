// A telemetry framer, protected in the uneven way that real designs are.
//
// Bytes wait in a queue of four. Each frame is a start bit, one byte and a CRC-4, sent a bit in
// each cycle. The queue has parity, the state machine is one-hot with a check, and the line's
// polarity is triplicated. The pointers, the shifter and the CRC have no protection.
module framer (
    input  wire       clock,
    input  wire       push,
    input  wire [7:0] data,
    input  wire [2:0] command,  // 7 sets the polarity to data[0]
    output wire       full,
    output wire       sending,
    output wire       line,
    output reg        alarm
);
    reg [8:0] slot0, slot1, slot2, slot3;  // a byte and its parity
    reg [2:0] head, tail;
    reg start, payload, check;  // all low while idle
    reg [2:0] sent;
    reg [7:0] shifter;
    reg [3:0] crc;
    reg [2:0] polarity;
    reg [5:0] frames;  // a count for a debugger, which no output shows

    wire [8:0] oldest = tail[1] ? (tail[0] ? slot3 : slot2) : (tail[0] ? slot1 : slot0);
    wire idle = !(start || payload || check);
    wire take = idle && head != tail;
    wire voted = polarity[0] & polarity[1] | polarity[1] & polarity[2] | polarity[0] & polarity[2];
    wire feedback = payload && crc[3] != shifter[7];

    assign full = (head ^ tail) == 3'b100;
    assign sending = !idle;
    assign line = voted ^ (start | payload & shifter[7] | check & crc[3]);

    always @(posedge clock) begin
        if (push && !full) begin
            case (head[1:0])
                2'd0: slot0 <= {^data, data};
                2'd1: slot1 <= {^data, data};
                2'd2: slot2 <= {^data, data};
                2'd3: slot3 <= {^data, data};
            endcase
            head <= head + 3'd1;
        end
        if (take) begin
            tail <= tail + 3'd1;
            frames <= frames + 6'd1;
        end

        start <= take;
        payload <= start || payload && sent != 3'd7;
        check <= payload && sent == 3'd7 || check && sent != 3'd3;
        sent <= payload || check ? sent + 3'd1 : 3'd0;
        shifter <= take ? oldest[7:0] : payload ? shifter << 1 : shifter;
        crc <= start ? 4'd0 : {crc[2:0], 1'b0} ^ {2'b00, feedback, feedback};

        polarity <= {3{command == 3'd7 ? data[0] : voted}};
        alarm <= take && ^oldest || start && payload || payload && check || start && check;
    end
endmodule
