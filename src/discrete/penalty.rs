//! A penalty on the jumps of the velocity's gradient across faces, which the viscous elements do not see.

use super::sparse::Sparse;

/// The momentum that it takes out of each half dual cell is `force` · `net` · `jumps` times the velocity.
pub struct Penalty {
    /// With their weights.
    pub jumps: Sparse,
    /// Adds those up in the cells, where that leaves fewer.
    pub net: Option<Sparse>,
    pub force: Sparse,
    /// Takes a cell field to where the jumps are.
    pub to_jumps: Sparse,
}

impl Penalty {
    /// Two matrices whose product it is. If the jumps get no further weights, the first may add them up.
    pub fn factors(self, keeps_jumps: bool) -> [Sparse; 2] {
        match self.net {
            None => [self.jumps, self.force],
            Some(net) if keeps_jumps => [self.jumps, &self.force * &net],
            Some(net) => [&net * &self.jumps, self.force],
        }
    }
}
