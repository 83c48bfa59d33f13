//! Tests through the public API and the command. They are one program, which links once.

mod accuracy;
mod bad_input;
mod boundaries;
mod command;
mod contrasts;
mod fluids;
mod invariance;
mod monitors;
mod rheology;
mod support;
