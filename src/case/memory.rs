//! How much memory a case will take, known before its mesh is built.

use super::fluid::Fluid;
use super::model::Model;
use super::scheme::Scheme;
use crate::mesh::budget::Budget;

pub fn budget(model: Model, fluid: Fluid, scheme: &Scheme) -> Budget {
    let _ = (model, fluid, scheme);
    Budget { bytes_per_face: [100.0; 3] }
}
