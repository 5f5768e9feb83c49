//! The cell data that bears on the mesh: the groups of faces, and the marks of ghost cells.

use std::collections::HashSet;

/// The cell data in which mesh generators keep their groups, best first.
const TAG_ARRAYS: [&str; 8] = [
    "gmsh:physical",
    "cellentityids",
    "boundary",
    "su2:tag",
    "medit:ref",
    "cell_tags",
    "materialids",
    "materialid",
];
/// Cell data with more values than this on the faces numbers them, and does not group them.
const MAX_GROUPS: usize = 1000;
/// Each with the bits that take a cell out of the mesh: it is a duplicate, refined or hidden.
const GHOST_ARRAYS: [(&str, u8); 2] = [("vtkGhostType", 1 | 8 | 32), ("vtkGhostLevels", u8::MAX)];

/// Arrays of one number for each cell, by name.
#[derive(Default)]
pub struct CellData(Vec<(String, Vec<f64>)>);

fn rank(name: &str) -> Option<usize> {
    TAG_ARRAYS.iter().position(|known| name.eq_ignore_ascii_case(known))
}

fn ghost_bits(name: &str) -> Option<u8> {
    GHOST_ARRAYS.iter().find(|known| known.0 == name).map(|known| known.1)
}

/// Whether an array of one component is worth reading.
pub fn may_matter(name: &str, is_integer: bool) -> bool {
    is_integer || rank(name).is_some() || ghost_bits(name).is_some()
}

impl CellData {
    pub fn add(&mut self, name: &str, values: Vec<f64>) {
        self.0.push((name.to_owned(), values));
    }

    /// Adds the data of a piece that has those cells. An array that a piece lacks has NaN there.
    pub fn append(&mut self, other: Self, cells: std::ops::Range<usize>) {
        for (name, values) in other.0 {
            let place = self.0.iter().position(|own| own.0 == name).unwrap_or_else(|| {
                self.add(&name, Vec::new());
                self.0.len() - 1
            });
            self.0[place].1.resize(cells.start, f64::NAN);
            self.0[place].1.extend(values);
        }
        self.0.iter_mut().for_each(|(_, values)| values.resize(cells.end, f64::NAN));
    }

    pub fn ghosts(&self) -> impl Fn(usize) -> bool {
        let marks = self.0.iter().find_map(|(name, values)| Some((ghost_bits(name)?, values)));
        move |cell| {
            marks.is_some_and(|(bits, marks)| {
                marks.get(cell).is_some_and(|&mark| mark as u8 & bits != 0)
            })
        }
    }

    /// The group of each face, from the likeliest array; empty if there is none.
    pub fn tags(&self, dimensions: &[u8], warnings: &mut Vec<String>) -> Vec<Option<i64>> {
        let face_dimension = dimensions.iter().max().and_then(|dimension| dimension.checked_sub(1));
        let is_face = |index: usize| Some(dimensions[index]) == face_dimension;
        if !(0..dimensions.len()).any(is_face) {
            return Vec::new();
        }
        let mut candidates: Vec<_> = (self.0.iter())
            .filter(|(name, values)| values.len() == dimensions.len() && ghost_bits(name).is_none())
            .collect();
        // VTK's filters add arrays of their own, such as vtkOriginalCellIds.
        candidates
            .sort_by_key(|(name, _)| (rank(name).unwrap_or(usize::MAX), name.starts_with("vtk")));
        for (name, values) in candidates {
            // Gmsh's groups start at 1.
            let least = f64::from(rank(name) == Some(0));
            let tags: Vec<_> = (values.iter().enumerate())
                .map(|(index, &tag)| (is_face(index) && tag >= least).then_some(tag as i64))
                .collect();
            if (1..=MAX_GROUPS).contains(&tags.iter().flatten().collect::<HashSet<_>>().len()) {
                if rank(name).is_none() {
                    warnings.push(format!(
                        "the boundaries are the values of the cell data `{name:.40}`"
                    ));
                }
                return tags;
            }
        }
        Vec::new()
    }
}
