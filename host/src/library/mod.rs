//! The supported Rust interface, a facade over the runner with types of its own.

/// Methods that each change the `spec` of a builder, and return the builder.
macro_rules! setters {
    ($spec:ident; $($(#[$doc:meta])+ fn $name:ident($($argument:ident: $type:ty),*) $body:block)*) => {$(
        $(#[$doc])+
        pub fn $name(mut self, $($argument: $type),*) -> Self {
            let $spec = &mut self.spec;
            $body;
            self
        }
    )*};
}

mod campaign;
mod design;
mod results;

pub use self::campaign::{Backend, Campaign, Init, Mode, StuckAt, Upsets};
pub use self::design::{Design, DesignFiles};
pub use self::results::{Class, Figures, Rate, Results, merge};
