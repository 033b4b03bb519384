# Builds the system and the cores' netlists into BUILD. LIBRARY is the folder of libflipsieve_cosim.so.
BUILD ?= ../../target/soc
LIBRARY ?= ../../target/release
CXXFLAGS ?= -O1 -Wall -Wextra
INCLUDE := ../../cosim/include
OBJECTS := $(BUILD)/main.o $(BUILD)/ciphers.o $(BUILD)/jpeg.o
.DELETE_ON_ERROR:

$(BUILD)/soc: $(OBJECTS)
	$(CXX) -o $@ $^ -L$(LIBRARY) -lflipsieve_cosim -lsystemc

$(BUILD)/%.o: %.cpp $(wildcard *.h $(INCLUDE)/*.h) | $(BUILD)
	$(CXX) -std=c++17 $(CXXFLAGS) -I$(INCLUDE) -c -o $@ $<

# These efforts give each core about as many faults as the paper's.
ABC := +strash;dc2;map,-a
$(BUILD)/tdes.blif: ABC := +strash;map,-a
$(BUILD)/%.blif: cores/%.v cores/synthesize.ys | $(BUILD)
	yosys -q -p 'read_verilog $<; scratchpad -set abc.script $(ABC); script cores/synthesize.ys' \
	    -p 'write_blif -noalias $@'

$(BUILD):
	mkdir -p $@
