//! Choosing vector instructions at run time, so that a plain `cargo install` is fast.

use flipsieve_diagnostics::{Result, diagnostic, listed, quoted};

/// Overrides the choice of vector instructions, to show that results do not depend on it.
const VARIABLE: &str = "FLIPSIEVE_SIMD";

/// Vector instructions that this processor has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Simd(Level);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Simd {
    /// Every choice on this processor, the widest last. Only this makes a `Simd`.
    pub fn available() -> Vec<Self> {
        #[cfg_attr(not(target_arch = "x86_64"), expect(unused_mut))]
        let mut levels = vec![Self(Level::Portable)];
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("bmi1") && has!("popcnt") {
                levels.push(Self(Level::Avx2));
                if has!("avx512f") && has!("avx512vl") {
                    levels.push(Self(Level::Avx512));
                }
            }
        }
        levels
    }

    /// The one that the environment names, or else the widest.
    pub fn chosen() -> Result<Self> {
        let (available, wanted) = (Self::available(), std::env::var(VARIABLE).unwrap_or_default());
        available.iter().copied().rfind(|simd| wanted.is_empty() || simd.name() == wanted).ok_or_else(|| {
            diagnostic!("{VARIABLE} is {}, which this processor does not have", quoted(&wanted)).help(
                format!("unset it, or choose from {}", listed(available.iter().map(|simd| simd.name()))),
            )
        })
    }

    #[cfg(target_arch = "x86_64")]
    pub(crate) fn vectors(self) -> Option<Vectors> {
        match self.0 {
            Level::Portable => None,
            Level::Avx2 => Some(Vectors::Avx2),
            Level::Avx512 => Some(Vectors::Avx512),
        }
    }

    /// `portable`, `avx2` or `avx512`.
    pub fn name(self) -> &'static str {
        match self.0 {
            Level::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => "avx512",
        }
    }

    /// Runs `kernel`, compiled for these instructions. That reaches only what is inlined into it,
    /// which is why the closure and the functions that it calls are `#[inline(always)]`.
    #[inline(always)]
    #[cfg_attr(target_arch = "x86_64", expect(unsafe_code))]
    pub fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,bmi1,popcnt")]
        fn avx2<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx512f,avx2,bmi1,popcnt")]
        fn avx512<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        match self.0 {
            Level::Portable => kernel(),
            // SAFETY: `available` has found these features.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { avx2(kernel) },
            // SAFETY: `available` has found these features.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { avx512(kernel) },
        }
    }
}

/// The registers that the code is for.
#[cfg(target_arch = "x86_64")]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Vectors {
    /// 16 of 256 lanes.
    Avx2,
    /// 32 of 512 lanes.
    Avx512,
}
