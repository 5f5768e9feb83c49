//! What a boundary is for, as far as its name tells.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Periodic,
    Symmetry,
    /// A wall whose force is of interest.
    Body,
    /// A wall that moves along itself.
    Lid,
    Wall,
    Inlet,
    Outlet,
    FarField,
    Unknown,
}

/// The parts that a name may contain, and the words that it may have. The first row that fits counts.
const CLUES: &[(Role, &[&str], &[&str])] = &[
    (Role::Periodic, &["periodic", "cyclic"], &[]),
    (Role::Wall, &["noslip", "nonslip"], &[]),
    (
        Role::Symmetry,
        &["symmetr", "slip", "mirror", "frontandback"],
        &["sym", "symm", "axis", "empty"],
    ),
    (
        Role::Body,
        &["foil", "naca", "body", "cylinder", "sphere", "obstacle", "blade", "fuselage", "profile"],
        &["wing", "wings", "flap", "slat", "hull", "car", "cyl", "vehicle", "building"],
    ),
    (Role::Lid, &["moving"], &["lid"]),
    (Role::Wall, &["wall", "ground", "floor", "ceiling", "plate"], &[]),
    (
        Role::Inlet,
        &["inlet", "inflow", "entrance", "intake", "upstream", "supply"],
        &["in", "entry", "feed"],
    ),
    (Role::Outlet, &["outlet", "outflow", "exhaust", "downstream"], &["out", "exit", "drain"]),
    (
        Role::FarField,
        &["farfield", "freestream", "infinity", "ambient", "atmosphere"],
        &["far", "inf"],
    ),
];

impl Role {
    pub fn guess(name: &str) -> Self {
        let words = words(name);
        let joined = words.concat();
        let fits = |(_, parts, whole): &&(Self, &[&str], &[&str])| {
            parts.iter().any(|part| joined.contains(part))
                || words.iter().any(|word| whole.contains(&word.as_str()))
        };
        let role = CLUES.iter().find(fits).map_or(Self::Unknown, |row| row.0);
        // The opening of a body, such as `cylinder_inlet`, is no wall.
        let opening =
            CLUES.iter().filter(|row| matches!(row.0, Self::Inlet | Self::Outlet)).find(fits);
        opening.filter(|_| role == Self::Body).map_or(role, |row| row.0)
    }
}

/// In lower case. A capital after a small letter begins a word too.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut follows_small) = (String::new(), false);
    for letter in name.chars() {
        spaced.extend((follows_small && letter.is_uppercase()).then_some(' '));
        spaced.push(if letter.is_alphabetic() { letter } else { ' ' });
        follows_small = letter.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

#[cfg(test)]
mod tests {
    use super::Role::{self, *};

    #[test]
    fn names_as_meshers_write_them() {
        let examples: &[(Role, &[&str])] = &[
            (
                Wall,
                &["Outer Wall", "Inner Wall", "bcwalllower", "no-slip", "inlet_wall", "fixedWalls"],
            ),
            (Inlet, &["INLET", "velocity-inlet-5", "gasIn", "in_1", "cylinder_inlet"]),
            (Outlet, &["pressure outlet", "Out", "exit2"]),
            (FarField, &["far-field", "Far", "free_stream"]),
            (Symmetry, &["symmetryPlane", "slip_wall", "sym"]),
            (Body, &["airfoil", "NACA0012", "wing_upper", "cylinder_wall"]),
            (Lid, &["movingWall", "lid"]),
            (Unknown, &["inner", "outer", "solid", "7", "", "Überlauf", "growing"]),
        ];
        for (role, names) in examples {
            names.iter().for_each(|name| assert_eq!(Role::guess(name), *role, "{name}"));
        }
    }
}
