//! Identifiers that keep users' names wherever the language can hold them.

use flipsieve_hdl_templates::Hdl;
use foldhash::{HashMap, HashSet};

use crate::emit::Identifiers;

/// SystemVerilog's, since many flows read Verilog as that.
const VERILOG_KEYWORDS: &str = "accept_on alias always always_comb always_ff always_latch and assert assign \
    assume automatic before begin bind bins binsof bit bool break buf bufif0 bufif1 byte case casex casez cell \
    chandle checker class clocking cmos config const constraint context continue cover covergroup coverpoint \
    cross deassign default defparam design disable dist do edge else end endcase endchecker endclass \
    endclocking endconfig endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive \
    endprogram endproperty endsequence endspecify endtable endtask enum event eventually expect export \
    extends extern final first_match for force foreach forever fork forkjoin function generate genvar global \
    highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include initial \
    inout input inside instance int integer interconnect interface intersect join join_any join_none large \
    let liblist library local localparam logic longint macromodule matches medium modport module nand negedge \
    nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or output package packed parameter \
    pmos posedge primitive priority program property protected pull0 pull1 pulldown pullup \
    pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime ref reg \
    reject_on release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually \
    s_nexttime s_until s_until_with scalared sequence shortint shortreal showcancelled signed small soft \
    solve specify specparam static string strong strong0 strong1 struct super supply0 supply1 sync_accept_on \
    sync_reject_on table tagged task this throughout time timeprecision timeunit tran tranif0 tranif1 tri \
    tri0 tri1 triand trior trireg type typedef union unique unique0 unsigned until until_with untyped use \
    uwire var vectored virtual void wait wait_order wand weak weak0 weak1 while wildcard wire with within \
    wone wor wreal xnor xor";

/// VHDL-2008's, and then the names that the architecture itself uses.
const VHDL_KEYWORDS: &str = "abs access after alias all and architecture array assert assume \
    assume_guarantee attribute begin block body buffer bus case component configuration constant context \
    cover default disconnect downto else elsif end entity exit fairness file for force function generate \
    generic group guarded if impure in inertial inherit inout is label library linkage literal loop map mod \
    nand new next nor not null of on open or others out package parameter port postponed procedure process \
    property protected pure range record register reject release rem report restrict restrict_guarantee \
    return rol ror select sequence severity shared signal sla sll sra srl strong subtype then to transport \
    type unaffected units until use variable vmode vprop vunit wait when while with xnor xor \
    apart boolean dont_merge dont_touch falling_edge flipsieve_name ieee keep mux2 preserve ps rising_edge std std_logic \
    std_logic_vector string syn_preserve to_integer true unsigned work";

/// The identifiers of one module.
pub struct Scope {
    hdl: Hdl,
    keywords: HashSet<&'static str>,
    verilog_keywords: HashSet<&'static str>,
    taken: HashSet<String>,
    made: Identifiers,
    /// The name that each of these identifiers stands for.
    pub renamed: HashMap<String, String>,
}

impl Scope {
    pub fn new(hdl: Hdl) -> Self {
        let keywords = if hdl == Hdl::Verilog { VERILOG_KEYWORDS } else { VHDL_KEYWORDS };
        let [keywords, verilog_keywords] = [keywords, VERILOG_KEYWORDS].map(|all| all.split(' ').collect());
        let (taken, made, renamed) = Default::default();
        Self { hdl, keywords, verilog_keywords, taken, made, renamed }
    }

    /// An identifier for `name`, escaped if need be, and the name that it stands for. That differs where
    /// `name` is taken, and then ends in `suffix`, or has characters that no identifier can hold.
    pub fn keep(&mut self, name: &str, suffix: &str) -> (String, String) {
        // Verilog's preprocessors look for macros even inside identifiers.
        let mut name: String =
            name.chars().map(|c| if c.is_ascii_graphic() && c != '`' { c } else { '_' }).collect();
        loop {
            if let Some(identifier) = self.claim(&name) {
                return (identifier, name);
            }
            name += suffix;
        }
    }

    /// An identifier for a flip-flop, a latch or a memory. GHDL's netlists are invalid where they have an
    /// extended one, or one of Verilog's keywords, so in VHDL such a name goes into [`Self::renamed`].
    pub fn storage(&mut self, name: &str, suffix: &str) -> String {
        let (identifier, name) = self.keep(name, suffix);
        let is_awkward =
            identifier.starts_with('\\') || self.verilog_keywords.contains(&*name.to_lowercase());
        if self.hdl == Hdl::Verilog || !is_awkward {
            return identifier;
        }
        let plain = self.make("r", &name);
        self.renamed.insert(plain.clone(), name);
        plain
    }

    /// A plain identifier that recalls `name`.
    pub fn make(&mut self, prefix: &str, name: &str) -> String {
        loop {
            let made = self.made.make(prefix, name);
            if self.taken.insert(if self.hdl == Hdl::Vhdl { made.to_ascii_lowercase() } else { made.clone() })
            {
                return made;
            }
        }
    }

    fn claim(&mut self, name: &str) -> Option<String> {
        let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        match self.hdl {
            _ if name.is_empty() => None,
            Hdl::Verilog => self.taken.insert(name.to_owned()).then(|| {
                if is_word && !self.keywords.contains(name) { name.to_owned() } else { format!("\\{name} ") }
            }),
            Hdl::Vhdl => {
                let lower = name.to_ascii_lowercase();
                let is_basic =
                    is_word && !name.split('_').any(str::is_empty) && !self.keywords.contains(&*lower);
                if is_basic && self.taken.insert(lower) {
                    return Some(name.to_owned());
                }
                let extended = format!("\\{}\\", name.replace('\\', "\\\\"));
                self.taken.insert(extended.clone()).then_some(extended)
            }
        }
    }
}
