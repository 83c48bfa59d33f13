//! Tests through the public API and the command. They are one program, which links once.

mod accuracy;
mod bad_input;
mod boundaries;
mod command;
mod contrasts;
mod density_nodes;
mod fluids;
mod forces;
mod invariance;
mod iterations;
mod mesh_files;
mod monitors;
mod open;
mod rheology;
mod steady;
mod support;
mod unstructured;
mod walls;
