// A register that is a struct, and a memory with two dimensions.
module top(input logic clk, input logic we, input logic bank, input logic [1:0] word, input logic [2:0] d,
           output logic [2:0] q, output logic [2:0] last);
  typedef struct packed { logic valid; logic [2:0] data; } packet_t;
  packet_t held;
  logic [2:0] banks [0:1][0:3];
  always_ff @(posedge clk) begin
    held.valid <= we;
    held.data <= d;
    if (held.valid) banks[bank][word] <= held.data;
  end
  assign q = banks[bank][word];
  assign last = held.valid ? held.data : 3'd0;
endmodule
