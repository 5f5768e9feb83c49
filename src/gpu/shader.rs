//! Specialises the one WGSL text to a case, by a prelude of aliases and constants.

use std::fmt::Write;

use super::dialect::{Dialect, WORKGROUP_SIZE};
use super::expressions::{self, literal};
use super::program::SEQUENCE_OPS;
use super::sizes::Sizes;
use crate::case::boundary::Kind;
use crate::discrete::Discretization;
use crate::discrete::boundary::FACES_BEHIND;
use crate::discrete::cell_type::CellType;
use crate::discrete::chain::MAX_CHAIN;
use crate::discrete::constants::{
    ACROSS_SHARE, CALM_JUMP, DENSITY_SLACK, ENTRY_MACH, FAINT_ENTROPY, LEAST_DETERMINANT,
    LEAST_SQUARE, NEIGHBOURS_SHARE, SPENDABLE_ENERGY, STAGNANT_MACH, STEEPENING_ONSET,
    STEEPEST_SCALAR_SLOPE, STEEPEST_SLOPE, UPSTREAM_RAMP,
};
use crate::discrete::layout::{crossing, scalar_condition, slope, water};
use crate::discrete::linear::Program;
use crate::discrete::packs::{LISTED, NONE, PACK_WIDTH, PackBlock, geometry, link};
use crate::discrete::tuning::{self, half_step};
use crate::mesh::Mesh;
use crate::solver::backend::{Fault, LANDING_STRETCH, MAX_GROWTH, MAX_RATIO, Part};

macro_rules! joined {
    ($($name:literal)*) => {
        concat!($(include_str!(concat!("../../shaders/", $name, ".wgsl"))),*)
    };
}

const COMMON: &str =
    joined!("bindings" "math" "pack" "vectors" "tally" "forcing" "clock" "totals" "linear");
const OF_FLUIDS: &str = joined!(
    "limiter" "contact" "fluxes" "coupling" "fallback" "behind" "convection" "sources" "scalars"
    "gradients" "slopes" "half_step" "hand_over" "transport" "momentum" "boundary" "survey" "relax"
);
const OF_TERRAIN: &str =
    joined!("water/surface" "water/fluxes" "water/transport" "water/momentum" "water/boundary");

/// The kernels over cells are those of one block. Only a module that is for `linear_sequence` can run that:
/// its coherent storage would slow the other kernels, and its many records would slow FXC.
pub fn source(
    discretization: &Discretization,
    program: &Program,
    block: &PackBlock,
    (offsets, sizes): (&[(&str, usize)], &Sizes),
    dialect: Dialect,
    is_for_sequence: bool,
) -> String {
    let Dialect { double, subgroups, keeps_loops, is_shared, .. } = dialect;
    let mut text =
        if double { "enable wgpu_f64;\nalias Real = f64;\n" } else { "alias Real = f32;\n" }
            .to_owned();
    let mut constant = |name: &str, value: String| text += &format!("const {name} = {value};\n");

    for (name, value) in layout_constants(discretization, block).iter().chain(offsets) {
        constant(name, format!("{value}u"));
    }
    for (symbol, fields) in &discretization.groups {
        constant(symbol, format!("{}u", fields.first().map_or(0, |field| field.offset)));
    }
    constant(
        "DISPATCH_OPS",
        format!("{}u", if is_for_sequence { SEQUENCE_OPS } else { MAX_CHAIN }),
    );
    constant("GROUPS_PER_ROW", format!("{}u", dialect.groups_per_row()));
    for kind in Kind::ALL {
        constant(&format!("KIND_{}", kind.name().to_uppercase()), format!("{}u", kind as u32));
    }
    for (name, value) in real_constants(discretization, &block.cell) {
        constant(name, literal(value, double));
    }
    for (name, value) in switches(discretization, &block.cell).into_iter().chain([
        ("DOUBLE", double),
        ("KEEPS_LOOPS", keeps_loops),
        ("IS_SHARED", is_shared),
    ]) {
        constant(name, value.to_string());
    }
    let shape = block.cell.shape;
    let array = |entries: Vec<String>| format!("array({})", entries.join(", "));
    let reals =
        |values: &[f64]| array(values.iter().map(|&value| literal(value, double)).collect());
    let by_slot = |entry: &dyn Fn(usize) -> String| array((0..shape.slots()).map(entry).collect());
    constant(
        "DUAL_FACES",
        array(shape.dual_faces.iter().map(|[from, to]| format!("vec2({from}u, {to}u)")).collect()),
    );
    constant("ALPHA", reals(block.cell.alpha[..shape.slots()].as_flattened()));
    constant("BEHIND_WEIGHTS", reals(&shape.behind.concat()));
    constant("FACE_CORNERS", by_slot(&|slot| format!("{}u", shape.faces[slot].len())));
    constant("HAS_PARALLEL_FACE", by_slot(&|slot| shape.parallel_face(slot).is_some().to_string()));

    text += &expressions::to_wgsl(discretization, program, double);
    let reductions = match subgroups {
        true => include_str!("../../shaders/reduce_subgroups.wgsl"),
        false => include_str!("../../shaders/reduce_lanes.wgsl"),
    };
    text = text + &sizes.to_wgsl(dialect.marks_coherent && is_for_sequence) + reductions;
    // For an alias, naga would write each of the type's HLSL helpers twice.
    let (vector, components) = match discretization.layout.dimension {
        1 => ("vec2<Real>", "x, ZERO"),
        2 => ("vec2<Real>", "x, y"),
        _ => ("vec3<Real>", "x, y, z"),
    };
    let _ = writeln!(
        text,
        "fn vector_of(x: Real, y: Real, z: Real) -> {vector} {{ return {vector}({components}); }}"
    );
    let kernels = COMMON.to_owned()
        + if discretization.constants.has_terrain { OF_TERRAIN } else { OF_FLUIDS };
    let kernels = if keeps_loops { kernels } else { unrolled(&kernels, shape.dual_faces.len()) };
    text + &kernels.replace("Vector", vector)
}

/// Writes out each loop over the dual faces.
fn unrolled(kernels: &str, dual_faces: usize) -> String {
    let mut parts = kernels.split("for (var index = 0u; index < dual_face_count(); index++) {");
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (body, rest) = part.split_once("\n    }\n").expect("such a loop is not nested");
        (0..dual_faces)
            .for_each(|index| text += &format!("{{ const index = {index}u;{body}\n    }}\n"));
        text += rest;
    }
    text
}

/// See `hand_over.wgsl`.
pub fn hands_over_velocities(grid: &Discretization) -> bool {
    grid.constants.is_midpoint && grid.constants.energy_correction && grid.has_whole_stages()
}

/// The workgroups of the blocks before that cell, each of which leaves its totals.
pub fn first_total(mesh: &Mesh, cell: usize) -> usize {
    let before = mesh.blocks.iter().filter(|block| block.cells.start < cell);
    before.map(|block| block.cells.len().div_ceil(WORKGROUP_SIZE)).sum()
}

fn layout_constants(
    discretization: &Discretization,
    block: &PackBlock,
) -> Vec<(&'static str, usize)> {
    let (layout, shape) = (&discretization.layout, block.cell.shape);
    vec![
        ("DIMENSION", layout.dimension),
        ("SLOTS", shape.faces.len()),
        ("DUAL_FACE_COUNT", shape.dual_faces.len()),
        ("PAIRED_SLOTS", 2 * shape.opposite_pairs),
        ("FIRST_CELL", block.cells.start),
        ("CELLS", block.cells.len()),
        ("FIRST_LINK", block.first_link),
        ("FIRST_PACK", block.first_pack),
        ("PART_ALL", Part::All as usize),
        ("FIRST_TOTAL", first_total(discretization.mesh(), block.cells.start)),
        ("SLOPES", layout.slope_field(0) * layout.cell_stride),
        ("SLOPE_FIELDS", layout.slope_fields),
        ("GRADIENTS", layout.gradient_field() * layout.cell_stride),
        ("FORCE_GRADIENT", layout.gradients.force),
        ("DENSITY_GRADIENT", layout.gradients.density),
        ("CALM", layout.gradients.calm),
        ("STEEPEST_RISES", layout.gradients.steepest),
        ("PRESSURE_GRADIENT", layout.gradients.pressure),
        ("SCALAR_GRADIENTS", layout.gradients.scalars),
        ("VELOCITY_BOUNDS", slope::VELOCITY_BOUNDS),
        ("WATER_FLUX", slope::WATER_FLUX),
        ("OPENING", slope::OPENING),
        ("WATER", discretization.water(0).offset),
        ("MIDDLE_DEPTH", water::MIDDLE_DEPTH),
        ("MEAN_VELOCITY", water::MEAN_VELOCITY),
        ("VELOCITY_GAIN", water::VELOCITY_GAIN),
        ("DRY_STEPS", water::DRY_STEPS),
        ("MAX_DEPTH", water::MAX_DEPTH),
        ("MAX_SPEED", water::MAX_SPEED),
        ("ARRIVAL_TIME", water::ARRIVAL_TIME),
        ("REMAINDER", water::REMAINDER),
        ("RAINFALL", water::RAINFALL),
        ("RAIN", water::RAIN),
        ("SMOOTHNESS", water::SMOOTHNESS),
        ("BED", water::BED),
        ("BED_STEPS", water::BED_STEPS),
        ("FIRST_GHOST", layout.first_ghost),
        ("CELL_STRIDE", layout.cell_stride),
        ("BOUNDARY_FACES", layout.boundary_faces()),
        ("FIRST_BOUNDARY_FACE", layout.first_boundary_face),
        ("FACE_STRIDE", layout.face_stride),
        ("UNSTEADY_VALUES", discretization.forcing.unsteady.len()),
        ("SCALAR_COUNT", layout.scalar_count),
        ("SCALAR_SLOPES", layout.scalar_slope(0)),
        ("SCALAR_CONDITIONS", layout.scalar_condition(0, 0)),
        ("CONDITION_DEPARTURE", scalar_condition::DEPARTURE),
        ("CONDITION_ENTERS", scalar_condition::ENTERS),
        ("CONDITION_LEVEL", scalar_condition::LEVEL),
        ("EXTRA_RATE", layout.extra_rate()),
        ("HEAT", layout.heat()),
        ("OUTFLOW", layout.outflow(0)),
        ("HEADS", layout.head(0)),
        ("LATEST_FLUX", layout.crossing(crossing::LATEST)),
        ("EARLIER_FLUX", layout.crossing(crossing::EARLIER)),
        ("MASS_FLOW", layout.crossing(crossing::FLOW)),
        ("PASSED_EVEN", layout.crossing(crossing::PASSED[0])),
        ("PASSED_ODD", layout.crossing(crossing::PASSED[1])),
        ("ACCELERATION", layout.acceleration(0)),
        ("FACES_BEHIND", FACES_BEHIND),
        ("WORKGROUP_SIZE", WORKGROUP_SIZE),
        ("PACK_WIDTH", PACK_WIDTH),
        ("LISTED", LISTED as usize),
        ("NONE", NONE as usize),
        ("AT_END_OF_STEP", Fault::AT_END_OF_STEP as usize),
        ("FACE", link::FACE),
        ("OWNED", link::OWNED),
        ("NEAR", link::NEAR),
        ("FAR", link::FAR),
        ("TWIN", link::TWIN),
        ("LINKS_PER_SLOT", link::PER_SLOT),
        ("FIRST_BEHIND", link::first_behind(shape)),
        ("LINK_COUNT", link::count(shape)),
        ("CAPACITY", geometry::CAPACITY),
        ("VOLUME", block.cell.volume_column),
        ("CROSS_SECTION", geometry::CROSS_SECTION),
        ("EXCHANGES", geometry::EXCHANGES),
        ("VISCOUS_WEIGHT", geometry::VISCOUS_WEIGHT),
        ("TWIN_VOLUME", geometry::TWIN_VOLUME),
        ("CONSTRAINT", geometry::CONSTRAINT),
        ("NORMAL", geometry::NORMAL),
        ("STEPS", geometry::step(shape, 0)),
        ("GEOMETRY_PER_SLOT", geometry::per_slot(layout.dimension)),
    ]
}

fn real_constants(discretization: &Discretization, cell: &CellType) -> Vec<(&'static str, f64)> {
    let constants = &discretization.constants;
    vec![
        ("HALF_DUAL_SHARE", 1.0 / cell.shape.slots() as f64),
        ("GAMMA", constants.gamma),
        ("GAMMA_MINUS_ONE", constants.gamma - 1.0),
        ("ENERGY_PER_PRESSURE", (constants.gamma - 1.0).recip()),
        ("BAROTROPIC_A", constants.barotropic_a),
        ("SCALAR_AHEAD", constants.scalar_limiter.ahead),
        ("SCALAR_BEHIND", constants.scalar_limiter.behind),
        ("VELOCITY_AHEAD", constants.velocity_limiter.ahead),
        ("VELOCITY_BEHIND", constants.velocity_limiter.behind),
        ("SCALAR_SLACK", constants.scalar_limiter.slack),
        ("VELOCITY_SLACK", constants.velocity_limiter.slack),
        ("SCALAR_STRICTNESS", constants.scalar_limiter.strictness),
        ("VELOCITY_STRICTNESS", constants.velocity_limiter.strictness),
        ("SCALAR_THRESHOLD", constants.scalar_limiter.threshold),
        ("VELOCITY_THRESHOLD", constants.velocity_limiter.threshold),
        ("LEAST_SQUARE", LEAST_SQUARE),
        ("STAGNANT_MACH", STAGNANT_MACH),
        ("FACE_ENTROPY_UPWINDING", constants.entropy_upwinding),
        ("SLOPE_SLACK", constants.slope_slack),
        ("DENSITY_SLACK", DENSITY_SLACK),
        ("FAINT_ENTROPY", FAINT_ENTROPY),
        ("STEEPENING_ONSET", STEEPENING_ONSET),
        ("SPENDABLE_ENERGY", SPENDABLE_ENERGY),
        ("EXCHANGE_OF_TOTAL", cell.exchange[0]),
        ("EXCHANGE_OF_OWN", cell.exchange[1]),
        ("EXCHANGE_OF_OPPOSITE", cell.exchange[2]),
        ("THIRD_ORDER_WEIGHT", constants.scalar_limiter.third_order),
        ("SOUND_WEIGHT", constants.scalar_limiter.sound),
        ("VERLET_WEIGHT", constants.tuning.verlet),
        ("VELOCITY_UPWINDING", half_step::VELOCITY_UPWINDING),
        ("SOUND_UPWINDING", constants.tuning.sound_upwinding),
        ("ENTROPY_UPWINDING", half_step::ENTROPY_UPWINDING),
        ("SCALAR_UPWINDING", half_step::SCALAR_UPWINDING),
        ("HALF_STEP_BOUND", half_step::BOUND),
        ("HALF_STEP_SLACK", half_step::SLACK),
        ("HALF_STEP_FLOOR", half_step::FLOOR),
        ("OUTFLOW_TIME", half_step::OUTFLOW_TIME[discretization.layout.dimension - 1]),
        ("EXCHANGED_EXCESS", constants.exchanged_excess),
        ("NEIGHBOURS_SHARE", NEIGHBOURS_SHARE),
        ("ACROSS_SHARE", ACROSS_SHARE),
        ("CALM_JUMP", CALM_JUMP),
        ("LEAST_DETERMINANT", LEAST_DETERMINANT),
        ("ENTRY_MACH", ENTRY_MACH),
        ("STEEPEST_SLOPE", STEEPEST_SLOPE),
        ("STEEPEST_SCALAR_SLOPE", STEEPEST_SCALAR_SLOPE),
        ("MEAN_WEIGHT", constants.mean_weight),
        ("HEAD_WEIGHT", constants.head_weight()),
        ("UPSTREAM_RAMP", UPSTREAM_RAMP),
        ("CONVECTIVE_WEIGHT", cell.convective_weight),
        ("BOUNDARY_CONVECTIVE_WEIGHT", constants.convective_weight),
        ("CONSTANT_VISCOSITY", constants.constant_viscosity),
        ("SHOCK_VISCOSITY", cell.shock_viscosity),
        ("JUMP_DAMPING", cell.jump_damping),
        ("OUTFLOW_WEIGHT", constants.outflow_weight),
        ("ACOUSTIC_WEIGHT", constants.acoustic_weight),
        ("LEAST_RATE", constants.least_rate),
        ("STEADYING_VISCOSITY", constants.steadying_viscosity),
        ("GRAVITY", 2.0 * constants.barotropic_a),
        ("DRY_DEPTH", constants.dry_depth),
        ("WET_DEPTH", constants.wet_depth),
        ("ASLEEP", tuning::water::ASLEEP),
        ("UNBOUNDED", tuning::water::UNBOUNDED),
        ("WEIR", tuning::water::WEIR),
        ("BRINK_SENSITIVITY", tuning::water::BRINK_SENSITIVITY),
        ("ROOT_DIMENSION", (discretization.layout.dimension as f64).sqrt()),
        ("WAVE_DAMPING", tuning::water::WAVE_DAMPING),
        ("SHEAR_DAMPING", tuning::water::SHEAR_DAMPING),
        ("JUMP_SENSITIVITY", tuning::water::JUMP_SENSITIVITY),
        ("BORE_COMPRESSION", tuning::water::BORE_COMPRESSION),
        ("MAX_GROWTH", MAX_GROWTH),
        ("MAX_RATIO", MAX_RATIO),
        ("FIXED_DT", constants.fixed_dt),
        ("CFL", constants.cfl),
        ("LANDING_STRETCH", LANDING_STRETCH),
    ]
}

fn switches(discretization: &Discretization, cell: &CellType) -> Vec<(&'static str, bool)> {
    let Discretization { constants, layout, .. } = discretization;
    vec![
        ("IS_BOX", cell.shape.is_box()),
        ("EXCHANGES_CONVECTION", constants.exchanges_convection),
        ("HAS_SLOPES", layout.has_slopes()),
        ("HAS_VELOCITY_BOUNDS", layout.has_velocity_bounds()),
        ("HAS_GRADIENTS", layout.has_gradients()),
        ("EXCHANGES_GRADIENT", constants.exchanges_gradient()),
        ("SHARES_EQUALLY", constants.shares_equally(cell.shape)),
        ("HAS_ENERGY", constants.has_energy),
        ("HAS_ACCELERATION", constants.has_acceleration),
        ("HAS_HEADS", constants.has_heads),
        ("HAS_BUOYANCY", constants.has_buoyancy),
        ("HAS_EXTRA_RATE", constants.has_extra_rate),
        ("HAS_OPEN_BOUNDARY", constants.has_open_boundary),
        ("HAS_TERRAIN", constants.has_terrain),
        ("HAS_FRICTION", constants.has_friction),
        ("IS_GRID", constants.is_grid),
        ("HAS_RAIN", constants.has_rain),
        ("LIMITS_SPECIFIC_ENERGY", constants.limits_specific_energy),
        ("IS_INCOMPRESSIBLE", constants.is_incompressible),
        ("IS_MULTISTEP", constants.is_multistep),
        ("CENTRES_BOUNDARY", constants.centres_boundary),
        ("IMPLICIT_CONVECTION", constants.implicit_convection),
        ("THIRD_ORDER", constants.third_order),
        ("MIXES_STAGNANT_ENTROPY", constants.mixes_stagnant_entropy()),
        ("IS_VAN_ALBADA", constants.is_van_albada),
        ("IS_LOCAL", constants.is_local),
        ("LEAVES_CHANGES", constants.leaves_changes),
        ("SPLITS_DENSITY", constants.splits_density),
        ("STEEPENS", constants.steepens),
        ("MIRRORS_BOUNDARY", constants.mirrors_boundary),
        ("HANDS_OVER_VELOCITIES", hands_over_velocities(discretization)),
        ("IS_MIDPOINT", constants.is_midpoint),
        ("VERLET_CORRECTION", constants.verlet_correction),
        ("FALLS_BACK", constants.falls_back),
        ("CENTERED", constants.centered),
        ("USES_NEW_PRESSURE", constants.uses_new_pressure),
        ("LAGS_ENERGY", constants.lags_energy()),
        ("ENERGY_CORRECTION", constants.energy_correction),
    ]
}
