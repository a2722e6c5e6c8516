//! The instruction sets, and which of them this CPU has.

use std::fmt;
use std::str::FromStr;

use itertools::Itertools;

#[cfg(target_arch = "aarch64")]
use super::arm;
use super::lanes::{MultiplyLoop, Portable, XorLoop};
use super::system::ban_on_compiling;
use super::tuning::Tuning;
#[cfg(target_arch = "x86_64")]
use super::x86;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::kernel) enum Isa {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Ssse3,
    #[cfg(target_arch = "x86_64")]
    Avx2 {
        gfni: bool,
    },
    #[cfg(target_arch = "x86_64")]
    Avx512 {
        gfni: bool,
    },
    #[cfg(target_arch = "aarch64")]
    Neon {
        sha3: bool,
    },
}

/// Every instruction set with its name, slowest first.
const ALL: &[(Isa, &str)] = &[
    (Isa::Portable, "portable"),
    #[cfg(target_arch = "x86_64")]
    (Isa::Ssse3, "ssse3"),
    #[cfg(target_arch = "x86_64")]
    (Isa::Avx2 { gfni: false }, "avx2"),
    #[cfg(target_arch = "x86_64")]
    (Isa::Avx2 { gfni: true }, "avx2-gfni"),
    #[cfg(target_arch = "x86_64")]
    (Isa::Avx512 { gfni: false }, "avx512"),
    #[cfg(target_arch = "x86_64")]
    (Isa::Avx512 { gfni: true }, "avx512-gfni"),
    #[cfg(target_arch = "aarch64")]
    (Isa::Neon { sha3: false }, "neon"),
    #[cfg(target_arch = "aarch64")]
    (Isa::Neon { sha3: true }, "neon-sha3"),
];

impl Isa {
    fn is_available(self) -> bool {
        #[cfg(target_arch = "aarch64")]
        use std::arch::is_aarch64_feature_detected as has;
        #[cfg(target_arch = "x86_64")]
        use std::is_x86_feature_detected as has;
        match self {
            Self::Portable => true,
            #[cfg(target_arch = "x86_64")]
            Self::Ssse3 => has!("ssse3"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 { gfni } => has!("avx2") && (!gfni || has!("gfni")),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 { gfni } => {
                has!("avx512f") && has!("avx512bw") && has!("avx512vl") && (!gfni || has!("gfni"))
            }
            #[cfg(target_arch = "aarch64")]
            Self::Neon { sha3 } => has!("neon") && (!sha3 || has!("sha3")),
        }
    }
}

/// An instruction set that this CPU has. Every kernel writes the same bytes.
///
/// The names are `portable`, `ssse3`, `avx2`, `avx2-gfni`, `avx512` and `avx512-gfni`, and on
/// ARM `neon` and `neon-sha3`.
///
/// ```
/// let kernel: caco::Kernel = "portable".parse()?;
/// let codec = caco::Codec::new(4, 2)?.with_kernel(kernel);
/// assert_eq!(codec.kernel().to_string(), "portable");
/// # Ok::<(), caco::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kernel {
    isa: Isa,
    compiles: bool,
    pub(in crate::kernel) tuning: &'static Tuning,
}

impl Kernel {
    /// The kernels that this CPU can run, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let compiles = std::env::var_os("CACO_COMPILE").is_none_or(|value| value != "0")
            && ban_on_compiling().is_none();
        ALL.iter().filter(|(isa, _)| isa.is_available()).map(move |&(isa, _)| Self {
            isa,
            compiles,
            tuning: Tuning::of_this_cpu(),
        })
    }

    /// The kernel that the environment variable `CACO_KERNEL` names, or else the fastest. A new
    /// [`Codec`](crate::Codec) runs on this one.
    ///
    /// # Errors
    /// If this CPU has no kernel of that name.
    pub fn chosen() -> Result<Self> {
        match std::env::var_os("CACO_KERNEL").filter(|name| !name.is_empty()) {
            Some(name) => name
                .to_string_lossy()
                .parse()
                .map_err(|error| Error::parameters(format!("CACO_KERNEL is set wrongly: {error}"))),
            None => Ok(Self::available().last().expect("every CPU has the portable kernel")),
        }
    }

    /// Returns this kernel, changed so that it never makes memory executable and runs only its
    /// precompiled loops.
    #[must_use]
    pub fn without_compiling(self) -> Self {
        Self { compiles: false, ..self }
    }

    /// The instruction set to compile for, unless compiling is switched off.
    pub(in crate::kernel) fn compile_target(self) -> Option<Isa> {
        self.compiles.then_some(self.isa)
    }

    /// Runs `job` on this kernel's widest registers.
    ///
    /// # Safety
    /// The job's pointers must be valid over its extent.
    #[inline]
    pub(in crate::kernel) unsafe fn xor(self, job: impl XorLoop) {
        // SAFETY: a `Kernel` exists only where the CPU has its instruction set.
        unsafe {
            match self.isa {
                #[cfg(target_arch = "x86_64")]
                Isa::Avx512 { .. } => x86::xor_avx512(job),
                #[cfg(target_arch = "x86_64")]
                Isa::Avx2 { .. } => x86::xor_avx2(job),
                #[cfg(target_arch = "aarch64")]
                Isa::Neon { sha3: false } => arm::xor_neon(job),
                #[cfg(target_arch = "aarch64")]
                Isa::Neon { sha3: true } => arm::xor_sha3(job),
                _ => job.run::<Portable>(),
            }
        }
    }

    /// Runs `job` with this kernel's way to multiply bytes.
    ///
    /// # Safety
    /// The job's pointers must be valid over its extent.
    #[inline]
    pub(in crate::kernel) unsafe fn multiply(self, job: impl MultiplyLoop) {
        // SAFETY: a `Kernel` exists only where the CPU has its instruction set.
        unsafe {
            match self.isa {
                Isa::Portable => job.run::<Portable>(),
                #[cfg(target_arch = "x86_64")]
                Isa::Ssse3 => x86::multiply_ssse3(job),
                #[cfg(target_arch = "x86_64")]
                Isa::Avx2 { gfni: false } => x86::multiply_avx2(job),
                #[cfg(target_arch = "x86_64")]
                Isa::Avx2 { gfni: true } => x86::multiply_avx2_gfni(job),
                #[cfg(target_arch = "x86_64")]
                Isa::Avx512 { gfni: false } => x86::multiply_avx512(job),
                #[cfg(target_arch = "x86_64")]
                Isa::Avx512 { gfni: true } => x86::multiply_avx512_gfni(job),
                #[cfg(target_arch = "aarch64")]
                Isa::Neon { sha3: false } => arm::multiply_neon(job),
                #[cfg(target_arch = "aarch64")]
                Isa::Neon { sha3: true } => arm::multiply_sha3(job),
            }
        }
    }

    /// Whether a register holds a whole cache line.
    pub(in crate::kernel) fn has_whole_lines(self) -> bool {
        match self.isa {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 { .. } => true,
            _ => false,
        }
    }

    /// How many outputs the byte loop has registers for.
    pub(in crate::kernel) fn outputs_in_a_pass(self) -> usize {
        match self.isa {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 { gfni: true } => 6,
            _ => 4,
        }
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(ALL.iter().find(|(isa, _)| *isa == self.isa).map_or("", |(_, name)| name))
    }
}

impl FromStr for Kernel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::available().find(|kernel| kernel.to_string() == name).ok_or_else(|| {
            let known = Self::available().join(", ");
            Error::parameters(format!("this CPU has no kernel {name:?}; it has {known}"))
        })
    }
}
