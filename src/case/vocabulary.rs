//! Every key of a case. The reader refuses all others, and the schema is made of these.

use Form::*;

/// What a value may look like.
pub enum Form {
    /// Or an expression in quotes.
    Number,
    Flag,
    Text,
    /// A text, or a whole number.
    Name,
    Choice(&'static [&'static str]),
    /// A lone value counts as a list of one.
    List(&'static Form),
    Table(&'static [Key]),
    /// A table whose keys the user chooses.
    Named(&'static Form),
    Either(&'static [Form]),
}

pub struct Key {
    pub name: &'static str,
    pub form: Form,
    pub meaning: &'static str,
}

const fn key(name: &'static str, form: Form, meaning: &'static str) -> Key {
    Key { name, form, meaning }
}

impl Form {
    /// Those of a table that has fixed ones.
    pub fn keys(&self) -> &'static [Key] {
        match self {
            Table(keys) => keys,
            _ => &[],
        }
    }

    /// That of a key's value, or of each entry if that is a list.
    pub fn of(&self, name: &str) -> &'static Self {
        let form = match self {
            Named(form) => form,
            _ => {
                self.keys().iter().find(|key| key.name == name).map_or(&Table(&[]), |key| &key.form)
            }
        };
        if let List(entry) = form { entry } else { form }
    }

    pub fn lists(&self, word: &str) -> bool {
        match self {
            Choice(words) => words.contains(&word),
            Either(forms) => forms.iter().any(|form| form.lists(word)),
            _ => matches!(self, Text),
        }
    }
}

const VECTOR: Form = List(&Number);
const BY_SCALAR: Form = Named(&Number);

pub const CASE: Form = Table(&[
    key("define", Named(&Number), "Named constants and expressions, for use everywhere"),
    key("mesh", MESH, "A mesh file, or a generator"),
    key("model", MODEL, "The equations and the fluid"),
    key("initial", INITIAL, "The state at the start"),
    key("boundary", Named(&BOUNDARY), "The condition on each boundary; `default` takes the rest"),
    key("scheme", SCHEME, "A preset, and the keys that override it"),
    key("time", TIME, "How long to run, and in what steps"),
    key("exact", EXACT, "The solution to measure errors against"),
    key("output", OUTPUT, "What to write, and when"),
    key("solver", SOLVER, "The linear solves"),
    key("probe", List(&PROBE), "Points whose values are taken at every step"),
    key("line", List(&LINE), "Lines that are sampled at the end"),
    key("force", List(&ON_BOUNDARY), "Forces on boundaries, taken at every step"),
    key(
        "surface",
        List(&ON_BOUNDARY),
        "Boundaries whose pressure and shear are written at the end",
    ),
    key("table", Named(&TABLE), "Files that become functions"),
    key("scalar", List(&SCALAR), "Quantities that the flow carries along, per unit mass"),
]);

const MIN: Key = key("min", VECTOR, "The lower corner");
const MAX: Key = key("max", VECTOR, "The upper corner");
const NAME: Key = key("name", Text, "For its columns and files: letters, digits, `_` and `-`");
const DENSITY: Key = key("density", Number, "The density; in shallow water, the depth");
const LEVEL: Key =
    key("level", Number, "The height of shallow water's surface, in place of its depth");
const VELOCITY: Key = key("velocity", VECTOR, "One component for each dimension");
const PRESSURE: Key = key("pressure", Number, "The static pressure; absolute in a gas");
const FIRST_LAYER: Key =
    key("first_layer", Number, "The first ring's thickness, over the length of a face on the wall");

const MESH: Form = Table(&[
    key("file", Text, "A mesh file or an OpenFOAM case, relative to the case file"),
    key("box", Table(&[MIN, MAX, key("cells", VECTOR, "The cells along each axis")]), "A grid"),
    key("cylinder_channel", CYLINDER_CHANNEL, "A graded grid round a cylinder in a channel"),
    key("aerofoil", AEROFOIL, "An O-grid round a NACA four-digit section"),
    key("scale", Number, "Multiplies the coordinates"),
    key("refine", Number, "Halves the cells that many times"),
    key(
        "periodic",
        Either(&[Flag, List(&List(&Name))]),
        "Axes, pairs of boundaries, or false to leave a file's own pairs open",
    ),
    key("map", VECTOR, "New coordinates for a box's nodes"),
    key("remove", Number, "Drops a box's cells where it is true"),
]);

const CYLINDER_CHANNEL: Form = Table(&[
    MIN,
    MAX,
    key("center", VECTOR, "Of the cylinder"),
    key("radius", Number, "Of the cylinder"),
    key("cells_around", Number, "Faces on the cylinder, a multiple of 4"),
    FIRST_LAYER,
    key("coarsening", Number, "The largest cells' size, over that of the cells beside the rings"),
    key("depth", Number, "Extrudes it that far along z"),
    key("layers", Number, "The cells along z"),
]);

const AEROFOIL: Form = Table(&[
    key("naca", Name, "Four digits, such as \"2412\""),
    key("cells_around", Number, "Faces on the section, an even number"),
    key("radius", Number, "Of the far field, in chords"),
    FIRST_LAYER,
]);

pub const EQUATIONS: &[&str] = &["euler", "barotropic", "shallow-water", "incompressible"];

const MODEL: Form = Table(&[
    key("equations", Choice(EQUATIONS), "With a viscosity, \"euler\" is Navier-Stokes"),
    key("viscosity", Number, "Dynamic; it may depend on the temperature and the scalars"),
    key("acceleration", VECTOR, "A body force per unit mass"),
    key("axisymmetric", Flag, "Turns a 2D mesh about the x axis"),
    key("gamma", Number, "The ratio of specific heats, or the exponent of a barotropic fluid"),
    key("a", Number, "The factor in p = a ρ^γ"),
    key("gravity", Number, "In shallow water"),
    key(
        "bed",
        Number,
        "The height of the ground under shallow water; \"z\" is that of the mesh's nodes",
    ),
    key("manning", Number, "Manning's n, for the friction on the bed"),
    key("rain", Number, "The depth that any source adds per unit time; a sink is negative"),
    key("density", Number, "Of an incompressible fluid"),
    key("prandtl", Number, "Sets the heat conduction of a viscous gas"),
    key("gas_constant", Number, "R in p = ρ R T"),
    key(
        "turbulence",
        Choice(&["none", "spalart-allmaras", "vreman"]),
        "The model of the mean flow, or that for large eddies",
    ),
]);

const INITIAL: Form = Table(&[
    DENSITY,
    VELOCITY,
    PRESSURE,
    LEVEL,
    key("from", Text, "An earlier result, on any mesh, to take the fields from"),
]);

const BOUNDARY: Form = Table(&[
    key(
        "type",
        Choice(&[
            "slip",
            "wall",
            "inflow",
            "outflow",
            "pressure",
            "farfield",
            "reservoir",
            "level",
            "discharge",
        ]),
        "The kind of condition",
    ),
    key("where", Number, "Selects the boundary faces at whose centres it is true"),
    DENSITY,
    VELOCITY,
    PRESSURE,
    key("temperature", Number, "Of a wall"),
    key("heat_flux", Number, "From a wall into the gas, per area"),
    key("mass_flow", Number, "What enters per unit time, in place of an inflow's velocity"),
    key("discharge", Number, "The same for shallow water: a volume, which the depths share out"),
    LEVEL,
    key("total_pressure", Number, "Of a reservoir"),
    key("total_density", Number, "Of a reservoir"),
    key("total_temperature", Number, "Of a reservoir"),
    key("direction", VECTOR, "In which a reservoir's fluid enters; the default is the normal"),
    key("scalars", BY_SCALAR, "The value of each scalar on a wall, or in what enters"),
    key("fluxes", BY_SCALAR, "What of each scalar diffuses into the fluid, per area"),
]);

const SCHEME: Form = Table(&[
    key("preset", Choice(&["default", "paper"]), "Sets all the other keys"),
    key("convection", Choice(&["muscl", "upwind", "centered"]), "Of the momentum"),
    key("scalar_convection", Choice(&["muscl", "upwind"]), "Of density, energy and scalars"),
    key("limiter", Choice(&["algebraic", "van-albada"]), "The second is smooth, for local steps"),
    key(
        "tentative",
        Choice(&["third-order", "centered"]),
        "The value that the limiter starts from",
    ),
    key("neighbours", Choice(&["slope", "upstream"]), "What stands for a missing opposite face"),
    key("xi_plus", Number, "The limiter's downstream bound, from 0 to 2"),
    key("xi_minus", Number, "The limiter's upstream bound, from 0 to 2"),
    key("time", Choice(&["midpoint", "heun", "euler", "bdf2"]), "The time scheme"),
    key("energy_correction", Flag, "Conserves the total energy"),
    key("pressure_exchange", Flag, "Shares the pressure force out among a cell's faces"),
    key("stabilization", Either(&[Choice(&["auto"]), Number]), "Or a constant, as a mass flux"),
    key("recovery", Flag, "Falls back to first order or a shorter step to stay positive"),
    key("viscous_form", Choice(&["symmetric", "laplacian"]), "Of the viscous stress"),
    key("diffusion", Choice(&["explicit", "implicit"]), "For viscosity, heat and the scalars"),
    key("acoustics", Choice(&["explicit", "implicit"]), "Whether sound limits the step"),
    key("implicit_convection", Flag, "For long steps of incompressible flow"),
]);

const TIME: Form = Table(&[
    key("end", Number, "The simulated time at which to stop"),
    key("steps", Number, "The step at which to stop"),
    key("steady", Number, "Stops once the change per unit time is below this"),
    key("dt", Number, "A fixed step; it may use h, the size of the smallest cell"),
    key("cfl", Either(&[Choice(&["auto"]), Number]), "The CFL number of the adaptive step"),
    key("local", Flag, "Marches to the steady state, with a step of its own for each cell"),
    key("residual", Number, "The share of its largest value to which the residual must fall"),
]);

const RIEMANN: Form = Table(&[
    key("at", Number, "Where the two states meet, along x"),
    key("left", VECTOR, "The density, the velocity and, in a gas, the pressure"),
    key("right", VECTOR, "The density, the velocity and, in a gas, the pressure"),
]);

const EXACT: Form = Table(&[
    DENSITY,
    VELOCITY,
    PRESSURE,
    key("scalars", BY_SCALAR, "The value of each scalar"),
    key("riemann", RIEMANN, "A Riemann problem, in place of the other keys"),
]);

/// Or the name of a scalar.
const FIELD: Form = Either(&[
    Choice(&[
        "mach",
        "schlieren",
        "temperature",
        "q_criterion",
        "vorticity",
        "density",
        "pressure",
        "speed",
        "level",
        "bed",
    ]),
    Text,
]);

const OUTPUT: Form = Table(&[
    key("every", Number, "The simulated time between fields"),
    key("every_steps", Number, "The steps between fields"),
    key("history_every", Number, "The simulated time between rows of the history"),
    key("checkpoint_every", Number, "The simulated time between checkpoints"),
    key("checkpoint_seconds", Number, "The wall time between checkpoints"),
    key("report_seconds", Number, "The wall time between the report's pictures, during the run"),
    key("statistics_from", Number, "The time from which the monitors' statistics count"),
    key("average_from", Number, "The time from which to take the mean and the RMS of the fields"),
    key("fields", List(&FIELD), "What to write and draw besides the main fields"),
    key("pictures", Flag, "Whether to write PNGs"),
    key("animation", Either(&[Flag, FIELD]), "The field to show in animation.gif"),
    key("pieces", Flag, "Lets each rank write its own piece of the fields"),
    key(
        "wet_depth",
        Number,
        "On terrain, the depth from which maps and pictures count a cell as wet",
    ),
    key("pixel", Number, "On terrain, the size of the maps' pixels"),
    key("view", Table(&[MIN, MAX]), "The part of the mesh that the pictures show"),
]);

const SOLVER: Form = Table(&[
    key("tolerance", Number, "The residual's norm over that of the field"),
    key("max_iterations", Number, "In one solve"),
]);

const PROBE: Form = Table(&[NAME, key("at", VECTOR, "Its position")]);

const LINE: Form = Table(&[
    NAME,
    key("from", VECTOR, "Its first point"),
    key("to", VECTOR, "Its last point"),
    key("points", Number, "How many it has"),
]);

const ON_BOUNDARY: Form = Table(&[
    NAME,
    key("boundary", Name, "Its name or its tag"),
    key("reference", REFERENCE, "What makes coefficients of the loads"),
]);

const REFERENCE: Form = Table(&[
    key("density", Number, "ρ in ½ ρ U² A"),
    key("velocity", Number, "U in ½ ρ U² A"),
    key("area", Number, "A in ½ ρ U² A"),
    key("length", Number, "The arm of the moment, and the length of the Strouhal number"),
    key("pressure", Number, "The loads are those of the pressure above this"),
    key("direction", VECTOR, "Of the drag: the free stream's velocity, or any multiple of it"),
    key("lift", VECTOR, "The direction that is up for the body"),
    key("center", VECTOR, "The point about which the moment is taken"),
]);

const TABLE: Form = Table(&[
    key(
        "file",
        List(&Text),
        "Columns of text, or ESRI ASCII grids or GeoTIFFs; relative to the case file",
    ),
    key(
        "polygons",
        List(&Text),
        "In place of `file`: GeoJSON, lists of corners, or a folder of those",
    ),
    key("no_data", Either(&[Choice(&["nearest"]), Number]), "What stands in where a grid has none"),
    key("projected", Flag, "Says that a grid which looks like degrees is not"),
    key("column", Name, "A header, or a number that counts from 1; the default is the second"),
    key("decimal", Choice(&[".", ","]), "The decimal mark, where the file leaves that open"),
]);

const SCALAR: Form = Table(&[
    key("name", Text, "For expressions and the output: letters, digits and `_`"),
    key("initial", Number, "Its value at the start"),
    key("diffusivity", Number, "Kinematic"),
    key("source", Number, "Its rise per unit time"),
    key("expansion", Number, "Boussinesq's β: the body force is acceleration · (1 − β φ)"),
]);
