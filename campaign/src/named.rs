//! Enums whose variants results spell by name.

/// Declares an enum with a `name` for each variant, and a list of them `ALL`.
#[macro_export]
macro_rules! named {
    ($(#[$about:meta])* $set:ident { $($(#[$doc:meta])* $variant:ident = $name:literal,)* }) => {
        $(#[$about])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub enum $set {
            $($(#[$doc])* $variant,)*
        }

        impl $set {
            /// Every variant, in the order of the reports.
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$variant),*];

            /// Its name in `results.csv`.
            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }
        }
    };
}
