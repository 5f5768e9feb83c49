//! What a GIS calls a layer, as a function of x and y: grids of values, or polygons.

use glam::DVec2;

#[derive(Debug)]
pub struct Layer {
    pub name: String,
    pub content: Content,
}

#[derive(Debug)]
pub enum Content {
    /// The first that has data at a point counts. Where none has, `no_data` stands in.
    Grids { tiles: Vec<Raster>, no_data: Option<f64> },
    /// One inside any, and else zero.
    Polygons(Vec<Polygon>),
}

/// A north-up grid, whose values lie at the centres of its pixels.
#[derive(Debug, Default)]
pub struct Raster {
    pub file: String,
    /// The lower left corner, and the size of a pixel.
    pub origin: DVec2,
    pub pixel: DVec2,
    pub columns: usize,
    /// From the top left; NaN where there are no data.
    pub values: Vec<f64>,
    pub projection: Projection,
}

/// The coordinate system, as the file had it. It is only handed on to the maps.
#[derive(Clone, Debug, Default)]
pub enum Projection {
    #[default]
    Unknown,
    GeoKeys {
        keys: Vec<u16>,
        numbers: Option<Vec<f64>>,
        texts: Option<String>,
    },
    WellKnownText(String),
}

#[derive(Debug)]
pub struct Polygon {
    /// A point is inside if it is in an odd number of them.
    rings: Vec<Vec<DVec2>>,
    extent: [DVec2; 2],
}

impl Layer {
    /// NaN where it has no value.
    pub fn eval(&self, point: DVec2) -> f64 {
        match &self.content {
            Content::Polygons(all) => all.iter().any(|polygon| polygon.holds(point)).into(),
            Content::Grids { tiles, no_data } => {
                let mut around = tiles.iter().filter(|tile| tile.covers(point));
                let stand_in = no_data.filter(|_| around.clone().next().is_some());
                around.find_map(|tile| tile.at(point)).or(stand_in).unwrap_or(f64::NAN)
            }
        }
    }

    pub fn tiles(&self) -> &[Raster] {
        if let Content::Grids { tiles, .. } = &self.content { tiles } else { &[] }
    }

    pub fn extent(&self) -> [DVec2; 2] {
        match &self.content {
            Content::Grids { tiles, .. } => extent_of(tiles.iter().flat_map(Raster::extent)),
            Content::Polygons(all) => extent_of(all.iter().flat_map(|polygon| polygon.extent)),
        }
    }
}

fn extent_of(points: impl Iterator<Item = DVec2>) -> [DVec2; 2] {
    let nothing = [DVec2::INFINITY, DVec2::NEG_INFINITY];
    points.fold(nothing, |[min, max], point| [min.min(point), max.max(point)])
}

impl Raster {
    pub fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    fn size(&self) -> DVec2 {
        DVec2::new(self.columns as f64, self.rows() as f64)
    }

    pub fn extent(&self) -> [DVec2; 2] {
        [self.origin, self.origin + self.pixel * self.size()]
    }

    pub fn covers(&self, point: DVec2) -> bool {
        // Headers round their corners.
        let ([min, max], margin) = (self.extent(), 1e-3 * self.pixel);
        (point.cmpge(min - margin) & point.cmple(max + margin)).all()
    }

    /// Bilinear among the pixels that have data, if the one under the point has.
    fn at(&self, point: DVec2) -> Option<f64> {
        let place =
            ((point - self.origin) / self.pixel - 0.5).clamp(DVec2::ZERO, self.size() - 1.0);
        let value = |pixel: DVec2| {
            self.values[(self.rows() - 1 - pixel.y as usize) * self.columns + pixel.x as usize]
        };
        let under = Some(value(place.round())).filter(|value| !value.is_nan())?;
        let (mut rise, mut total) = (0.0, 0.0);
        for corner in [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].map(|step| place.floor() + step)
        {
            let weight = (1.0 - (place - corner).abs()).element_product();
            if weight > 0.0 && !value(corner).is_nan() {
                (rise, total) = (rise + weight * (value(corner) - under), total + weight);
            }
        }
        Some(under + rise / total)
    }

    /// Gives each pixel without data the value of the nearest that has some, by steps along the rows and columns.
    pub fn fill_gaps(&mut self) {
        let (columns, count) = (self.columns, self.values.len());
        let beside = move |pixel: usize| {
            let left = (!pixel.is_multiple_of(columns)).then(|| pixel - 1);
            let right = (pixel % columns + 1 < columns).then_some(pixel + 1);
            let below = (pixel + columns < count).then_some(pixel + columns);
            [left, right, pixel.checked_sub(columns), below].into_iter().flatten()
        };
        let values = &mut self.values;
        let is_shore = |&pixel: &usize| {
            !values[pixel].is_nan() && beside(pixel).any(|other| values[other].is_nan())
        };
        let mut front: std::collections::VecDeque<_> = (0..count).filter(is_shore).collect();
        while let Some(pixel) = front.pop_front() {
            for other in beside(pixel) {
                if values[other].is_nan() {
                    values[other] = values[pixel];
                    front.push_back(other);
                }
            }
        }
    }
}

impl Polygon {
    pub fn new(rings: Vec<Vec<DVec2>>) -> Self {
        Self { extent: extent_of(rings.iter().flatten().copied()), rings }
    }

    fn holds(&self, point: DVec2) -> bool {
        let crosses = |(a, b): &(&DVec2, &DVec2)| {
            (a.y > point.y) != (b.y > point.y)
                && point.x - a.x < (point.y - a.y) / (b.y - a.y) * (b.x - a.x)
        };
        let edges = self.rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
        (point.cmpge(self.extent[0]) & point.cmple(self.extent[1])).all()
            && edges.filter(crosses).count() % 2 == 1
    }
}
