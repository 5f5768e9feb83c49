//! How much memory a run will take, known before its mesh is built.

use super::fluid::Fluid;
use super::model::Model;
use super::scalars::TransportedScalar;
use super::scheme::Scheme;
use crate::mesh::budget::Budget;
use crate::mesh::shape::{HEXAHEDRON, QUADRILATERAL};
use crate::ranks::Ranks;

/// The process's peak in a run on the CPU in f64, output included, per face of a cell. The columns
/// are those of `SHAPES`, on rough meshes, and then the plain box in 2D and in 3D, whose cells
/// share their coefficients. The pyramid has the prism's figure.
type Row = ([f64; 7], [f64; 2]);

const INVISCID: Row = ([440., 340., 340., 350., 400., 400., 260.], [170., 170.]);
const EXPLICIT_VISCOSITY: Row = ([560., 870., 640., 1950., 2250., 2250., 1700.], [460., 790.]);
const INCOMPRESSIBLE: Row = ([810., 1100., 1100., 1400., 1600., 1600., 1600.], [730., 1150.]);
/// The viscous matrix couples the components of the velocity, and is stored several times.
const COUPLED_SOLVE: Row = ([660., 1750., 1200., 6200., 10000., 10000., 3350.], [800., 1400.]);
/// What each scalar adds, on any mesh.
const CARRIED_SCALAR: f64 = 25.0;
const DIFFUSING_SCALAR: f64 = 150.0;

pub fn budget(
    model: Model,
    fluid: &Fluid,
    scalars: &[TransportedScalar],
    scheme: &Scheme,
    is_plain_box: bool,
    ranks: Ranks,
) -> Budget {
    let solves = fluid.is_viscous() && scheme.implicit_diffusion;
    let (mut bytes_per_face, [plane, solid]) = match model.is_incompressible() {
        true if !(solves && scheme.symmetric_stress) => INCOMPRESSIBLE,
        _ if solves || fluid.is_viscous() && scheme.implicit_acoustics => COUPLED_SOLVE,
        _ if scheme.implicit_acoustics => INCOMPRESSIBLE,
        _ if fluid.is_viscous() => EXPLICIT_VISCOSITY,
        _ => INVISCID,
    };
    if is_plain_box {
        (bytes_per_face[QUADRILATERAL.rank()], bytes_per_face[HEXAHEDRON.rank()]) = (plane, solid);
    }
    let of_scalar = |scalar: &TransportedScalar| {
        if scalar.diffusivity.is_some() { DIFFUSING_SCALAR } else { CARRIED_SCALAR }
    };
    let extra: f64 = scalars.iter().map(of_scalar).sum();
    let bytes_per_face = bytes_per_face.map(|bytes| bytes + extra);
    Budget { bytes_per_face, ranks, ..Budget::MESH_ALONE }
}
