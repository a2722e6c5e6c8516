//! Sets `cfg(unoptimised)` in a build at opt-level 0.
//!
//! The loops in `src/kernel/` force their parts inline. Without optimisation, each inlined copy keeps
//! its own stack slots and its own debug information, so one loop takes hundreds of kibibytes of stack
//! and most of the build's time. `debug_assertions` cannot tell such a build from an optimised one.

fn main() {
    println!("cargo::rustc-check-cfg=cfg(unoptimised)");
    if std::env::var("OPT_LEVEL").is_ok_and(|level| level == "0") {
        println!("cargo::rustc-cfg=unoptimised");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
