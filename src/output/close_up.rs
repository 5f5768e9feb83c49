//! Pictures from nearby: of the flow round a body, with its skin in 3D, and of the place of a blow-up.

use std::sync::Arc;

use glam::DVec3;

use super::field_pictures::{AXES, Exact, Moment, Painter};
use super::picture::{Figure, Map, Panel, Plane, Scale};
use crate::case::quantity::Quantity;
use crate::mesh::{Mesh, bounds};
use crate::solver::blowup::Site;

/// What is shown round the body, as a share of its length.
const MARGIN: f64 = 0.5;
/// What is shown round a cell at fault, in its diameters.
const SITE_MARGIN: f64 = 10.0;

pub struct CloseUp<'a> {
    around: Painter<'a>,
    /// From both ends of the axis along which the body looks largest, each with its name.
    sides: Vec<(String, Arc<Plane>)>,
}

impl<'a> CloseUp<'a> {
    /// All ranks must make one, but only the root's can paint.
    pub fn new(mesh: &'a Mesh, exact: Exact<'a>, boundary: usize) -> Self {
        let faces = || mesh.own_boundary_faces().filter(|face| face.2 == boundary);
        let corners = faces().flat_map(|(cell, slot, _)| mesh.face_corners(cell, slot));
        let [min, max] = mesh.ranks().bounds(bounds(corners.map(|node| mesh.nodes[node as usize])));
        let margin = MARGIN * (max - min).max_element();
        let mut sides = Vec::new();
        if mesh.dimension() == 3 {
            let shadows = faces().map(|(cell, slot, _)| mesh.face_normal(cell, slot).abs());
            // A round body is shown from its side, since the wind mostly blows along x.
            let normal = (mesh.ranks().sum_vector(shadows.sum()) * DVec3::new(0.9, 0.95, 1.0))
                .max_position();
            for (sign, side) in [('+', 1.0), ('−', -1.0)] {
                let plane = Plane::skin(mesh, boundary, normal, side);
                let [across, up] = plane.axes.map(|axis| AXES[axis]);
                sides.push((format!("{across}-{up} from {sign}{}", AXES[normal]), Arc::new(plane)));
            }
            sides.retain(|(_, plane)| !plane.triangles.is_empty());
        }
        Self { around: Painter::new(mesh, exact, Some([min - margin, max + margin])), sides }
    }

    /// Of the flow round the body.
    pub fn maps(&self, title: &str, quantity: Quantity, values: &Arc<[f64]>) -> Vec<Map> {
        self.around.maps(title, values, self.around.scale(quantity, values))
    }

    /// Each field has its name, and its values in the order in which the cells were given. The first is the pressure.
    pub fn figure(&self, body: &str, fields: &[(&str, Quantity, Arc<[f64]>)]) -> Figure {
        let pressure = &fields[0].2;
        let on_skin = self.sides.iter().flat_map(|(_, plane)| &plane.triangles);
        let scale = Scale::over(on_skin.map(|triangle| pressure[triangle.1 as usize]));
        let side = |(name, plane): &(String, Arc<Plane>)| {
            Map::new(
                format!("pressure on {body}, {name}"),
                Arc::clone(plane),
                Arc::clone(pressure),
                Some(scale),
            )
        };
        let is_solid = self.around.mesh().dimension() == 3;
        let around = fields.iter().take(if is_solid { 1 } else { fields.len() }).flat_map(
            |(name, quantity, values)| {
                self.maps(&format!("{name} round {body}"), *quantity, values)
            },
        );
        Figure::grid(
            self.sides.iter().map(side).chain(around),
            if is_solid { self.around.per_row() } else { 1 },
        )
    }
}

/// The whole mesh, and then the cells round the site. All ranks must ask, but only the root gets a figure, of those fields.
pub fn around_site<'a>(
    mesh: &Mesh,
    Site { centroid, diameter }: Site,
    time: Moment,
    fields: impl FnOnce() -> Vec<(&'a str, Quantity, Arc<[f64]>)>,
) -> Figure {
    let near = [-SITE_MARGIN, SITE_MARGIN].map(|margin| centroid + margin * diameter);
    let painters = [None, Some(near)]
        .map(|view| Painter::marking(mesh, &|_, _, _| None, view, Some(centroid)));
    let mut panels: Vec<Panel> = Vec::new();
    for (name, quantity, values) in mesh.ranks().is_root().then(fields).unwrap_or_default() {
        for (painter, title) in
            painters.iter().zip([format!("{name} {time}"), format!("{name} nearby")])
        {
            if mesh.dimension() == 1 {
                panels.push(painter.curve(title, values.to_vec(), quantity, time.time).into());
            } else {
                let maps = painter.maps(&title, &values, painter.scale(quantity, &values));
                panels.extend(maps.into_iter().take(1).map(Panel::from));
            }
        }
    }
    Figure::grid(panels, 2)
}
