//! Tests of the Gmsh reader on valid and damaged files, and of refining the meshes that it reads.

use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::*;
use crate::fem::Grid;
use crate::fem::plain::{face_points, volume_points};
use crate::mesh::Symmetry;

fn file(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/meshes/{name}.msh", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// A mesh's volume and boundary area. Asserts that every quadrature weight is positive.
fn measures(mesh: Mesh) -> [f64; 2] {
    let grid = Grid::new(mesh.into(), Symmetry::None, &[]);
    [volume_points(&grid), face_points(&grid, &grid.mesh.exterior)].map(|points| {
        assert!(points.iter().all(|point| point.weight > 0.0));
        points.iter().map(|point| point.weight).sum()
    })
}

#[test]
fn cells_of_second_order_follow_a_curved_wall_and_keep_it_when_refined() {
    let discs = ["disc-6", "disc-8", "disc-9"].map(|name| (name, [PI, 2.0 * PI]));
    let cans = ["can-10", "can-20", "can-27"].map(|name| (name, [PI, 4.0 * PI]));
    for (name, exact) in discs.into_iter().chain(cans) {
        let mesh = read_gmsh(&file(name), 1.0).unwrap();
        let (refined, cells) = (mesh.refined(), mesh.cells());
        assert_eq!(refined.cells(), cells << mesh.dimension);
        assert_eq!(refined.find_exterior().ok().unwrap().len(), refined.exterior.len());
        let [coarse, fine] = [mesh, refined].map(measures);
        assert!((0..2).all(|k| (coarse[k] / exact[k] - 1.0).abs() < 2e-4), "{name}: {coarse:?}");
        assert!(
            (fine[0] - coarse[0]).abs() < 1e-12 && (fine[1] - coarse[1]).abs() < 1e-5,
            "{name}"
        );
    }
}

#[test]
fn refinement_does_not_flatten_tetrahedra() {
    let worst =
        |mesh: &Mesh| (0..mesh.cells()).map(|cell| mesh.aspect_ratio(cell)).fold(0.0, f64::max);
    let once = read_gmsh(&file("spike"), 1.0).unwrap().refined();
    assert!(worst(&once.refined().refined()) < 1.5 * worst(&once));
}

#[test]
fn a_file_of_the_other_byte_order_with_narrow_tags_is_read() {
    let words = |words: &[u32]| {
        Vec::from_iter(words.iter().flat_map(|word| word.swap_bytes().to_ne_bytes()))
    };
    let corners = [0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0, 3.0, 0.0_f64]
        .map(|x| x.to_bits().swap_bytes().to_ne_bytes());
    let bytes = [
        &b"$MeshFormat\n4.1 1 4\n"[..],
        &words(&[1]),
        b"\n$EndMeshFormat\n$Nodes\n",
        &words(&[1, 3, 1, 3, 2, 1, 0, 3, 1, 2, 3]),
        corners.as_flattened(),
        b"\n$EndNodes\n$Elements\n",
        &words(&[1, 1, 1, 1, 2, 1, 2, 1, 1, 1, 2, 3]),
        b"\n$EndElements\n",
    ];
    assert!((measures(read_gmsh(&bytes.concat(), 1.0).unwrap())[0] - 3.0).abs() < 1e-14);
}

#[test]
fn a_file_that_is_cut_short_anywhere_is_called_truncated() {
    for name in ["22-text", "22-binary", "41-text", "41-binary"] {
        let bytes = file(&format!("obstacle-{name}"));
        for length in (15..bytes.len() - 1).step_by(97).chain(bytes.len() - 20..bytes.len() - 1) {
            let cause = read_gmsh(&bytes[..length], 1.0).unwrap_err().cause;
            assert!(cause.contains("truncated"), "{name} at {length}: {cause}");
        }
    }
}

const SAMPLES: [&str; 11] = [
    "obstacle-22-text",
    "obstacle-22-binary",
    "obstacle-22-parametric",
    "obstacle-41-text",
    "obstacle-41-parametric",
    "obstacle-41-partitioned",
    "square-mixed",
    "square-quadrilaterals",
    "cube",
    "spike",
    "can-20",
];

const WORDS: [&str; 14] = [
    "0",
    "1",
    "2",
    "3",
    "5",
    "17",
    "-1",
    "1e308",
    "nan",
    "4294967295",
    "18446744073709551615",
    "-9223372036854775808",
    "\n$Nodes\n",
    "",
];

#[derive(Clone, Debug)]
enum Damage {
    Byte(u8),
    Bytes(u64),
    Word(&'static str),
    Remove(usize),
    Repeat(usize),
}

impl Damage {
    fn apply(&self, bytes: &mut Vec<u8>, at: usize) {
        let until = |length: usize| at..bytes.len().min(at + length);
        let (range, new) = match *self {
            Self::Byte(byte) => (until(1), vec![byte]),
            Self::Bytes(number) => (until(8), number.to_le_bytes().into()),
            Self::Remove(length) => (until(length), Vec::new()),
            Self::Repeat(length) => (until(0), bytes[until(length)].into()),
            Self::Word(word) => {
                let start =
                    bytes[..at].iter().rposition(u8::is_ascii_whitespace).map_or(0, |k| k + 1);
                let length =
                    bytes[at..].iter().take_while(|byte| !byte.is_ascii_whitespace()).count();
                (start..at + length, word.into())
            }
        };
        bytes.splice(range, new);
    }
}

fn damage() -> impl Strategy<Value = Damage> {
    prop_oneof![
        1 => any::<u8>().prop_map(Damage::Byte),
        1 => (0..64).prop_map(|bits| Damage::Bytes(u64::MAX >> bits)),
        4 => proptest::sample::select(&WORDS[..]).prop_map(Damage::Word),
        1 => (1..200_usize).prop_map(Damage::Remove),
        1 => (1..200_usize).prop_map(Damage::Repeat),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 6000,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// A damaged count, if trusted, would exhaust the memory or loop for ever. The counts stand
    /// near the start of a file, which therefore gets half of the damage.
    #[test]
    fn a_damaged_file_is_refused_or_gives_a_sound_mesh(
        name in proptest::sample::select(&SAMPLES[..]),
        damages in proptest::collection::vec((damage(), any::<Index>(), any::<bool>()), 1..3),
    ) {
        let mut bytes = file(name);
        for (damage, place, is_early) in damages {
            let at = place.index(if is_early { 1500 } else { bytes.len() });
            damage.apply(&mut bytes, at);
        }
        match read_gmsh(&bytes, 1.0) {
            Err(fault) => prop_assert!(fault.cause.len() < 500 && !fault.help.is_empty()),
            Ok(mesh) => {
                prop_assert!(mesh.positions.len() < bytes.len());
                let grid = Grid::new(mesh.into(), Symmetry::None, &[]);
                prop_assert!(crate::fem::nodal_volumes(&grid, &grid.linear).iter().all(|&volume| volume > 0.0));
            }
        }
    }
}
