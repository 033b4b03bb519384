+incdir+include
core.v
alu.sv
--top core
