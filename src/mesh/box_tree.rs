//! Finds the boxes that meet a given one, among many.

use glam::DVec3;

/// The least and the greatest corner.
pub type Bounds = [DVec3; 2];

const LEAF: usize = 8;
/// Smaller halves are not worth a task of their own.
const PARALLEL: usize = 4096;

/// A balanced binary tree in an array: the halves of branch `b` are `2b + 1` and `2b + 2`.
pub struct BoxTree {
    /// Each with its number, in the order of the leaves.
    boxes: Vec<(Bounds, u32)>,
    branches: Vec<Bounds>,
}

impl BoxTree {
    pub fn new(boxes: Vec<Bounds>) -> Self {
        let mut boxes: Vec<_> = boxes.into_iter().zip(0..).collect();
        sort(&mut boxes);
        let branches = vec![[DVec3::ZERO; 2]; 2 * boxes.len().div_ceil(LEAF).next_power_of_two()];
        let mut tree = Self { boxes, branches };
        tree.measure(0, 0, tree.boxes.len());
        tree
    }

    fn measure(&mut self, branch: usize, start: usize, count: usize) -> Bounds {
        let join = |a: Bounds, b: Bounds| [a[0].min(b[0]), a[1].max(b[1])];
        let half = count / 2;
        self.branches[branch] = if count <= LEAF {
            let leaves = self.boxes[start..][..count].iter().map(|entry| entry.0);
            leaves.fold([DVec3::INFINITY, DVec3::NEG_INFINITY], join)
        } else {
            let first = self.measure(2 * branch + 1, start, half);
            join(first, self.measure(2 * branch + 2, start + half, count - half))
        };
        self.branches[branch]
    }

    /// Calls `visit` with the number of each box that meets `wanted`.
    pub fn meeting(&self, wanted: Bounds, mut visit: impl FnMut(usize)) {
        self.descend(0, &self.boxes, &wanted, &mut visit);
    }

    fn descend(
        &self,
        branch: usize,
        boxes: &[(Bounds, u32)],
        wanted: &Bounds,
        visit: &mut impl FnMut(usize),
    ) {
        let meets = |other: &Bounds| (other[0].cmple(wanted[1]) & wanted[0].cmple(other[1])).all();
        if !meets(&self.branches[branch]) {
            return;
        }
        if boxes.len() <= LEAF {
            return boxes
                .iter()
                .filter(|entry| meets(&entry.0))
                .for_each(|entry| visit(entry.1 as usize));
        }
        let (first, second) = boxes.split_at(boxes.len() / 2);
        self.descend(2 * branch + 1, first, wanted, visit);
        self.descend(2 * branch + 2, second, wanted, visit);
    }
}

/// Halves the boxes across the axis along which they spread most, and each half again.
fn sort(boxes: &mut [(Bounds, u32)]) {
    if boxes.len() <= LEAF {
        return;
    }
    let centre = |entry: &(Bounds, u32)| entry.0[0] + entry.0[1];
    let [min, max] = super::quality::bounds(boxes.iter().map(centre));
    let (axis, half) = ((max - min).max_position(), boxes.len() / 2);
    boxes.select_nth_unstable_by(half, |a, b| centre(a)[axis].total_cmp(&centre(b)[axis]));
    let (first, second) = boxes.split_at_mut(half);
    if half < PARALLEL {
        sort(first);
        sort(second);
    } else {
        rayon::join(|| sort(first), || sort(second));
    }
}
