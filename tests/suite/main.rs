//! Tests through the public API and the command. They are one program, which links once.

mod accuracy;
mod adaptive;
mod as_saved;
mod bad_input;
mod boundaries;
mod command;
mod contrasts;
mod density_nodes;
mod diffusion;
mod fluids;
mod forces;
mod interfaces;
mod invariance;
mod iterations;
mod manual;
mod mesh_files;
mod monitors;
mod open;
mod report;
mod restart;
mod rheology;
mod steady;
mod support;
mod surface_tension;
mod unstructured;
mod walls;
