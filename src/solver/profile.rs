//! What each kernel costs: the bytes that it must move, and the time that it takes.

/// The sums over the launches of one kernel.
#[derive(Clone, Debug, Default)]
pub struct Cost {
    pub name: &'static str,
    pub launches: u64,
    pub bytes: u64,
    /// Unknown on a device without timestamps.
    pub seconds: Option<f64>,
}

/// The kernels, in the order of their first launches.
#[derive(Default)]
pub struct Profile(pub Vec<Cost>);

impl Profile {
    pub fn add(&mut self, name: &'static str, bytes: usize, seconds: Option<f64>) {
        let index = self.0.iter().position(|cost| cost.name == name).unwrap_or_else(|| {
            self.0.push(Cost { name, seconds: Some(0.0), ..Cost::default() });
            self.0.len() - 1
        });
        let cost = &mut self.0[index];
        cost.launches += 1;
        cost.bytes += bytes as u64;
        cost.seconds = cost.seconds.zip(seconds).map(|(sum, more)| sum + more);
    }
}
