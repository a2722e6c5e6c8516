//! The reader's tests. `matrices` and `circuits` have examples of each form and of each fault. `noise`
//! has the property test, on the texts that `forms` writes.

mod circuits;
mod forms;
mod matrices;
mod noise;
