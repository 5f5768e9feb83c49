//! The commented case that `dualflux init` writes for a mesh.

use std::path::Path;

use glam::DVec3;

use super::guess::{Guess, Side};
use super::keys::{is_plain, quoted, written};
use super::roles::Role;

/// The texts that differ between the equations.
struct Medium {
    equations: &'static str,
    /// Those that give `rho`, `speed` and, if it has one, `p`.
    definitions: &'static str,
    model: &'static str,
    /// The keys of a state besides its velocity, each with its definition.
    state: &'static [(&'static str, &'static str)],
    /// The expression of its pressure at rest.
    pressure: &'static str,
    /// The speed at which a disturbance spreads.
    signal: &'static str,
}

const AIR: &str = "rho = 1.225     # air at sea level, in kg/m³\np = 101325      # Pa\nmach = 0.3\nsound = \"sqrt(1.4 * p / rho)\"\nspeed = \"mach * sound\"\n";

const MEDIA: [Medium; 4] = [
    Medium {
        equations: "euler",
        definitions: AIR,
        model: "gas_constant = 287\n# viscosity = 1.8e-5    # then make walls of the slip walls that are solid\n",
        state: &[("density", "rho"), ("pressure", "p")],
        pressure: "p",
        signal: "sound",
    },
    Medium {
        equations: "barotropic",
        definitions: AIR,
        model: "a = \"p / rho^1.4\"    # the pressure is a ρ^γ\ngamma = 1.4\n",
        state: &[("density", "rho")],
        pressure: "p",
        signal: "sound",
    },
    Medium {
        equations: "shallow-water",
        definitions: "rho = 1    # the depth in metres, which the case calls `density`\nfroude = 0.3\nwave = \"sqrt(9.81 * rho)\"\nspeed = \"froude * wave\"\n",
        model: "gravity = 9.81\n",
        state: &[("density", "rho")],
        pressure: "9.81 * rho^2 / 2",
        signal: "wave",
    },
    Medium {
        equations: "incompressible",
        definitions: "rho = 1000    # kg/m³\nspeed = 1     # m/s\nreynolds = 20\n",
        model: "density = \"rho\"\nviscosity = \"rho * speed * size / reynolds\"    # dynamic; water has 1e-3\n",
        state: &[],
        pressure: "0",
        signal: "speed",
    },
];

struct Template<'a> {
    guess: &'a Guess,
    medium: &'a Medium,
    has_stream: bool,
}

/// `equations` is a value of that key.
pub fn write(file: &Path, guess: &Guess, equations: &str) -> String {
    let medium = MEDIA.iter().find(|medium| medium.equations == equations).unwrap_or(&MEDIA[0]);
    let has_stream = guess.has_stream(medium.state.is_empty());
    let template = Template { guess, medium, has_stream };
    let mut parts = vec![template.opening(file), template.initial()];
    // In any letter case, that is the one table for all the rest.
    let (defaults, named): (Vec<_>, Vec<_>) =
        guess.sides.iter().partition(|side| side.name.eq_ignore_ascii_case("default"));
    parts.extend(named.iter().chain(defaults.first()).map(|side| template.boundary(side)));
    parts.push(template.time());
    let bodies = guess.with(Role::Body).filter(|_| has_stream && guess.mesh.dimension() > 1);
    parts.extend(bodies.enumerate().map(|(index, side)| template.loads(index, side)));
    parts.join("\n")
}

/// Four digits.
fn short(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value) + 0.0
}

impl Template<'_> {
    fn is_liquid(&self) -> bool {
        self.medium.state.is_empty()
    }

    fn list(&self, entry: impl Fn(usize) -> String) -> String {
        format!("[{}]", (0..self.guess.mesh.dimension()).map(entry).collect::<Vec<_>>().join(", "))
    }

    fn velocity(&self, direction: DVec3) -> String {
        let component = |axis: usize| match direction[axis] {
            0.0 => "0".to_owned(),
            1.0 => "\"speed\"".to_owned(),
            share => format!("\"{share} * speed\""),
        };
        format!("velocity = {}\n", self.list(component))
    }

    fn state(&self, factor: &str) -> String {
        self.medium
            .state
            .iter()
            .map(|(key, value)| format!("{key} = \"{value}{factor}\"\n"))
            .collect()
    }

    fn opening(&self, file: &Path) -> String {
        let (Guess { mesh, pairs, .. }, Medium { equations, definitions, model, .. }) =
            (self.guess, self.medium);
        let [min, max] = mesh.extent().map(|corner| mesh.describe_point(corner));
        let pairs: Vec<_> =
            pairs.iter().map(|[a, b]| format!("[{}, {}]", quoted(a), quoted(b))).collect();
        let periodic = match &pairs[..] {
            [] => String::new(),
            _ => format!("periodic = [{}]    # guessed from their names\n", pairs.join(", ")),
        };
        format!(
            "# A first case. The flow and each boundary's type are guesses: read them, and make them yours.\n\
             # The units are SI. `dualflux check` finds mistakes, and `dualflux schema` lists every key.\n\n\
             [define]\n{definitions}size = {:?}    # a typical length\n\n\
             [mesh]    # {} cells, from {min} to {max}\n\
             file = {}    # relative to this file\n\
             # scale = 0.001    # if it is in millimetres\n{periodic}\n\
             [model]\nequations = \"{equations}\"\n{model}",
            short(self.guess.size()),
            mesh.cell_count(),
            quoted(&file.to_string_lossy()),
        )
    }

    /// The axis along which a lid is longest.
    fn sliding(&self, side: &Side) -> Option<DVec3> {
        let moves = side.role == Role::Lid && self.is_liquid() && self.guess.mesh.dimension() > 1;
        moves.then(|| DVec3::AXES[(side.extent[1] - side.extent[0]).max_position()])
    }

    fn is_driven(&self) -> bool {
        self.has_stream || self.guess.sides.iter().any(|side| self.sliding(side).is_some())
    }

    fn initial(&self) -> String {
        if self.is_driven() {
            let wind = if self.has_stream { self.guess.wind() } else { DVec3::ZERO };
            return format!("[initial]\n{}{}", self.state(""), self.velocity(wind));
        }
        let mesh = &self.guess.mesh;
        let [min, max] = mesh.extent();
        let distance = |point: &&DVec3| point.distance(min.midpoint(max));
        let centre = mesh
            .centroids
            .iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .unwrap_or(&min);
        let square = |axis: usize| {
            let name = ["x", "y", "z"][axis];
            format!("({name} - {})^2", centre[axis] as f32).replace("- -", "+ ")
        };
        let squares: Vec<_> = (0..mesh.dimension()).map(square).collect();
        let bump = format!("exp(-({}) / (0.2 * size)^2)", squares.join(" + "));
        let fields = match self.is_liquid() {
            true => format!(
                "velocity = {}\n",
                self.list(|axis| if axis == 0 {
                    format!("\"speed * {bump}\"")
                } else {
                    "0".to_owned()
                })
            ),
            false => self.state(&format!(" * (1 + 0.5 * {bump})")),
        };
        format!(
            "[initial]    # the names show no inlet with an outlet, and no far field, so this is a pulse\n{fields}"
        )
    }

    fn boundary(&self, side: &Side) -> String {
        let kind = |name: &str| format!("type = \"{name}\"\n");
        let stream = |name: &str| kind(name) + &self.state("") + &self.velocity(self.guess.wind());
        let held = |name: &str| format!("{}pressure = \"{}\"\n", kind(name), self.medium.pressure);
        let wall = kind(if self.is_liquid() { "wall" } else { "slip" });
        let (purpose, keys) = match side.role {
            Role::Inlet if self.has_stream => ("an inlet", stream("inflow")),
            Role::FarField if self.has_stream => {
                ("a far field", stream(if self.is_liquid() { "inflow" } else { "farfield" }))
            }
            Role::Inlet | Role::FarField => {
                ("an opening, since no outlet was found", held("pressure"))
            }
            Role::Outlet => ("an outlet", held("outflow")),
            Role::Symmetry => ("a plane of symmetry", kind("slip")),
            Role::Periodic => ("a wall, since it matches no other periodic boundary", kind("slip")),
            Role::Body => ("a body", wall),
            Role::Wall => ("a wall", wall),
            Role::Lid => (
                "a wall",
                wall + &self.sliding(side).map_or(String::new(), |along| self.velocity(along)),
            ),
            Role::Unknown => ("a wall, since the name gives no hint", wall),
        };
        let [min, max] = side.extent.map(|corner| self.guess.mesh.describe_point(corner));
        format!(
            "# From {min} to {max}. Guessed to be {purpose}.\n[boundary.{}]\n{keys}",
            written(&side.name)
        )
    }

    fn time(&self) -> String {
        match self.is_driven() {
            true => "[time]\nlocal = true    # seeks the steady state; for a flow in time, give `end` in its place\nsteps = 3000\n".to_owned(),
            false => format!("[time]\nend = \"0.5 * size / {}\"\n", self.medium.signal),
        }
    }

    fn loads(&self, index: usize, side: &Side) -> String {
        let is_usable = |name: &str| {
            let namesakes =
                self.guess.sides.iter().filter(|other| other.name.to_lowercase() == name);
            is_plain(name)
                && name != "history"
                && !name.starts_with("body-")
                && namesakes.count() == 1
        };
        let name = Some(side.name.to_lowercase()).filter(|name| is_usable(name));
        let head = format!(
            "name = \"{}\"\nboundary = {}\n",
            name.unwrap_or_else(|| format!("body-{}", index + 1)),
            quoted(&side.name)
        );
        let (wind, [min, max]) = (self.guess.wind(), side.extent);
        let length = Some((max - min).dot(wind.abs())).filter(|&length| length > 0.0);
        format!(
            "[[force]]    # the area is that of the body's largest outline\n{head}\
             reference = {{ density = \"rho\", velocity = \"speed\", pressure = \"{}\", area = {:?}, length = {:?}, direction = {} }}\n\n\
             [[surface]]    # cp on each face\n{head}",
            self.medium.pressure,
            short(0.5 * (side.shadows + side.normal.abs()).max_element()),
            short(length.unwrap_or(self.guess.size())),
            self.list(|axis| (wind[axis] + 0.0).to_string()),
        )
    }
}
