//! Identifiers that keep users' names wherever the language can hold them.

use std::sync::LazyLock;

use flipsieve_hdl_templates::Hdl;
use foldhash::{HashMap, HashSet};

use crate::emit::identifiers::stem;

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
    apart boolean dont_merge dont_touch falling_edge flipsieve_name ieee keep keep_hierarchy mux2 preserve ps resize rising_edge signed syn_hier std std_logic \
    std_logic_vector string syn_preserve to_integer true unsigned work";

/// A name is cut to its last so many characters.
const LONGEST: usize = 60;

/// The identifiers of one module.
pub struct Identifiers {
    hdl: Hdl,
    taken: HashSet<String>,
    /// For each name that has been asked for twice, the last number that it got.
    numbers: HashMap<String, usize>,
}

fn is_keyword(hdl: Hdl, word: &str) -> bool {
    static KEYWORDS: LazyLock<[HashSet<&str>; 2]> =
        LazyLock::new(|| [VERILOG_KEYWORDS, VHDL_KEYWORDS].map(|all| all.split(' ').collect()));
    KEYWORDS[usize::from(hdl == Hdl::Vhdl)].contains(word)
}

impl Identifiers {
    pub fn new(hdl: Hdl) -> Self {
        Self { hdl, taken: HashSet::default(), numbers: HashMap::default() }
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

    /// An identifier that recalls `name` and needs no escape. If that is taken, it ends in `suffix` or a number.
    /// It is no keyword of Verilog even in VHDL, since GHDL writes netlists in that.
    pub fn plain(&mut self, name: &str, suffix: &str) -> String {
        let stem = stem(name, LONGEST);
        let stem =
            if stem.starts_with(|c: char| c.is_ascii_alphabetic()) { stem } else { format!("n{stem}") };
        let mut candidates = vec![format!("{stem}{suffix}"), stem.clone()];
        loop {
            let name = candidates.pop().unwrap_or_else(|| {
                let number = self.numbers.entry(stem.clone()).and_modify(|last| *last += 1).or_insert(2);
                format!("{stem}_{number}")
            });
            let key = if self.hdl == Hdl::Vhdl { name.to_ascii_lowercase() } else { name.clone() };
            if !is_keyword(self.hdl, &key) && !is_keyword(Hdl::Verilog, &key) && self.taken.insert(key) {
                return name;
            }
        }
    }

    fn claim(&mut self, name: &str) -> Option<String> {
        let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        match self.hdl {
            _ if name.is_empty() => None,
            Hdl::Verilog => self.taken.insert(name.to_owned()).then(|| {
                if is_word && !is_keyword(Hdl::Verilog, name) {
                    name.to_owned()
                } else {
                    format!("\\{name} ")
                }
            }),
            Hdl::Vhdl => {
                let lower = name.to_ascii_lowercase();
                let is_basic =
                    is_word && !name.split('_').any(str::is_empty) && !is_keyword(Hdl::Vhdl, &lower);
                if is_basic && self.taken.insert(lower) {
                    return Some(name.to_owned());
                }
                let extended = format!("\\{}\\", name.replace('\\', "\\\\"));
                self.taken.insert(extended.clone()).then_some(extended)
            }
        }
    }
}
